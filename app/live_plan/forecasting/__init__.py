"""These modules forecast the stored plan, and keep each ticket's dates."""
