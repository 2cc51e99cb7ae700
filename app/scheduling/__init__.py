"""This package decides who does what and when, in whole time units.

It knows no SQL, HTTP or clock.
"""
