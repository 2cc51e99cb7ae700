"""This module finds the earliest time at which a crew can do a task, without moving anything."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, starmap, takewhile

from app.scheduling.model.availability import FOREVER, Availability, Window, shared_from
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.timeline import Timeline
from app.scheduling.timetable.timetable import Booking, Pool, Timetable

_UNITS_WALKED_IN_A_STEP = 200


def earliest(
    timetable: Timetable,
    ticket: Ticket,
    task: Task,
    crew: Crew,
    ready: int,
    load_limit: LoadLimit,
    borrows: Keys = NO_KEYS,
) -> Placement | None:
    """Find the first placement in idle time that has its resources, or None if there is none."""
    borrows = timetable.keys_of(crew, borrows)
    while ready < FOREVER:
        placement = _in_idle_time(timetable, task, crew, ready, borrows)
        if placement is None:
            return None
        wait = shortage(timetable, Booking(ticket, task, placement), load_limit)
        if wait is None:
            return placement
        ready = wait
    return None


def earliest_if_idle(
    timetable: Timetable, task: Task, crew: Crew, ready: int, borrows: Keys = NO_KEYS
) -> Placement | None:
    """Find the placement that the task would get if no ordinary task were booked."""
    borrows = timetable.keys_of(crew, borrows)
    timetable.budget.spend(_steps(task, crew))
    if task.interleaves:
        return _in_parts(timetable, task, crew, ready, borrows, idle_only=False)
    working = timetable.hours(crew, borrows)
    units = duration(task, crew, timetable.studio.people)
    span = span_of(working, ready, units) if units else (ready, ready)
    return None if span is None else Placement(task.id, *span, crew, (), borrows)


def shortage(timetable: Timetable, booking: Booking, load_limit: LoadLimit) -> int | None:
    """Return when to try again if a new booking lacks a resource or passes a target load, or else
    None.
    """
    for pool in _pools(timetable, booking, load_limit):
        for start, end, needed in timetable.use(pool, booking):
            timetable.budget.spend(0.25)
            openings = timetable.profile(pool).openings(needed)
            if openings.worked(start, end) == end - start:
                continue
            wait = _next_opening(timetable, booking, openings, start)
            if pool.load_limit:
                # A crew larger than the allowance would wait for ever; an empty pool must do.
                wait = min(wait, _empty_from(timetable, pool))
            if wait > booking.placement.start:
                return wait
    return None


def _next_opening(
    timetable: Timetable, booking: Booking, openings: Availability, after: int
) -> int:
    """Return the start of the first later opening that is long enough for the crew's work."""
    _, task, placement = booking
    working = timetable.hours(placement.crew, placement.borrows)
    units = 1 if task.interleaves else duration(task, placement.crew, timetable.studio.people)
    for index in range(bisect_right(openings.starts, after), len(openings.starts)):
        start, end = openings.starts[index], openings.ends[index]
        if end - start >= units and span_of(working, start, units, by=end):
            return start
    return FOREVER


def span_of(
    crew: Sequence[Availability], ready: int, units: int, by: int = FOREVER
) -> Window | None:
    """Return the start and end of `units` of joint work begun from `ready`, or None if not done by
    `by`.
    """
    crew = crew if len(crew) == 1 else _distinct(crew)
    if len(crew) == 1:
        start, end = crew[0].next_working(ready), crew[0].finish(ready, units)
        return None if start is None or end is None or end > by else (start, end)
    parts = _take(takewhile(lambda window: window[0] < by, shared_from(crew, ready)), units)
    return (parts[0][0], parts[-1][1]) if parts and parts[-1][1] <= by else None


def first_span(timelines: Sequence[Timeline], ready: int, units: int) -> Window | None:
    """Find the first span for `units` of joint work that lies within one idle period of every
    member.
    """
    while True:
        closes, opens = FOREVER, ready
        for timeline in timelines:
            if (period := timeline.first_fit(ready, units)) is None:
                return None
            opens, closes = max(opens, period[0]), min(closes, period[1])
        if opens < closes:
            span = span_of([timeline.working for timeline in timelines], opens, units, by=closes)
            if span is not None or closes >= FOREVER:
                return span
        ready = max(opens, closes)


