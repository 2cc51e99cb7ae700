"""The values that an import's options can take. The command reads them before it starts."""

from enum import StrEnum


class Kind(StrEnum):
    """In the order of loading, since each may name those before it."""

    PROGRAMMERS = "programmers"
    CLIENTS = "clients"
    TICKETS = "tickets"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class DurationUnit(StrEnum):
    SECONDS = "seconds"
    MINUTES = "minutes"
    HOURS = "hours"
    DAYS = "days"
