"""These modules have a change dispatched, and write the result and its events to the tables."""
