"""The board's routes, a page to a module."""
