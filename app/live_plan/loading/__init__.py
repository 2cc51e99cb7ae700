"""These modules read the tables, and turn their rows into the scheduling model."""
