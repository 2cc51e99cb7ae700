"""What callers hand in, validated. The API, connectors, imports and the board share these."""
