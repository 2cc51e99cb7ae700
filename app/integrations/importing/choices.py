"""Names the kinds of table that can be imported. The command loads this before anything slow."""

from enum import StrEnum


class Kind(StrEnum):
    """Names what a table's rows are.

    Tables load in this order, since each may name those before it.
    """

    PROGRAMMERS = "programmers"
    CLIENTS = "clients"
    TICKETS = "tickets"
