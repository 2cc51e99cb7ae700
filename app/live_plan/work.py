"""From a stored ticket to the planner's. Only work that belongs in the plan comes along."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime

from app.domain.grid import UNIT_MINUTES, time_of, unit_after, unit_before, units_for
from app.domain.life_cycle import ACTIVE, Status
from app.live_plan.naming import crew_from, task_id
from app.live_plan.progress import minutes_left
from app.live_plan.quality import with_quality_floor
from app.live_plan.roster import Roster
from app.live_plan.studio import HOURS_A_UNIT
from app.scheduling.model.availability import Window
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Need, Pin, Problem, Task, Ticket
from app.store.tables.tickets import TaskRow, TicketRow


def planned_ticket(row: TicketRow, roster: Roster, studio: Problem, now: int) -> Ticket | None:
    """None if none of its tasks is active."""
    active = {task.key: task for task in row.tasks if task.status in ACTIVE}
    if not active:
        return None
    client = roster.clients[row.client_id]
    overstay = row.max_overstay_minutes
    ticket = Ticket(
        id=str(row.id),
        tasks=tuple(_task(row.id, task, active, studio, now) for task in active.values()),
        weight=roster.policy.priority_weights[row.priority],
        release=unit_after(max(row.created_at, row.not_before or row.created_at)),
        due=_on_grid(row.due_at, unit_before),
        deadline=_on_grid(row.deadline, unit_before),
        preferred=tuple(n for n in map(str, client.preferred_programmer_ids) if n in studio.people),
        penalty=client.penalty_per_hour * HOURS_A_UNIT,
        max_overstay=None if overstay is None else overstay // UNIT_MINUTES,
        urgent=row.priority.is_pressing,
    )
    return with_quality_floor(ticket, row, studio.people)


def booked_windows(row: TaskRow) -> tuple[Window, ...]:
    """The time that is stored as this task's. Without a crew, that is its whole span."""
    if row.start is None or row.end is None:
        return ()
    periods = {(booking.start, booking.end) for booking in row.bookings} or {(row.start, row.end)}
    return tuple(sorted((unit_before(start), unit_before(end)) for start, end in periods))


def with_time_left(task: Task, windows: tuple[Window, ...], release: int) -> Task:
    """A running task that needs just the part of its booked windows from `release` on."""
    assert task.pin is not None
    crew = task.pin.crew
    left = tuple((max(start, release), end) for start, end in windows if end > release)
    units = sum(end - start for start, end in left)
    span = (left[0][0], left[-1][1]) if left else (release, release)
    # People who cooperate each need as many times longer alone as there are of them.
    alone = units * len(crew) if task.max_crew > 1 else units
    return replace(
        task,
        effort=units,
        durations={seat.programmer: alone for seat in crew} or None,
        release=release,
        announced=Placement(task.id, *span, crew, left if task.interleaves else ()),
    )


def _task(
    ticket_id: int, row: TaskRow, active: Mapping[str, TaskRow], studio: Problem, now: int
) -> Task:
    task = _unplaced_task(ticket_id, row, active, studio)
    windows = booked_windows(row)
    if row.status is Status.IN_PROGRESS:
        task = replace(task, running=True, pin=Pin(crew_from(row.crew)), after=(), influence={})
        task = replace(task, optimistic=None, pessimistic=None, release=now)
        if windows:
            return with_time_left(task, windows, windows[0][0])
        units = max(1, round(minutes_left(row, studio, time_of(now)) / UNIT_MINUTES))
        return replace(with_time_left(task, ((now, now + units),), now), announced=None)
    if not windows:
        return task
    parts = windows if task.interleaves else ()
    placement = Placement(task.id, windows[0][0], windows[-1][1], crew_from(row.crew), parts)
    return replace(task, announced=placement)


def _unplaced_task(
    ticket_id: int, row: TaskRow, active: Mapping[str, TaskRow], studio: Problem
) -> Task:
    def units(minutes: int) -> int:
        """So much of the whole task, scaled to what remains of it."""
        return units_for(minutes * row.remaining_minutes / row.estimate_minutes)

    def of_serving(values: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in values.items() if name in studio.people}

    options = row.options
    after = [key for key in dict.fromkeys(row.after) if key in active]
    influence = {key: w for key, w in options.get("influence", {}).items() if key in after}
    by_person, limit = options.get("minutes_by_programmer"), options.get("daily_limit_minutes")
    low, high = options.get("optimistic_minutes"), options.get("pessimistic_minutes")
    return Task(
        id=task_id(ticket_id, row.key),
        effort=units(row.estimate_minutes),
        needs=tuple(Need(**need) for need in row.needs),
        after=tuple(task_id(ticket_id, key) for key in after),
        durations=by_person and {n: units(by_person[n]) for n in of_serving(by_person)},
        pin=_pin(row),
        max_crew=options.get("max_crew", 1),
        daily_limit=limit and limit // UNIT_MINUTES,
        resources={r: n for r, n in options.get("resources", {}).items() if r in studio.resources},
        profit=of_serving(options.get("profit_by_programmer", {})),
        influence={
            task_id(ticket_id, k): w for k, w in influence.items() if any(influence.values())
        },
        optimistic=low and units(low),
        pessimistic=high and units(high),
    )


def _pin(row: TaskRow) -> Pin | None:
    if row.pinned_crew is None:
        return None
    return Pin(crew_from(row.pinned_crew), _on_grid(row.pinned_start, unit_after))


def _on_grid(time: datetime | None, rounding: Callable[[datetime], int]) -> int | None:
    return None if time is None else rounding(time)
