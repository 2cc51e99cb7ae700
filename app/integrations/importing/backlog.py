"""Stores open tickets in bulk, and has them placed together, the most pressing first.

Their rows are made before the plan is locked. Under the lock they are copied in, and placed if they
are few. The worker places a large backlog.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from sqlalchemy import func, select

from app.context import Context
from app.domain.life_cycle import Status
from app.integrations.importing.directory import Directory
from app.integrations.importing.layouts import Stage
from app.integrations.importing.report import counted
from app.integrations.importing.ticket_rows import TicketRecord
from app.integrations.importing.writing import BATCH, NewTicket, time_logs, write_tickets
from app.live_plan.explaining.summary import summarise
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import plan_or_defer
from app.live_plan.saving.sla_clock import follow_status, is_breached, set_deadlines
from app.schemas.studio import ANY_SKILL
from app.store.bulk import BulkWriter
from app.store.tables.base import Json, Record
from app.store.tables.imports import ImportedTicketRow
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets.contract_hours import excess_warnings
from app.use_cases.tickets.task_rows import new_ticket_row, only_task
from app.use_cases.triage.filling import Guess, Source, Triager


class Backlog:
    """Prepares an import's open tickets without the lock, and then stores and books them."""

    def __init__(
        self, context: Context, directory: Directory, triager: Triager, *, reassign: bool
    ) -> None:
        self._context, self._directory, self._triager = context, directory, triager
        self._reassign = reassign
        self._tickets: list[NewTicket] = []
        self._unkept = 0

    def prepare(self, records: Sequence[TicketRecord], advance: Callable[[int], None]) -> None:
        """Build each ticket's rows in memory."""
        for record in records:
            row = self._row(record)
            logs = time_logs(record, self._directory, record.started_at or row.created_at)
            tasks = [_values(task) for task in row.tasks]
            self._tickets.append(NewTicket(record, _values(row), tasks, logs))
            advance(1)

    def store(self, import_id: int) -> list[str]:
        """Lock the plan, copy the tickets in and have them booked. Return notes for the report."""
        context, ids = self._context, list[int]()
        version = lock_plan(context).version
        for new in self._tickets:
            new.ticket["schedule_version"] = version
        with BulkWriter(context.session) as writer:
            for start in range(0, len(self._tickets), BATCH):
                ids += write_tickets(
                    context, writer, self._tickets[start : start + BATCH], import_id
                )
        plan_or_defer(context, "A backlog was imported.", ids)
        if not self._unkept:
            return []
        return [
            f"The planner chooses anew for {counted(self._unkept, 'ticket')} whose assignee is "
            "retired or lacks the skill."
        ]

    def _row(self, record: TicketRecord) -> TicketRow:
        """Build and triage one open ticket, as a row that belongs to no session."""
        context, roster = self._context, self._triager.roster
        draft = record.draft(self._directory.clients.known(record.client).id)
        triage = self._triager.triage(draft)
        tasks = triage.tasks
        if record.work:  # Somebody has it as a whole, so no rule splits it into parts.
            tasks = [only_task(triage.skill, triage.estimate_minutes)]
        row = new_ticket_row(draft, tasks, triage.filled, context.now)
        for task in row.tasks:
            task.pinned_crew = None
            _take_over_progress(task, record)
        row.status = row.tasks[0].status
        row.being_planned = row.status is not Status.PAUSED
        if record.people and not self._reassign:
            assignee = self._directory.programmers.known(record.people[0])
            self._unkept += not _pin(row, record, assignee)
        set_deadlines(row, roster)
        follow_status(row, row.status, context.now, roster)
        row.warned = False
        row.breached = row.status is Status.PAUSED and is_breached(row, context.now)
        row.warnings = excess_warnings(context, roster, row)
        row.summary = summarise(row, roster)
        return row


def booking_notes(context: Context, import_id: int) -> list[str]:
    """Return sentences that count the import's booked, paused and unbooked tickets."""
    facts = (TicketRow.status, TicketRow.being_planned)
    groups = context.session.execute(
        select(*facts, func.count(TicketRow.id.distinct()), func.min(TaskRow.reason))
        .join_from(ImportedTicketRow, TicketRow)
        .join_from(TicketRow, TaskRow)
        .where(ImportedTicketRow.import_id == import_id, TicketRow.closed_at.is_(None))
        .group_by(*facts)
    ).all()
    counts = Counter({status: count for status, waits, count, _ in groups if not waits})
    notes = [
        f"Open tickets: {counts[Status.SCHEDULED]:,} booked, {counts[Status.PAUSED]:,} paused."
    ]
    for status, waits, count, reason in groups:
        if waits:
            notes.append(f"Stored, and being planned by the worker: {counted(count, 'ticket')}.")
        elif status is Status.UNASSIGNED:
            notes.append(
                f"{counted(count, 'ticket')} could not be booked yet. One reason: {reason}"
            )
    return notes if groups else []


def _values(row: Record) -> Json:
    """Return a row's columns that have been given a value, by name."""
    columns = row.__table__.columns
    return {name: value for name, value in vars(row).items() if name in columns}


def _pin(row: TicketRow, record: TicketRecord, assignee: ProgrammerRow) -> bool:
    """Pin a ticket to the assignee that the file names. Return False if they cannot have it."""
    [task] = row.tasks
    if assignee.retired_at is not None:
        return False
    if task.needs[0]["skill"] not in (ANY_SKILL, *assignee.skills):
        if record.skill is not None:
            return False
        _doubt_guessed_skill(row, assignee.name)
    task.pinned_crew = [{"programmer_id": assignee.id, "skill": task.needs[0]["skill"]}]
    return True


def _doubt_guessed_skill(row: TicketRow, assignee: str) -> None:
    """Replace triage's guess of the skill with `any`, since the assignee is better evidence."""
    row.tasks[0].needs = [row.tasks[0].needs[0] | {"skill": ANY_SKILL}]
    reason = f"No skill was given, and {assignee} already has the ticket."
    guess = Guess(ANY_SKILL, Source.ASSIGNEE, None, reason)._asdict()
    row.triage = [entry | guess if entry["field"] == "skill" else entry for entry in row.triage]


def _take_over_progress(task: TaskRow, ticket: TicketRecord) -> None:
    """Give a task the pause and the logged time that the file states."""
    if ticket.stage is Stage.PAUSED:
        task.status = Status.PAUSED
    task.logged_minutes = ticket.actual_minutes or 0
    # Work that has overrun its estimate says nothing of what is left.
    if task.logged_minutes < task.estimate_minutes:
        task.remaining_minutes -= task.logged_minutes
