"""These use cases take a ticket from intake to closing."""
