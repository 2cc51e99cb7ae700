"""Ways out for a ticket that will probably be late: finding them, trying them, applying one."""
