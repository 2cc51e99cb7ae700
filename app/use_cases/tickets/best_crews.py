"""Finds who would do a ticket best, whatever their calendars say. It changes nothing."""

from dataclasses import dataclass, replace

from app.context import Context
from app.domain.errors import ConflictError
from app.domain.grid import unit_after
from app.live_plan.loading.quality import quality_of
from app.live_plan.loading.roster import Roster, load_roster
from app.live_plan.loading.studio import studio_problem
from app.live_plan.loading.work import planned_ticket
from app.scheduling.crew_quality import Staffing, UnstaffableError, best_crews
from app.scheduling.model.crew import People
from app.scheduling.model.problem import Problem, Task
from app.scheduling.model.quality import TOLERANCE
from app.scheduling.timetable.crews import can_staff
from app.store.tables.tickets import TicketRow


@dataclass(frozen=True)
class Advice:
    """Holds the best crews for a ticket, with what is needed to show them."""

    staffing: Staffing
    """Its quality is the whole ticket's, completed tasks included."""
    summary: str
    roster: Roster
    people: People


def advise(context: Context, row: TicketRow, *, one_task_each: bool) -> Advice:
    """Find the crews that give a ticket the highest quality.

    Pinned and running tasks keep their crews. It can take seconds, so no lock is held.
    """
    roster = load_roster(context.session, context.now)
    studio = studio_problem(roster, context.now.date())
    ticket = planned_ticket(row, roster, studio, unit_after(context.now))
    if ticket is None:
        raise ConflictError(f"It is {row.status}, so it has no work to staff.")
    ticket = replace(ticket, tasks=tuple(_without_void_pin(task, studio) for task in ticket.tasks))
    try:
        staffing = best_crews(ticket, studio.people, one_task_each=one_task_each)
    except UnstaffableError as error:
        reason = str(error).replace(f"task {row.id}/", "task ")
        raise ConflictError(f"No crews can be formed: {reason}.") from None
    quality = quality_of(row, studio.people, staffing.crews)
    meets_floor = quality >= (row.min_quality or 0) - TOLERANCE
    staffing = replace(staffing, quality=quality, meets_floor=meets_floor)
    return Advice(staffing, _summary(staffing, row.min_quality), roster, studio.people)


def _without_void_pin(task: Task, studio: Problem) -> Task:
    """Return the task without its pin, if the pinned crew can no longer do it."""
    is_void = task.pin is not None and not can_staff(task, task.pin.crew, studio)
    return replace(task, pin=None) if is_void else task


def _summary(staffing: Staffing, floor: float | None) -> str:
    quality = f"{staffing.quality:.4g}"
    if not staffing.meets_floor:
        best = "that can be had" if staffing.exact else "that was found"
        return f"The minimum quality of {floor:g} is not met. The best {best} is {quality}."
    if staffing.exact:
        return f"No crews are better. They reach a quality of {quality}."
    return f"There are too many crews to try them all. The best found reach a quality of {quality}."
