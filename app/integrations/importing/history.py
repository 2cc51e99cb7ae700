"""Stores finished tickets in bulk. They take no part in the plan, so it is not locked."""

from collections.abc import Callable, Sequence

from app.context import Context
from app.domain.life_cycle import Status
from app.integrations.importing.directory import Directory
from app.integrations.importing.layouts import Stage
from app.integrations.importing.ticket_rows import TicketRecord
from app.integrations.importing.writing import BATCH, NewTicket, time_logs, write_tickets
from app.live_plan.explaining.summary import summarise
from app.schemas.tickets import ONLY_TASK
from app.store.bulk import BulkWriter
from app.store.tables.base import Json
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets.task_rows import stated_columns
from app.use_cases.triage.filling import Triage, Triager


def store_history(
    context: Context,
    directory: Directory,
    triager: Triager,
    tickets: Sequence[TicketRecord],
    import_id: int,
    advance: Callable[[int], None],
) -> None:
    """Copy finished tickets into the tables, in batches."""
    with BulkWriter(context.session) as writer:
        for start in range(0, len(tickets), BATCH):
            records = tickets[start : start + BATCH]
            batch = [_Finished(context, directory, triager, one).rows() for one in records]
            write_tickets(context, writer, batch, import_id)
            advance(len(batch))


class _Finished:
    """Builds the rows of one finished ticket.

    A missing date is taken from its nearest other date.
    """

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

    def rows(self) -> NewTicket:
        logs = time_logs(self.record, self.directory, self.closed)
        return NewTicket(self.record, self._ticket(), [self._task()], logs)

    def _ticket(self) -> Json:
        due = self.record.due_at
        return {
            **stated_columns(self.draft),
            "status": self.status,
            "created_at": self.created,
            "responded_at": self.started,
            "closed_at": self.closed,
            "pauses": [{"start": self.closed.isoformat()}],
            "due_at": due,
            "breached": due is not None and due < self.closed,
            "summary": summarise(TicketRow(status=self.status, closed_at=self.closed), self.roster),
            "triage": self.triage.filled,
        }

    def _task(self) -> Json:
        skill, is_done = self.triage.skill, self.status is Status.COMPLETED
        people = dict.fromkeys(self.directory.programmers.known(n).id for n in self.record.people)
        return {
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
