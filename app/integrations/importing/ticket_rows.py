"""Reads the rows of a backlog or a history."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from typing import Annotated

from pydantic import Field

from app.domain.policy import Priority
from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.headers import split_pairs
from app.integrations.importing.layouts import PRIORITIES, STAGES, Layout, Stage
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.rows import Row, Rows
from app.integrations.importing.text import keyword, name_key
from app.schemas.fields import MAX_ESTIMATE_MINUTES, Draft, Estimate, Line, Name, Text, Word
from app.schemas.tickets import TicketDraft
from app.store.tables.base import Json

NO_CLIENT = "No client"
_END_OF_DAY = time(23, 59, 59)
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0")
_ROUNDED_NUMBER = re.compile(r"\d[.,]\d+E\+\d\d")

Work = tuple[str | None, int | None]
"""Who worked on a ticket, and for how many minutes; either may be unknown."""


@dataclass(slots=True)
class TicketRecord:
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
    """What intake would demand later, when the row and column are no longer at hand."""

    id: Name
    client: Name
    title: Line
    description: Text
    labels: list[Name] = Field(max_length=100)
    skill: Word | None
    estimate: Estimate | None
    programmer: Name | None
    actual: Annotated[int, Field(le=10 * MAX_ESTIMATE_MINUTES)] | None


class Vocabulary:
    """What status and priority words mean: the usual, then the layout's, then the person's."""

    def __init__(self, layout: Layout, options: ImportOptions) -> None:
        self.stages = {**STAGES, **layout.stages}
        self.priorities = {**PRIORITIES, **layout.priorities}
        self.other_stage = layout.other_stage
        for word, meaning in split_pairs(options.value, "--value", "WORD=MEANING"):
            if keyword(meaning) in tuple(Stage):
                self.stages[keyword(word)] = Stage(keyword(meaning))
            elif keyword(meaning) in tuple(Priority):
                self.priorities[keyword(word)] = Priority(keyword(meaning))
            else:
                known = ", ".join([*Stage, *Priority])
                raise RefusedFileError.because(f'--value: "{meaning}" is not one of {known}.')


def read_tickets(rows: Rows, options: ImportOptions) -> list[TicketRecord]:
    vocabulary = Vocabulary(rows.table.layout, options)
    tickets: dict[tuple[str, str], TicketRecord] = {}
    twins: Counter[str] = Counter()
    for row in rows:
        ticket = _read_ticket(row, vocabulary, options.client or NO_CLIENT)
        ticket.external_id = ticket.external_id or _fingerprint(ticket, twins)
        if row.validated(_Limits, _limited(ticket), {}):
            first = tickets.setdefault((name_key(ticket.client), ticket.external_id), ticket)
            if first is not ticket:
                _merge(first, ticket, row, rows.table.notes)
    return list(tickets.values())


def _read_ticket(row: Row, vocabulary: Vocabulary, default_client: str) -> TicketRecord:
    created, completed = row.past_moment("created"), row.past_moment("completed")
    stage = row.choice("status", vocabulary.stages, vocabulary.other_stage)
    stage = stage or (Stage.DONE if completed else Stage.OPEN)
    if stage in (Stage.DONE, Stage.CANCELLED):
        completed = _not_before_creation(completed or row.past_moment("updated"), created, row)
    else:
        completed = None
    work = (row.person("programmer"), row.minutes("actual"))
    return TicketRecord(
        row=row.number,
        external_id=_read_id(row),
        client=row.text("client") or default_client,
        title=" ".join(row.required("title").split()),
        description=row.text("description") or "",
        priority=row.choice("priority", vocabulary.priorities) or Priority.NORMAL,
        stage=stage,
        skill=row.text("skill"),
        labels=row.items("labels"),
        estimate_minutes=row.minutes("estimate"),
        created_at=created,
        started_at=row.past_moment("started"),
        completed_at=completed,
        due_at=row.moment("due", _END_OF_DAY),
        work=[work] if any(work) else [],
    )


def _limited(ticket: TicketRecord) -> Json:
    return {
        "id": ticket.external_id,
        "client": ticket.client,
        "title": ticket.title,
        "description": ticket.description,
        "labels": ticket.labels,
        "skill": ticket.skill,
        "estimate": ticket.estimate_minutes,
        "programmer": next(iter(ticket.people), None),
        "actual": ticket.actual_minutes,
    }


def _not_before_creation(
    completed: datetime | None, created: datetime | None, row: Row
) -> datetime | None:
    if completed is None or created is None:
        return completed
    # A date without a time is read as midnight, which may fall before that day's creation.
    if completed <= created - timedelta(days=1):
        row.fault("completed", "The ticket is completed before it was created.")
    return max(completed, created)


def _read_id(row: Row) -> str:
    text = row.text("id") or ""
    if _ROUNDED_NUMBER.fullmatch(text):
        row.fault("id", f'"{text}" was rounded by a spreadsheet. Format the column as text.')
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def _fingerprint(ticket: TicketRecord, twins: Counter[str]) -> str:
    """An id for a row that has none, which is the same when the file is imported again."""
    created = ticket.created_at.isoformat() if ticket.created_at else ""
    content = f"{name_key(ticket.client)}\n{keyword(ticket.title)}\n{created}"
    digest = hashlib.sha256(content.encode()).hexdigest()[:16]
    twins[digest] += 1
    return f"import-{digest}-{twins[digest]}"


def _merge(first: TicketRecord, later: TicketRecord, row: Row, notes: list[str]) -> None:
    """A ticket may have a row for each person who worked on it."""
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
