"""This package keeps the stored plan: it locks and caches it, reads it as a model, and saves it."""
