"""Keys, sessions and repeated requests."""
