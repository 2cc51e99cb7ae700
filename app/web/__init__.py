"""This package serves the API and the board over HTTP."""
