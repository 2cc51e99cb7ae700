"""Filling in the skill and the estimate that a ticket came without."""
