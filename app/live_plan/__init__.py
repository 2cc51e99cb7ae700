"""The stored plan: its lock, its cache, and the way from rows to the model and back."""
