"""This module models paused work that will resume by itself, which only forecasts count."""

from app.domain.grid import unit_after, units_for
from app.live_plan.loading.naming import crew_from, task_id
from app.live_plan.loading.roster import Roster
from app.scheduling.dispatch.draft import announce
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Need, Problem, Task, Ticket
from app.scheduling.timetable.crews import can_staff
from app.scheduling.timetable.slots import span_of
from app.store.tables.tickets import TicketRow


def returning_ticket(row: TicketRow, roster: Roster) -> Ticket | None:
    """Build a ticket from the tasks whose pause has an end, with the crews that they last had.

    Returns None if there are no such tasks.
    """
    tasks = tuple(
        Task(
            id=task_id(row.id, task.key),
            effort=units_for(task.remaining_minutes),
            needs=tuple(Need(**need) for need in task.needs),
            release=unit_after(task.paused_until),
            max_crew=task.options.get("max_crew", 1),
            settled=crew_from(task.crew),
        )
        for task in row.tasks
        if task.paused_until is not None and task.crew
    )
    if not tasks:
        return None
    return Ticket(f"{row.id} returning", tasks, roster.policy.priority_weights[row.priority])


def as_expected(ticket: Ticket, studio: Problem) -> Ticket:
    """Return the ticket with each task placed at the end of its pause, whatever else is
    booked then.
    """
    placements = {}
    for task in ticket.tasks:
        if task.settled and can_staff(task, task.settled, studio):
            hours = [studio.people[seat.programmer].available for seat in task.settled]
            units = duration(task, task.settled, studio.people)
            if span := span_of(hours, ticket.release_of(task), units):
                placements[task.id] = Placement(task.id, *span, task.settled)
    return announce(ticket, placements)
