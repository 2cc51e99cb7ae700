"""This module turns a stored ticket into the model's, with only the work that belongs
in the plan.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime

from app.domain.grid import UNIT_MINUTES, time_of, unit_after, unit_before, units_for
from app.domain.life_cycle import ACTIVE, Status
from app.domain.policy import Escalation
from app.live_plan.borrowing.priced_time import borrowed_by, granted, may_borrow
from app.live_plan.loading.dependencies import barred_people, earlier_keys
from app.live_plan.loading.naming import crew_from, task_id
from app.live_plan.loading.progress import minutes_left, pace, serving_crew
from app.live_plan.loading.quality import with_quality_floor
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.studio import HOURS_A_UNIT
from app.scheduling.dispatch.progress import with_units
from app.scheduling.model.availability import Window
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import Keys
from app.scheduling.model.problem import Need, Pin, Problem, Progress, Task, Ticket
from app.schemas.studio import ANY_SKILL
from app.store.tables.tickets import TaskRow, TicketRow


def planned_ticket(
    row: TicketRow, roster: Roster, studio: Problem, now: int, awaited: tuple[str, ...] = ()
) -> Ticket | None:
    """Build the model's ticket from its rows. Returns None if none of its tasks is active.

    `awaited` are the tasks of other tickets that must end before it starts.
    """
    active = {task.key: task for task in row.tasks if task.status in ACTIVE}
    if not active:
        return None
    client = roster.clients[row.client_id]
    overstay = row.max_overstay_minutes
    escalation = roster.policy.escalation.get(row.priority, Escalation.OFF)
    if escalation is Escalation.INTERRUPT and row.may_interrupt is False:
        escalation = Escalation.PUSH_BACK
    names = {key: task_id(row.id, key) for key in active}
    earlier = earlier_keys(row, active.values())
    after = {key: (*(names[k] for k in earlier[key] if k in names), *awaited) for key in active}
    keys = may_borrow(roster, row)
    ticket = Ticket(
        id=str(row.id),
        tasks=tuple(_task(row, active[key], after[key], keys, studio, now) for key in active),
        weight=roster.policy.priority_weights[row.priority],
        release=unit_after(max(row.created_at, row.not_before or row.created_at)),
        due=_on_grid(row.due_at, unit_before),
        deadline=_on_grid(row.deadline, unit_before),
        preferred=tuple(n for n in map(str, client.preferred_programmer_ids) if n in studio.people),
        penalty=client.penalty_per_hour * HOURS_A_UNIT,
        max_overstay=None if overstay is None else overstay // UNIT_MINUTES,
        urgent=row.priority.is_pressing,
        respond_by=None if row.responded_at else _on_grid(row.respond_by, unit_before),
        escalation=escalation,
        may_borrow=keys,
        granted=granted(row),
    )
    return with_quality_floor(ticket, row, studio.people)


def booked_windows(row: TaskRow) -> tuple[Window, ...]:
    """Return the grid windows that are stored as a task's.

    Without a crew, that is its whole span.
    """
    if row.start is None or row.end is None:
        return ()
    periods = {(booking.start, booking.end) for booking in row.bookings} or {(row.start, row.end)}
    return tuple(sorted((unit_before(start), unit_before(end)) for start, end in periods))


def _task(
    ticket: TicketRow,
    row: TaskRow,
    after: tuple[str, ...],
    borrowable: Keys,
    studio: Problem,
    now: int,
) -> Task:
    """Build the model's task with its progress, its settled crew and its booking."""
    task, crew = _unplaced_task(ticket, row, after, studio), crew_from(row.crew)
    windows, since = booked_windows(row), _under_way_since(row)
    if crew and (row.firm or row.started_at or since):
        task = replace(task, settled=crew)
    if row.started_at or since:
        task = replace(task, progress=_progress(row, studio, since))
    if since is not None:
        task = _under_way(task, row, windows, studio, now)
    if not windows:
        return task
    parts = windows if task.interleaves else ()
    borrows = borrowed_by(row, serving_crew(row, studio), borrowable)
    booked = Placement(task.id, windows[0][0], windows[-1][1], crew, parts, borrows)
    return replace(task, announced=booked)


def _under_way(
    task: Task, row: TaskRow, windows: tuple[Window, ...], studio: Problem, now: int
) -> Task:
    """Return the task as running work: held by its crew, waiting for nothing, and of known length.

    Its length is that of its booking. If it has none, it is what is left of its estimate.
    """
    crew, pin = crew_from(row.crew), task.pin
    if pin is None or set(pin.crew) != set(crew):
        pin = Pin(crew, by_manager=False)
    if windows:
        release, units = windows[0][0], sum(end - start for start, end in windows)
    else:
        release, units = now, max(1, round(minutes_left(row, studio, time_of(now)) / UNIT_MINUTES))
    running = replace(
        task,
        running=True,
        presumed=row.running_since is None,
        pin=pin,
        after=(),
        influence={},
        optimistic=None,
        pessimistic=None,
        release=release,
    )
    return with_units(running, units)


