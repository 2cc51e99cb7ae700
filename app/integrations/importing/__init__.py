"""Loads programmers, clients and tickets from CSV and xlsx files, as people really save them."""
