"""Rounds the figures of reports."""


def hours(minutes: float) -> float:
    """Turn minutes into hours, to two places."""
    return round(minutes / 60, 2)


def percent(part: float, whole: float) -> float | None:
    """Give a part as a percentage, to one place. It is None if the whole is nothing."""
    return round(100 * part / whole, 1) if whole else None
