"""This module lays out when a programmer works or is on call, on the planning grid."""

from datetime import date, datetime

from app.domain.calendar import REACH, Calendar
from app.domain.daily_cache import cached_for_the_day
from app.domain.grid import time_of, unit_after, unit_before
from app.domain.policy import Priority
from app.domain.time_off import Absence, TimeOff, periods_of
from app.live_plan.loading.roster import LOOK_BACK, Roster, known_time
from app.scheduling.model.availability import ALWAYS, FOREVER, Availability, Window
from app.store.tables.roster import ProgrammerRow


def usual_time(roster: Roster, person: ProgrammerRow, today: date) -> Availability:
    """Return the hours of the person's calendar in which they are employed and not away."""
    return _present(roster, person, (roster.calendar_of(person),), today)


def time_present(roster: Roster, person: ProgrammerRow, today: date) -> Availability:
    """Return all hours, day and night, in which the person is employed and not away."""
    return _present(roster, person, (None,), today)


def on_call_time(
    roster: Roster, person: ProgrammerRow, priority: Priority, today: date
) -> Availability:
    """Return when the person is on call for a priority, while they are employed and not away."""
    calendars = tuple(
        None if duty["calendar_id"] is None else roster.calendars[duty["calendar_id"]]
        for duty in person.on_call
        if duty["priority"] == priority
    )
    return _present(roster, person, calendars, today)


def next_on_duty(
    roster: Roster, programmer_id: int, at: datetime, priority: Priority | None = None
) -> datetime | None:
    """Return the first moment from `at` on when they are at work, or on call for this priority."""
    person, unit = roster.programmers[programmer_id], unit_before(at)
    if person.retired_at is not None:
        return None
    overtime = (grant.window for grant in roster.overtime if grant.programmer_id == programmer_id)
    times = [usual_time(roster, person, roster.today), Availability(overtime)]
    if priority is not None:
        times.append(on_call_time(roster, person, priority, roster.today))
    starts = [start for time in times if (start := time.next_working(unit)) is not None]
    if not starts:
        return None
    return max(at, time_of(min(starts)))


@cached_for_the_day
def open_units(calendar: Calendar, today: date) -> Availability:
    """Return the whole quarter hours that lie inside the calendar's open periods."""
    midnight = calendar.midnight(today)
    periods = calendar.periods(midnight - LOOK_BACK, midnight + REACH)
    return Availability((unit_after(opens), unit_before(closes)) for opens, closes in periods)


def _present(
    roster: Roster, person: ProgrammerRow, calendars: tuple[Calendar | None, ...], today: date
) -> Availability:
    """Return the hours of these calendars in which the person is employed and not away."""
    first, last = roster.employment(person)
    employed = unit_after(first) if first else -FOREVER, unit_before(last) if last else FOREVER
    time_off = roster.time_off.get(person.id, ())
    # Colleagues mostly share their hours and what repeats, and then that is laid out once.
    repeating = tuple(each for each in time_off if isinstance(each, Absence) and each.repeat)
    shared = _without(_hours(calendars, employed, today), repeating, today)
    return _without(shared, tuple(each for each in time_off if each not in repeating), today)


@cached_for_the_day
def _hours(calendars: tuple[Calendar | None, ...], employed: Window, today: date) -> Availability:
    """Join the calendars' hours within the time of employment. None is always open."""
    hours = [ALWAYS if calendar is None else open_units(calendar, today) for calendar in calendars]
    return Availability(window for each in hours for window in each.between(*employed))


@cached_for_the_day
def _without(hours: Availability, time_off: tuple[TimeOff, ...], today: date) -> Availability:
    """Take some time off out of the hours."""
    away = [period for each in time_off for period in periods_of(each, *known_time(today))]
    if not away:
        return hours
    return hours.without((unit_before(start), unit_after(end)) for start, end in away)
