"""This module fits tickets restored by an undo into a plan that has since changed."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import func, or_, select

from app.context import Context
from app.domain.grid import unit_before
from app.domain.life_cycle import Status
from app.live_plan.loading.naming import crew_from, task_id, ticket_and_key
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving import running
from app.scheduling.model.plan import Placement
from app.store.tables.base import Json
from app.store.tables.history import StintRow
from app.store.tables.tickets import TaskRow, TicketRow


def settle_work_in_hand(
    context: Context, live: LivePlan, restored: Sequence[TicketRow], since: datetime
) -> None:
    """Leave each person one task under way, as they would have had without the undone step.

    A task that is under way again stops at the moment when its crew reported other work. Failing
    that it goes on, and whatever they were only presumed to have begun has not been begun.
    """
    in_hand = [
        (task_id(ticket.id, task.key), {seat["programmer_id"] for seat in task.crew})
        for ticket in restored
        for task in ticket.tasks
        if task.running_since or task.presumed_since
    ]
    restored_ids = [ticket.id for ticket in restored]
    for name, people in in_hand:
        other_start = _first_other_start(context, people, restored_ids, since)
        if other_start is not None:
            running.interrupt(context, live, name, other_start, "Its crew started other work.")
            continue
        for other in running.running_tasks(live):
            crew = {int(seat.programmer) for seat in other.pin.crew} if other.pin else set()
            if other.presumed and crew & people and ticket_and_key(other.id)[0] not in restored_ids:
                running.interrupt(context, live, other.id, context.now, "")


def former_places(
    context: Context, restored: Sequence[TicketRow], moves: Sequence[Json]
) -> list[Placement]:
    """Return where the restored tasks were, and those that the step moved and nobody has since."""
    places = [
        _placement(task, task.start, task.end, task.crew)
        for ticket in restored
        for task in ticket.tasks
        if task.status in (Status.SCHEDULED, Status.IN_PROGRESS) and task.start and task.end
    ]
    moved = select(TaskRow).where(TaskRow.ticket_id.in_({move["ticket_id"] for move in moves}))
    tasks = {(task.ticket_id, task.key): task for task in context.session.scalars(moved)}
    for move in moves:
        task, before = tasks.get((move["ticket_id"], move["key"])), move["before"]
        if task is None or not _is_still_at(task, move["after"]):
            continue
        if (crew := _former_crew(task, before["programmer_ids"])) is not None:
            start, end = (datetime.fromisoformat(before[edge]) for edge in ("start", "end"))
            places.append(_placement(task, start, end, crew))
    return places


def _first_other_start(
    context: Context, people: set[int], but_tickets: Sequence[int], since: datetime
) -> datetime | None:
    """Return when any of these people first reported work on another ticket since this time."""
    is_other = TaskRow.ticket_id.not_in(but_tickets)
    stints = select(func.min(StintRow.start)).join_from(StintRow, TaskRow).where(is_other)
    stints = stints.where(StintRow.programmer_id.in_(people), ~StintRow.presumed)
    is_theirs = or_(False, *(TaskRow.crew.contains([{"programmer_id": who}]) for who in people))
    tasks = select(func.min(TaskRow.running_since)).where(is_other, is_theirs)
    starts = [
        context.session.scalar(stints.where(StintRow.end > since)),
        context.session.scalar(tasks.where(TaskRow.status == Status.IN_PROGRESS)),
    ]
    return min(filter(None, starts), default=None)


def _is_still_at(task: TaskRow, slot: Json | None) -> bool:
    if task.running_since or task.presumed_since or task.pinned_start:
        return False
    if slot is None:
        return task.start is None
    return task.start == datetime.fromisoformat(slot["start"])


def _former_crew(task: TaskRow, programmer_ids: list[int]) -> list[Json] | None:
    """Return the seats of these people. None if a move does not tell who had which skill."""
    if sorted(seat["programmer_id"] for seat in task.crew) == programmer_ids:
        return task.crew
    if len(task.needs) != 1 or task.started_at is not None:
        return None
    return [{"programmer_id": who, "skill": task.needs[0]["skill"]} for who in programmer_ids]


def _placement(task: TaskRow, start: datetime, end: datetime, crew: list[Json]) -> Placement:
    name = task_id(task.ticket_id, task.key)
    return Placement(name, unit_before(start), unit_before(end), crew_from(crew))
