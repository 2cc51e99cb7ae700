"""When a programmer works or is on call, on the planning grid. All of it is cached by value."""

from datetime import date, datetime
from functools import lru_cache

from app.domain.calendar import REACH, Calendar
from app.domain.grid import time_of, unit_after, unit_before
from app.domain.policy import Priority
from app.domain.time_off import Absence, TimeOff, periods_of
from app.live_plan.roster import LOOK_BACK, Roster, known_time
from app.scheduling.model.availability import ALWAYS, FOREVER, Availability, Window
from app.store.tables.roster import ProgrammerRow


def plannable_time(roster: Roster, person: ProgrammerRow, today: date) -> Availability:
    """Their usual time, and that for which they are called out."""
    usual = usual_time(roster, person, today)
    called = (each for each in roster.call_outs if person.id in each.people)
    extra = tuple(window for call_out in called for window in call_out.windows)
    return _extended(usual, extra) if extra else usual


def usual_time(roster: Roster, person: ProgrammerRow, today: date) -> Availability:
    """Their calendar's hours while they are employed and not away."""
    return _present(roster, person, (roster.calendar_of(person),), today)


def on_call_time(
    roster: Roster, person: ProgrammerRow, priority: Priority, today: date
) -> Availability:
    """When they are on call for a priority, while they are employed and not away."""
    keys = [duty["calendar_id"] for duty in person.on_call if duty["priority"] == priority]
    return _present(roster, person, tuple(key and roster.calendars[key] for key in keys), today)


def next_on_duty(
    roster: Roster, programmer_id: int, at: datetime, priority: Priority | None = None
) -> datetime | None:
    """The first moment from `at` on when they are at work, or on call for this priority."""
    person, unit = roster.programmers[programmer_id], unit_before(at)
    if person.retired_at is not None:
        return None
    times = [plannable_time(roster, person, roster.today)]
    if priority is not None:
        times.append(on_call_time(roster, person, priority, roster.today))
    starts = [start for time in times if (start := time.next_working(unit)) is not None]
    return max(at, time_of(min(starts))) if starts else None


@lru_cache(maxsize=256)
def open_units(calendar: Calendar, today: date) -> Availability:
    """The whole quarter hours that lie inside the calendar's open periods."""
    midnight = calendar.midnight(today)
    periods = calendar.periods(midnight - LOOK_BACK, midnight + REACH)
    return Availability((unit_after(opens), unit_before(closes)) for opens, closes in periods)


def _present(
    roster: Roster, person: ProgrammerRow, calendars: tuple[Calendar | None, ...], today: date
) -> Availability:
    first, last = roster.employment(person)
    employed = unit_after(first) if first else -FOREVER, unit_before(last) if last else FOREVER
    time_off = roster.time_off.get(person.id, ())
    # Colleagues mostly share their hours and what repeats, and then that is laid out once.
    repeating = tuple(each for each in time_off if isinstance(each, Absence) and each.repeat)
    shared = _without(_hours(calendars, employed, today), repeating, today)
    return _without(shared, tuple(each for each in time_off if each not in repeating), today)


@lru_cache(maxsize=256)
def _hours(calendars: tuple[Calendar | None, ...], employed: Window, today: date) -> Availability:
    """A calendar of None is always open."""
    hours = [ALWAYS if calendar is None else open_units(calendar, today) for calendar in calendars]
    return Availability(window for each in hours for window in each.between(*employed))


@lru_cache(maxsize=512)
def _without(hours: Availability, time_off: tuple[TimeOff, ...], today: date) -> Availability:
    away = [period for each in time_off for period in periods_of(each, *known_time(today))]
    return hours.without((unit_before(a), unit_after(b)) for a, b in away) if away else hours


@lru_cache(maxsize=128)
def _extended(usual: Availability, extra: tuple[Window, ...]) -> Availability:
    return Availability([*usual, *extra])
