"""Proven lower bounds on the objective."""
