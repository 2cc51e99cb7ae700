"""Reads the rows of a backlog or a history."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Annotated

from pydantic import Field

from app.domain.notation.text import narrow
from app.domain.policy import Priority
from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.layouts import COMMON, Layout, Stage
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.rows import Row, Rows
from app.integrations.importing.text import keyword, letters, name_key
from app.schemas.fields import MAX_ESTIMATE_MINUTES, Draft, Estimate, Line, Name, Text, Word
from app.schemas.tickets import TicketDraft
from app.store.tables.base import Json

NO_CLIENT = "No client"
MADE_UP_ID = "import-"
"""How the id of a row that had none begins."""
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0")
_SPACED_NUMBER = re.compile(r"\d{1,3}(?: \d{3})+")
_ROUNDED_NUMBER = re.compile(r"\d[.,]\d+E\+\d\d")

Work = tuple[str | None, int | None]
"""Who worked on a ticket, and for how many minutes; either may be unknown."""


@dataclass(slots=True)
class TicketRecord:
    """Holds one ticket as a file states it, with names in place of ids."""

    row: int
    external_id: str
    client: str
    title: str
    description: str
    priority: Priority
    stage: Stage
    skill: str | None
    labels: list[str]
    estimate_minutes: int | None
    created_at: datetime | None
    started_at: datetime | None
    completed_at: datetime | None
    due_at: datetime | None
    work: list[Work]
    source: str | None = None
    source_id: str | None = None
    """The id that its tracker keeps when the ticket moves and gets another key."""
    project_key: str | None = None
    closed_by_update: bool = False
    """It is finished but has no date for that, so `completed_at` is its last update."""

    @property
    def is_open(self) -> bool:
        return self.stage in (Stage.OPEN, Stage.PAUSED)

    @property
    def people(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self.work if name))

    @property
    def actual_minutes(self) -> int | None:
        return sum(minutes or 0 for _, minutes in self.work) or None

    def draft(self, client_id: int) -> TicketDraft:
        return TicketDraft(
            client_id=client_id,
            external_id=self.external_id,
            title=self.title,
            description=self.description,
            labels=self.labels,
            priority=self.priority,
            skill=self.skill,
            estimate_minutes=self.estimate_minutes,
            created_at=self.created_at,
            due_by=self.due_at,
        )


class _Limits(Draft):
    """Holds a row to intake's limits now, while its number and columns can still be named."""

    id: Name
    client: Name
    title: Line
    description: Text
    labels: list[Name] = Field(max_length=100)
    skill: Word | None
    estimate: Estimate | None
    programmer: list[Name] = Field(max_length=100)
    source_id: Name | None
    actual: Annotated[int, Field(le=10 * MAX_ESTIMATE_MINUTES)] | None


class Vocabulary:
    """Maps status and priority words to their meanings. The options overrule the layout's words."""

    def __init__(self, layout: Layout, options: ImportOptions) -> None:
        self.stages = {**COMMON.stages, **layout.stages}
        self.priorities = {**COMMON.priorities, **layout.priorities}
        for pair in options.value:
            word, _, meaning = (part.strip() for part in pair.rpartition("="))
            if not (word and meaning):
                raise RefusedFileError.because(f'--value takes WORD=MEANING, not "{pair}".')
            if keyword(meaning) in tuple(Stage):
                self.stages[keyword(word)] = Stage(keyword(meaning))
            elif keyword(meaning) in tuple(Priority):
                self.priorities[keyword(word)] = Priority(keyword(meaning))
            else:
                known = ", ".join([*Stage, *Priority])
                raise RefusedFileError.because(f'--value: "{meaning}" is not one of {known}.')


def read_tickets(rows: Rows, options: ImportOptions) -> list[TicketRecord]:
    """Read a table's tickets, merging the rows that share a client and an id."""
    vocabulary = Vocabulary(rows.table.layout, options)
    renamed = _client_names(options)
    tickets: dict[tuple[str, str], TicketRecord] = {}
    twins: Counter[str] = Counter()
    for row in rows:
        ticket = _read_ticket(row, rows.table.layout, vocabulary, options.client or NO_CLIENT)
        ticket.client = renamed.get(name_key(ticket.client), ticket.client)
        ticket.external_id = ticket.external_id or _fingerprint(ticket, twins)
        if row.validated(_Limits, _limited(ticket), {}):
            first = tickets.setdefault((name_key(ticket.client), ticket.external_id), ticket)
            if first is not ticket:
                _merge(first, ticket, row, rows.table.notes)
    return list(tickets.values())


def _client_names(options: ImportOptions) -> dict[str, str]:
    """Map each name that `same_client` mentions to the client that it stands for."""
    names = {}
    for pair in options.same_client:
        written, _, client = (part.strip() for part in pair.partition("="))
        if not (written and client):
            raise RefusedFileError.because(f'--same-client takes NAME=CLIENT, not "{pair}".')
        names[name_key(written)] = client
    return names


