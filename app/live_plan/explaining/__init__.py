"""These modules put a ticket's plan, and the reasons for it, into words."""
