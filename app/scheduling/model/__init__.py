"""The problem, a plan for it, its objective and its checker."""