def _read_ticket(
    row: Row, layout: Layout, vocabulary: Vocabulary, default_client: str
) -> TicketRecord:
    external_id, labels = _read_id(row, "id"), row.items("labels")
    title = " ".join(row.required("title").split())
    created, closed = row.past_moment("created"), row.past_moment("completed")
    stage = _read_stage(row, layout, vocabulary) or (Stage.DONE if closed else Stage.OPEN)
    if stage is Stage.DONE and any(keyword(one) in layout.cancelling_labels for one in labels):
        stage = Stage.CANCELLED
    completed = None
    # A row whose status is in doubt may be finished, and then its dates must be clear too.
    if stage in (Stage.DONE, Stage.CANCELLED) or not row.sound:
        completed = _not_before_creation(closed or row.past_moment("updated"), created, row)
    return TicketRecord(
        row=row.number,
        external_id=external_id,
        client=row.text("client") or default_client,
        title=title.removesuffix(f" ({external_id})") if layout.id_after_title else title,
        description=row.text("description") or "",
        priority=row.choice("priority", vocabulary.priorities) or Priority.NORMAL,
        stage=stage,
        skill=row.text("skill"),
        labels=labels,
        estimate_minutes=row.minutes("estimate"),
        created_at=created,
        started_at=row.past_moment("started"),
        completed_at=completed,
        due_at=row.due("due"),
        work=_read_work(row),
        source=layout.source,
        source_id=_read_id(row, "source_id") or None,
        project_key=row.text("project_key"),
        closed_by_update=completed is not None and closed is None,
    )


def _read_stage(row: Row, layout: Layout, vocabulary: Vocabulary) -> Stage | None:
    """Read a row's status.

    A "done" tick overrules it, and archived unfinished work is cancelled.
    """
    if row.is_ticked("done_tick"):
        return Stage.DONE
    stage = row.choice("status", vocabulary.stages, layout.other_stage)
    if stage is not Stage.DONE and row.is_ticked("archived_tick"):
        return Stage.CANCELLED
    return stage


def _read_work(row: Row) -> list[Work]:
    """Read who worked on a ticket, and for how long. Time that several share is nobody's."""
    people, minutes = row.people("programmer"), row.minutes("actual")
    if len(people) == 1:
        return [(people[0], minutes)]
    work: list[Work] = [(name, None) for name in people]
    return [*work, (None, minutes)] if minutes else work


def _limited(ticket: TicketRecord) -> Json:
    return {
        "id": ticket.external_id,
        "client": ticket.client,
        "title": ticket.title,
        "description": ticket.description,
        "labels": ticket.labels,
        "skill": ticket.skill,
        "estimate": ticket.estimate_minutes,
        "programmer": ticket.people,
        "source_id": ticket.source_id,
        "actual": ticket.actual_minutes,
    }


def _not_before_creation(
    completed: datetime | None, created: datetime | None, row: Row
) -> datetime | None:
    """Return the closing time, moved up to the creation. A day or more before that is a fault."""
    if completed is None or created is None:
        return completed
    # A date without a time is read as midnight, which may fall before that day's creation.
    if completed <= created - timedelta(days=1):
        row.fault("completed", "The ticket is completed before it was created.")
    return max(completed, created)


def _read_id(row: Row, field: str) -> str:
    """Read an id, undoing what a spreadsheet does to numbers."""
    text = row.text(field) or ""
    if _ROUNDED_NUMBER.fullmatch(text):
        row.fault(field, f'"{text}" was rounded by a spreadsheet. Format the column as text.')
    if _SPACED_NUMBER.fullmatch(text):
        return text.replace(" ", "")
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def _fingerprint(ticket: TicketRecord, twins: Counter[str]) -> str:
    """Make up an id for a row that has none. It is the same when the file is imported again."""
    created = ticket.created_at.isoformat() if ticket.created_at else ""
    content = f"{name_key(ticket.client)}\n{letters(narrow(ticket.title[:200]))}\n{created}"
    digest = hashlib.sha256(content.encode()).hexdigest()[:16]
    twins[digest] += 1
    return f"{MADE_UP_ID}{digest}-{twins[digest]}"


def _merge(first: TicketRecord, later: TicketRecord, row: Row, notes: list[str]) -> None:
    """Add a later row's work to the same ticket's first row. Any other difference is a fault."""
    if later.title != first.title and first.people and set(later.people) - set(first.people):
        notes.append(f"Row {later.row} words the title of row {first.row} anew; the first is kept.")
        later.title = first.title
    if replace(later, row=first.row, work=first.work) != first:
        row.fault(
            "id",
            f'"{first.external_id}" is also in row {first.row}. Rows of one ticket may differ '
            "only in the programmer and the actual time.",
        )
    first.work.extend(work for work in later.work if work not in first.work)
