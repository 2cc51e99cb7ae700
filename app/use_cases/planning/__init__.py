"""These use cases run by the clock: the minute's watch, nightly runs, forecasts and learning."""
