"""This package is the board: the pages that people use, rendered on the server."""
