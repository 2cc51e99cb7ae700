"""This package keeps teams and resources near their target load, after Oleinikova et al."""