def _progress(row: TaskRow, studio: Problem, since: datetime | None) -> Progress:
    """Say how far a begun task had come before its present stint, in its crew's working units."""
    estimate, rate = row.estimate_minutes, UNIT_MINUTES * pace(row, studio)
    low, high = row.options.get("optimistic_minutes"), row.options.get("pessimistic_minutes")
    return Progress(
        planned=max(1, round(estimate / rate)),
        worked=max(0, round((estimate - row.remaining_minutes) / rate)),
        since=_on_grid(since, unit_before),
        extremes=(low / estimate, high / estimate) if low and high else None,
    )


def _under_way_since(row: TaskRow) -> datetime | None:
    """Return when the task's present stint began, or None if it is not under way.

    A presumption ends when a manager gives the task to others, or pins it to a later time.
    """
    if row.status is Status.IN_PROGRESS:
        return row.running_since
    if row.status is not Status.SCHEDULED or row.presumed_since is None:
        return None
    pinned = row.crew if row.pinned_crew is None else row.pinned_crew
    is_moved = set(crew_from(pinned)) != set(crew_from(row.crew))
    is_put_off = row.pinned_start is not None and row.pinned_start > row.presumed_since
    if is_moved or is_put_off:
        return None
    return row.presumed_since


def _unplaced_task(
    ticket: TicketRow, row: TaskRow, after: tuple[str, ...], studio: Problem
) -> Task:
    """Build the model's task from what remains of the stored one, without its booking."""

    def units(minutes: int) -> int:
        """Scale minutes of the whole task to what remains of it, in grid units."""
        return units_for(minutes * row.remaining_minutes / row.estimate_minutes)

    def of_serving(values: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in values.items() if name in studio.people}

    ticket_id, options = ticket.id, row.options
    stated = {task_id(ticket_id, key): w for key, w in options.get("influence", {}).items()}
    influence = {name: stated[name] for name in after if name in stated}
    by_person, limit = options.get("minutes_by_programmer"), options.get("daily_limit_minutes")
    low, high = options.get("optimistic_minutes"), options.get("pessimistic_minutes")
    excluded = dict.fromkeys([*(row.declined_by or ()), *barred_people(ticket, row)])
    not_by = tuple(
        task_id(ticket_id, other.key)
        for other in ticket.tasks
        if other.key in options.get("not_by", ()) and other.status in ACTIVE
    )
    return Task(
        id=task_id(ticket_id, row.key),
        effort=units(row.estimate_minutes),
        needs=_needs(row),
        after=after,
        durations=by_person and {n: units(by_person[n]) for n in of_serving(by_person)},
        pin=_pin(row),
        excluded=tuple(map(str, excluded)),
        not_by=not_by,
        guessed=any(each["field"] == "estimate_minutes" for each in ticket.triage or ()),
        max_crew=options.get("max_crew", 1),
        daily_limit=limit and limit // UNIT_MINUTES,
        resources={r: n for r, n in options.get("resources", {}).items() if r in studio.resources},
        profit=of_serving(options.get("profit_by_programmer", {})),
        influence=influence if any(influence.values()) else {},
        optimistic=low and units(low),
        pessimistic=high and units(high),
    )


def _needs(row: TaskRow) -> tuple[Need, ...]:
    """Return the task's needs. A seat whose skill a manager has overruled needs only `any`."""
    needs = tuple(Need(**need) for need in row.needs)
    seats = row.pinned_crew
    if seats is None and row.status is Status.IN_PROGRESS:
        seats = row.crew
    taken = Counter(seat["skill"] for seat in seats or ())
    stated = {need.skill: need for need in needs}
    if taken[ANY_SKILL] <= stated.get(ANY_SKILL, Need(ANY_SKILL, count=0)).count:
        return needs
    if row.options.get("max_crew", 1) > 1:
        return (Need(ANY_SKILL),)
    return tuple(replace(stated.get(skill, Need(skill)), count=n) for skill, n in taken.items())


def _pin(row: TaskRow) -> Pin | None:
    if row.pinned_crew is None:
        return None
    return Pin(crew_from(row.pinned_crew), _on_grid(row.pinned_start, unit_after))


def _on_grid(time: datetime | None, rounding: Callable[[datetime], int]) -> int | None:
    return None if time is None else rounding(time)
