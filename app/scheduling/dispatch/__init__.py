"""Dispatching by day. `dispatcher.dispatch` is the one way in, for the service and the replay."""
