"""These are the use cases. Each loads, decides and saves, within its caller's transaction."""
