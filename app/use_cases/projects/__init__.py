"""This package has the use cases and reports of projects: allocations, their hours, and
the outlook.
"""
