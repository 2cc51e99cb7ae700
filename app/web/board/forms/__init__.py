"""Forms that are derived from the request schemas, so a new field appears by itself."""
