"""The dispatch board: pages for people, rendered on the server."""
