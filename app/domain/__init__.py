"""This package holds the studio's rules: calendars, SLA clocks, the life cycle and policy.

It imports no database or web framework.
"""
