"""Use cases of the studio's settings, people, calendars and clients."""
