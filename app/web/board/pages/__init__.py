"""Each module here holds the routes of one page of the board."""
