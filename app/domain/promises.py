"""The rule for the one day that a client is told. The service and the replay both follow it."""

from datetime import date, datetime, timedelta, tzinfo


def day_of(finish: datetime, zone: tzinfo) -> date:
    """Return the day on which work ends. Work that ends at midnight belongs to the day before."""
    return (finish - timedelta(seconds=1)).astimezone(zone).date()


def is_in_danger(promised: date, likely: date) -> bool:
    """Say whether the chance of keeping a promise is under a half.

    The likely day is the median of the forecast, so that is the case when it is the later day.
    """
    return likely > promised


def next_promise(
    promised: date | None, likely: date, safe: date, today: date, *, confirms: bool = False
) -> date:
    """Return the day to tell the client, given the last one and the latest forecast.

    The first promise is the safe day. It is replaced by the latest safe day when it has passed,
    or when it is in danger and a manager `confirms` a new one. Otherwise it stays.
    """
    if promised is None or promised < today:
        return max(safe, today)
    if confirms and is_in_danger(promised, likely):
        return safe
    return promised
