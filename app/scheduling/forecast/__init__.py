"""This package learns how durations vary, and forecasts when tickets will be done."""
