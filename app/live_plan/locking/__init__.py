"""These modules lock the plan for one writer, cache it, and copy it for dry runs."""
