"""This module starts a task: it checks what must come first, seats the person, and
stops their other work.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime

from sqlalchemy import exists, or_, select

from app.context import Context
from app.domain.access import Scope
from app.domain.errors import ConflictError, ForbiddenError, InvalidError
from app.domain.life_cycle import OPEN, Status
from app.live_plan.loading.dependencies import barred_people, earlier_keys
from app.live_plan.loading.naming import task_id
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving import running
from app.schemas.studio import ANY_SKILL
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.references import require_not_retired
from app.use_cases.tickets.blocking import open_blockers
from app.use_cases.tickets.rights import calling_client, is_on


def unfinished_before(ticket: TicketRow, task: TaskRow) -> list[str]:
    """List the keys of the ticket's open tasks that must end before this one starts."""
    earlier = set(earlier_keys(ticket, [task])[task.key])
    return [other.key for other in ticket.tasks if other.key in earlier and other.status in OPEN]


def start(
    context: Context,
    live: LivePlan,
    ticket: TicketRow,
    task: TaskRow,
    at: datetime,
    programmer_id: int | None,
    *,
    overrule_skills: bool = False,
) -> None:
    """Start a task as of `at`, and stop whatever else its crew was at.

    If `programmer_id` is not in its crew, they take a seat, whatever was planned or pinned.
    """
    is_manager = context.principal is None or context.principal.scope is Scope.ADMIN
    if overrule_skills and not is_manager:
        raise ForbiddenError("Only a manager may overrule a skill.")
    if first := unfinished_before(ticket, task):
        raise ConflictError(f"Cannot start task {task.key!r}: task {first[0]!r} is not finished.")
    if blockers := open_blockers(context, ticket):
        raise ConflictError(f"Cannot start ticket {ticket.id}: it waits for ticket {blockers[0]}.")
    if programmer_id is not None and not is_on(task, programmer_id):
        require_not_barred(live, ticket, task, [programmer_id], "programmer_id")
        _give_seat(live, task, programmer_id, overrule_skills=overrule_skills)
    if calling_client(context) is not None and _crew_serves_others(context, ticket, task):
        raise ConflictError("Cannot start it now: its crew is at other work.")
    _free_the_crew(context, live, ticket, task, at)
    running.begin(task, live, at)


def require_not_barred(
    live: LivePlan, ticket: TicketRow, task: TaskRow, people: Iterable[int], field: str
) -> None:
    """Refuse to give the task to somebody whom `not_by` keeps from it."""
    barred = barred_people(ticket, task)
    for who in people:
        if who in barred:
            name = live.roster.programmers[who].name
            cause = f"{name} has task {barred[who]!r}, so somebody else must do {task.key!r}"
            raise InvalidError(field, cause)


@contextmanager
def sparing_other_clients(context: Context) -> Iterator[None]:
    """Refuse a start by a client's key that would make another client's ticket late."""
    if (client_id := calling_client(context)) is None:
        yield
        return
    late = select(TicketRow.id).filter_by(closed_at=None, at_risk=True)
    late = late.where(TicketRow.client_id != client_id)
    before = set(context.session.scalars(late))
    yield
    if set(context.session.scalars(late)) - before:
        raise ConflictError("Cannot start it ahead of its time: other work would become late.")


def _give_seat(live: LivePlan, task: TaskRow, programmer_id: int, *, overrule_skills: bool) -> None:
    """Put somebody into the first seat whose skill they have, at whatever level."""
    row = live.roster.programmers.get(programmer_id)
    require_not_retired(row, ProgrammerRow, "programmer_id", programmer_id)
    name = live.roster.programmers[programmer_id].name
    skills = live.studio.people[str(programmer_id)].skills
    seats = task.crew or [{"skill": n["skill"]} for n in task.needs for _ in range(n["count"])]
    if not task.crew and len(seats) > 1:
        raise ConflictError(f"Task {task.key!r} needs several people. Pin its crew first.")

    fitting = [position for position, seat in enumerate(seats) if seat["skill"] in skills]
    crew = list(seats)
    if fitting:
        crew[fitting[0]] = seats[fitting[0]] | {"programmer_id": programmer_id}
    elif overrule_skills and len(seats) == 1:
        crew = [{"programmer_id": programmer_id, "skill": ANY_SKILL}]
    elif len(seats) == 1:
        cause = f"{name} lacks the skill for it, unless a manager overrules skills"
        raise InvalidError("programmer_id", cause)
    else:
        raise InvalidError("programmer_id", f"{name} lacks the skill for it")

    task.crew = crew
    if task.pinned_crew is not None or not fitting:
        task.pinned_crew = crew  # Only a pin keeps a task with somebody who lacks its skill.
    task.declined_by = [each for each in task.declined_by if each != programmer_id]
    task.reason, task.candidates = f"{name} took it up.", []


def _crew_serves_others(context: Context, ticket: TicketRow, task: TaskRow) -> bool:
    """Say whether any of the crew is at another client's work, as reported or as presumed."""
    if not task.crew:
        return False
    presumed = TaskRow.presumed_since.is_not(None) & (TaskRow.status == Status.SCHEDULED)
    busy = exists().where(
        TaskRow.ticket_id == TicketRow.id,
        TicketRow.closed_at.is_(None),
        TicketRow.client_id != ticket.client_id,
        presumed | (TaskRow.status == Status.IN_PROGRESS),
        or_(*(TaskRow.crew.contains([{"programmer_id": s["programmer_id"]}]) for s in task.crew)),
    )
    return bool(context.session.scalar(select(busy)))


def _free_the_crew(
    context: Context, live: LivePlan, ticket: TicketRow, task: TaskRow, at: datetime
) -> None:
    """Stop whatever else the task's crew has in hand, as nobody does two things at once.

    A part-day task that is only presumed is in nobody's hands. It keeps its hours of the day.
    """
    crew = {str(seat["programmer_id"]) for seat in task.crew}
    is_part_day = bool(task.options.get("daily_limit_minutes"))
    for other in running.running_tasks(live):
        if other.id == task_id(ticket.id, task.key) or other.pin is None:
            continue
        if other.presumed and (is_part_day or other.daily_limit is not None):
            continue
        if any(seat.programmer in crew for seat in other.pin.crew):
            running.interrupt(context, live, other.id, at, "Its crew started other work.")
