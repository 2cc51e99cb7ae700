"""This package defines the scheduling problem, its plans, objective and plan checker."""
