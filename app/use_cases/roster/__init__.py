"""These use cases change the studio's settings, people, calendars and clients."""
