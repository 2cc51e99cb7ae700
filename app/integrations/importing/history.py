"""Stores finished tickets in bulk. They take no part in the plan, so it is not locked."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from app.context import Context
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.integrations.importing.layouts import Stage
from app.integrations.importing.names import Directory
from app.integrations.importing.ticket_rows import TicketRecord
from app.live_plan.roster import load_roster
from app.live_plan.summary import summarise
from app.schemas.tickets import ONLY_TASK
from app.services.triage.current import load_rulebook
from app.services.triage.filling import Triage, Triager
from app.store.bulk import BulkWriter
from app.store.tables.base import Json
from app.store.tables.history import EventRow, TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow

BATCH = 2_000
IMPORTED = "Imported from a file."


def store_history(
    context: Context,
    directory: Directory,
    tickets: Sequence[TicketRecord],
    advance: Callable[[int], None],
) -> None:
    # Rules and defaults only: a model's guesses must not come back to it as history.
    triager = Triager(load_roster(context.session, context.now), load_rulebook(context.session))
    with BulkWriter(context.session) as writer:
        for start in range(0, len(tickets), BATCH):
            batch = [
                _Finished(context, directory, triager, t) for t in tickets[start : start + BATCH]
            ]
            ticket_ids = writer.add_numbered(TicketRow, [one.ticket() for one in batch])
            tasks = [one.task(number) for one, number in zip(batch, ticket_ids, strict=True)]
            task_ids = writer.add_numbered(TaskRow, tasks)
            logs = (one.time_logs(number) for one, number in zip(batch, task_ids, strict=True))
            writer.add(TimeLogRow, [log for some in logs for log in some])
            writer.add(EventRow, [_creation(context, number) for number in ticket_ids])
            advance(len(batch))


def time_logs(
    ticket: TicketRecord, directory: Directory, task_id: int, at: datetime
) -> Iterator[Json]:
    for name, minutes in ticket.work:
        if minutes is not None:
            yield {
                "task_id": task_id,
                "client_id": directory.clients.known(ticket.client).id,
                "programmer_id": name and directory.programmers.known(name).id,
                "at": at,
                "minutes": minutes,
                "note": IMPORTED,
            }


def _creation(context: Context, ticket_id: int) -> Json:
    return {
        "ticket_id": ticket_id,
        "at": context.now,
        "actor": context.actor,
        "kind": EventKind.CREATED,
        "reason": IMPORTED,
        "details": {},
    }


class _Finished:
    """The rows of one finished ticket. A date that is missing takes its nearest neighbour."""

    def __init__(
        self, context: Context, directory: Directory, triager: Triager, record: TicketRecord
    ) -> None:
        self.record, self.directory, self.roster = record, directory, triager.roster
        self.draft = record.draft(directory.clients.known(record.client).id)
        self.triage: Triage = triager.triage(self.draft)
        self.status = Status.COMPLETED if record.stage is Stage.DONE else Status.CANCELLED
        self.created = record.created_at or record.started_at or record.completed_at or context.now
        self.closed = record.completed_at or max(record.started_at or self.created, self.created)
        self.started = record.started_at and min(max(record.started_at, self.created), self.closed)

    def ticket(self) -> Json:
        due = self.record.due_at
        return {
            "client_id": self.draft.client_id,
            "external_id": self.draft.external_id,
            "title": self.draft.title,
            "description": self.draft.description,
            "labels": self.draft.labels,
            "priority": self.draft.priority,
            "status": self.status,
            "created_at": self.created,
            "responded_at": self.started,
            "closed_at": self.closed,
            "pauses": [{"start": self.closed.isoformat()}],
            "due_by": due,
            "due_at": due,
            "breached": due is not None and due < self.closed,
            "summary": summarise(TicketRow(status=self.status, closed_at=self.closed), self.roster),
            "triage": self.triage.filled,
        }

    def task(self, ticket_id: int) -> Json:
        skill, is_done = self.triage.skill, self.status is Status.COMPLETED
        people = dict.fromkeys(self.directory.programmers.known(n).id for n in self.record.people)
        return {
            "ticket_id": ticket_id,
            "key": ONLY_TASK,
            "status": self.status,
            "estimate_minutes": self.triage.estimate_minutes,
            "remaining_minutes": self.triage.estimate_minutes,
            "logged_minutes": self.record.actual_minutes or 0,
            "needs": [{"skill": skill, "level": 1, "count": 1}],
            "crew": [{"programmer_id": person, "skill": skill} for person in people],
            "started_at": self.started,
            "start": (self.started or self.closed) if is_done else None,
            "end": self.closed if is_done else None,
        }

    def time_logs(self, task_id: int) -> Iterator[Json]:
        return time_logs(self.record, self.directory, task_id, self.closed)
