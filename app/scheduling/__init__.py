"""Scheduling, on whole time units. It knows no SQL, HTTP or clock."""
