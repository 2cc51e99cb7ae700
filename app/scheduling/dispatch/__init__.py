"""This package updates the plan after each change during the day.

`dispatcher.dispatch` is the one entry point, for the service and the replay.
"""
