"""Stores open tickets, and has them all placed together, the most pressing first."""

from collections.abc import Callable, Sequence

from app.context import Context
from app.domain.life_cycle import Status
from app.integrations.importing.history import time_logs
from app.integrations.importing.layouts import Stage
from app.integrations.importing.names import Directory
from app.integrations.importing.report import counted
from app.integrations.importing.ticket_rows import TicketRecord
from app.live_plan.cache import LivePlan
from app.live_plan.lock import roster_changed
from app.live_plan.replanning import replan
from app.schemas.studio import ANY_SKILL
from app.services.tickets.intake import new_ticket
from app.services.triage.filling import Guess, Source
from app.store.tables.history import TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow


def dispatch_backlog(
    context: Context,
    directory: Directory,
    tickets: Sequence[TicketRecord],
    advance: Callable[[int], None],
    *,
    reassign: bool,
) -> list[str]:
    """Return what is worth telling."""
    live = roster_changed(context)
    rows, unkept = [], 0
    for ticket in tickets:
        draft = ticket.draft(directory.clients.known(ticket.client).id)
        row = new_ticket(context, live, draft)
        if ticket.people and not reassign:
            unkept += not _pin(row, ticket, directory, live)
        _take_over_progress(row.tasks[0], ticket)
        rows.append(row)
        advance(1)
    context.session.flush()
    for ticket, row in zip(tickets, rows, strict=True):
        logs = time_logs(ticket, directory, row.tasks[0].id, ticket.started_at or row.created_at)
        context.session.add_all(TimeLogRow(**log) for log in logs)
    replan(context, "A backlog was imported.", *rows)
    return _notes(rows, unkept)


def _pin(row: TicketRow, ticket: TicketRecord, directory: Directory, live: LivePlan) -> bool:
    """A person chose the assignee, so the planner decides only when."""
    [task] = row.tasks
    assignee = directory.programmers.known(ticket.people[0])
    person = live.studio.people.get(str(assignee.id))
    if person is None:
        return False
    if task.needs[0]["skill"] not in person.skills:
        if ticket.skill is not None:
            return False
        _doubt_guessed_skill(row, assignee.name)
    task.pinned_crew = [{"programmer_id": assignee.id, "skill": task.needs[0]["skill"]}]
    return True


def _doubt_guessed_skill(row: TicketRow, assignee: str) -> None:
    """The person's choice of assignee is better evidence than triage's guess at the skill."""
    row.tasks[0].needs = [row.tasks[0].needs[0] | {"skill": ANY_SKILL}]
    reason = f"No skill was given, and {assignee} already has the ticket."
    guess = Guess(ANY_SKILL, Source.ASSIGNEE, None, reason)._asdict()
    row.triage = [entry | guess if entry["field"] == "skill" else entry for entry in row.triage]


def _take_over_progress(task: TaskRow, ticket: TicketRecord) -> None:
    if ticket.stage is Stage.PAUSED:
        task.status = Status.PAUSED
    task.logged_minutes = ticket.actual_minutes or 0
    # Work that has overrun its estimate says nothing of what is left.
    if task.logged_minutes < task.estimate_minutes:
        task.remaining_minutes -= task.logged_minutes


def _notes(rows: list[TicketRow], unkept: int) -> list[str]:
    statuses = [row.status for row in rows]
    booked, paused = statuses.count(Status.SCHEDULED), statuses.count(Status.PAUSED)
    notes = [f"Open tickets: {booked:,} booked, {paused:,} paused."]
    if waiting := [row for row in rows if row.status is Status.UNASSIGNED]:
        count = counted(len(waiting), "ticket")
        notes.append(f"{count} could not be booked yet. The first: {waiting[0].tasks[0].reason}")
    if unkept:
        notes.append(
            f"The planner chose anew for {counted(unkept, 'ticket')} whose assignee is retired "
            "or lacks the skill."
        )
    return notes
