"""The kinds of table that can be imported. The command loads this before anything slow."""

from enum import StrEnum


class Kind(StrEnum):
    """In the order of loading, since each may name those before it."""

    PROGRAMMERS = "programmers"
    CLIENTS = "clients"
    TICKETS = "tickets"
