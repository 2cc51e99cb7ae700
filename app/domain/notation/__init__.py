"""Readers for numbers, durations, dates, working hours and ticket numbers as people type them.

The board's forms and the import both use them, so that one spelling means one thing everywhere.
"""
