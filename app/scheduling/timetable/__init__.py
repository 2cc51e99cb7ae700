"""This package records who is booked when, and finds the earliest slot for a new task."""
