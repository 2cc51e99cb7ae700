"""Keeping teams and resources near their target load (Oleinikova et al.)."""
