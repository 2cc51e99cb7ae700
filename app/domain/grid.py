"""Converts between times and the planning grid, whose units are quarter hours since 1970."""

import math
from datetime import UTC, datetime, timedelta

UNIT_MINUTES = 15
UNIT = timedelta(minutes=UNIT_MINUTES)
UNITS_A_DAY = timedelta(days=1) // UNIT

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def unit_before(time: datetime) -> int:
    """Return the last grid line at or before the time."""
    return (time - _EPOCH) // UNIT


def unit_after(time: datetime) -> int:
    """Return the first grid line at or after the time."""
    return -((_EPOCH - time) // UNIT)


def nearest_unit(time: datetime) -> int:
    return unit_before(time + UNIT / 2)


def time_of(unit: int) -> datetime:
    """Return the time at which a grid unit begins."""
    return _EPOCH + unit * UNIT


def units_for(minutes: float) -> int:
    """Convert minutes to grid units, rounding up."""
    return math.ceil(minutes / UNIT_MINUTES)
