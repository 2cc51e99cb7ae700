"""Use cases of a ticket, from intake to closing."""
