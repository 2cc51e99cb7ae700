"""Use cases that run by the clock: the watch, nightly runs, forecasts and learning."""
