"""What to tell a client at intake, and what to expect of work that has overrun."""

import math
from dataclasses import dataclass

from app.scheduling.dispatch.announced import Timetable
from app.scheduling.dispatch.breach_risk import working_day
from app.scheduling.forecast.learning import DEFAULT_SPREAD, Spread
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.slots import span_of
from app.scheduling.timetable.timetable import Bookings

OVERRUN_SHARE = 0.5
"""Work that has used up its estimate is expected to need this share of its time so far again."""
OVERTAKING = 1.25
"""After a planned wait of one working day, later tickets may go ahead for this many more."""
LIGHTEST = 0.5
"""Tickets of less weight are overtaken no more than those of this weight."""


@dataclass(frozen=True, slots=True)
class Promise:
    likely: int
    """P50: half of all tickets are done by then."""
    safe: int
    """P90."""


def units_left(planned: int, worked: int) -> int:
    """The time to book for an unfinished task: the longer it has overrun, the more."""
    return planned - worked if worked < planned else max(1, math.ceil(OVERRUN_SHARE * worked))


def promise(
    timetable: Timetable, ticket: Ticket, now: int, spread: Spread = DEFAULT_SPREAD
) -> Promise:
    """When a placed ticket will really be done. It may have been added to the timetable or not."""
    placed = [(task, task.announced) for task in ticket.tasks if task.announced]
    last = max((at for _, at in placed), key=lambda at: at.end)
    doubts = [_doubt(timetable.bookings, task, at, spread) for task, at in placed]
    ahead = _queued_ahead(timetable.bookings, last, now)
    extra = math.hypot(*doubts, *(units * (spread.quantile(0.9) - 1) for units in ahead))
    extra += _overtaking(timetable.bookings, ticket, sum(ahead))
    return Promise(last.end, _later(timetable.bookings, last, extra))


def _doubt(bookings: Bookings, task: Task, at: Placement, spread: Spread) -> float:
    return duration(task, at.crew, bookings.studio.people) * max(0.0, spread.quantile(0.9) - 1)


def _overtaking(bookings: Bookings, ticket: Ticket, wait: int) -> float:
    """It grows as the root of the wait: far down a queue, somebody else often comes free first."""
    if ticket.urgent:
        return 0.0
    day = working_day(bookings.studio)
    return OVERTAKING * math.sqrt(wait * day) / max(LIGHTEST, ticket.weight)


def _queued_ahead(bookings: Bookings, at: Placement, now: int) -> list[int]:
    timelines = [bookings.timelines[name] for name in at.people]
    return [
        timeline.working.worked(max(now, interval.start), interval.end)
        for timeline in timelines
        for interval in timeline.intervals_within(now, at.start)
    ]


def _later(bookings: Bookings, at: Placement, units: float) -> int:
    whole = math.ceil(units)
    crew = [bookings.timelines[name].working for name in at.people]
    span = span_of(crew, at.end, whole) if whole else None
    return at.end + whole if span is None else span[1]
