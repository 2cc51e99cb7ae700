"""These use cases control access: keys, sessions, secret links and repeated requests."""
