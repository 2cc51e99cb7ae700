"""Studio Dispatch tells a web studio who will do each support ticket, when, and why."""
