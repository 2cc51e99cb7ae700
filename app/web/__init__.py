"""Everything that is served over HTTP: the API and the board."""