def _distinct(crew: Iterable[Availability]) -> list[Availability]:
    """List the crew's calendars once each. Colleagues often share one."""
    return list({id(member): member for member in crew}.values())


def _in_idle_time(
    timetable: Timetable, task: Task, crew: Crew, ready: int, borrows: Keys
) -> Placement | None:
    """Find the first placement that clashes with no booking, whatever its resources."""
    timetable.budget.spend(_steps(task, crew))
    if task.interleaves:
        return _in_parts(timetable, task, crew, ready, borrows, idle_only=True)
    timelines = [timetable.timelines[seat.programmer].borrowing(borrows) for seat in crew]
    units = duration(task, crew, timetable.studio.people)
    span = first_span(timelines, ready, units) if units else (ready, ready)
    return None if span is None else Placement(task.id, *span, crew, (), borrows)


def _in_parts(
    timetable: Timetable, task: Task, crew: Crew, ready: int, borrows: Keys, *, idle_only: bool
) -> Placement | None:
    """Place an interleaving task in its crew's first working windows, within its daily limit."""
    studio = timetable.studio
    timelines = [timetable.timelines[seat.programmer].borrowing(borrows) for seat in crew]
    if not (units := duration(task, crew, studio.people)):
        return Placement(task.id, ready, ready, crew, (), borrows)
    windows: Iterable[Window] = shared_from(_distinct(each.working for each in timelines), ready)
    for timeline in timelines if idle_only else ():
        windows = chain.from_iterable(starmap(timeline.idle_within, windows))
    windows = _counted(timetable, windows)
    if task.daily_limit is not None:
        for day_start in sorted({studio.people[seat.programmer].day_start for seat in crew} or {0}):
            windows = _rationed(windows, task.daily_limit, day_start, studio.day_length)
    parts = tuple(Availability(_take(windows, units)))
    return Placement(task.id, parts[0][0], parts[-1][1], crew, parts, borrows) if parts else None


def _steps(task: Task, crew: Crew) -> float:
    """Return the steps that a search for a slot counts as.

    A crew's calendars must be walked together.
    """
    return 1 + max(0, len(crew) - 1) * (10 + task.effort / _UNITS_WALKED_IN_A_STEP)


def _counted(timetable: Timetable, windows: Iterable[Window]) -> Iterator[Window]:
    """Yield the windows, and spend some of the budget on each."""
    for window in windows:
        timetable.budget.spend(0.25)
        yield window


def _rationed(windows: Iterable[Window], limit: int, day_start: int, day: int) -> Iterator[Window]:
    """Yield the first `limit` units that the windows have in each day."""
    taken: Counter[int] = Counter()
    for start, end in windows:
        for midnight in range(start - (start - day_start) % day, end, day):
            opens = max(start, midnight)
            closes = min(end, midnight + day, opens + limit - taken[midnight])
            if opens < closes:
                taken[midnight] += closes - opens
                yield opens, closes


def _take(windows: Iterable[Window], units: int) -> list[Window]:
    """Return the first `units` of the windows, or nothing if they hold fewer."""
    taken = []
    for start, end in windows:
        taken.append((start, min(end, start + units)))
        units -= end - start
        if units <= 0:
            return taken
    return []


def _pools(timetable: Timetable, booking: Booking, load_limit: LoadLimit) -> Iterator[Pool]:
    """Yield the resources and target loads that limit a booking."""
    ticket, task, placement = booking
    studio = timetable.studio
    for resource in task.resources:
        yield Pool(False, resource, LoadLimit.NONE)
    if not timetable.has_targets or ticket.urgent or task.pin is not None:
        return
    for resource in task.resources:
        if load_limit.binding(studio.resources[resource].targets):
            yield Pool(False, resource, load_limit)
    for team in dict.fromkeys(studio.people[seat.programmer].team for seat in placement.crew):
        if team is not None and load_limit.binding(timetable.teams[team].targets):
            yield Pool(True, team, load_limit)


def _empty_from(timetable: Timetable, pool: Pool) -> int:
    """Return the time from which nobody who could use a pool has any booking."""
    people = timetable.studio.programmers
    users = [person.id for person in people if person.team == pool.id or not pool.is_team]
    return max((timetable.timelines[name].booked_until for name in users), default=0)
