"""Tells a file's new tickets from those that the studio has, under this id or an earlier one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Text, any_, literal, select
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Session

from app.domain.history import EventKind
from app.integrations.importing.directory import Directory
from app.integrations.importing.report import counted, listed
from app.integrations.importing.text import name_key
from app.integrations.importing.ticket_rows import MADE_UP_ID, TicketRecord
from app.store.tables.connections import ConnectionRow, LinkRow
from app.store.tables.history import EventRow
from app.store.tables.imports import ImportedTicketRow
from app.store.tables.tickets import TicketRow

_ZONE_ALLOWANCE = timedelta(days=1)


class Move(NamedTuple):
    """Names a stored ticket that the file has under another key."""

    ticket_id: int
    former_id: str | None
    record: TicketRecord


@dataclass
class Arrivals:
    """Collects a file's new and moved tickets, each once, however many of its tables have it."""

    new: list[TicketRecord] = field(default_factory=list)
    moved: list[Move] = field(default_factory=list)
    keys: set[tuple[str, int | str]] = field(default_factory=set)

    def __bool__(self) -> bool:
        return bool(self.new or self.moved)


def sort_out(
    session: Session, directory: Directory, tickets: Sequence[TicketRecord], earlier: Arrivals
) -> tuple[Arrivals, list[str]]:
    """Pick out the tickets that are new or have moved, and return them with notes on the others."""
    titles = _stored_titles(session, tickets)
    by_source = _stored_by_source(session, tickets)
    arrivals, retitled = Arrivals(), []
    for ticket in tickets:
        client = directory.clients.find(ticket.client)
        key = (ticket.external_id, client.id if client else name_key(ticket.client))
        stored = by_source.get((ticket.source, ticket.source_id), ())
        same = next((row for row in stored if _is_same(row, ticket)), None)
        if key in titles:
            if name_key(titles[key]) != name_key(ticket.title):
                retitled.append(ticket.external_id)
        elif key in earlier.keys or key in arrivals.keys:
            pass  # The file may call one client by two of its names.
        elif same is None:
            arrivals.new.append(ticket)
        elif ticket.external_id not in _ids_so_far(session, same):
            arrivals.moved.append(Move(same.id, same.external_id, ticket))
        arrivals.keys.add(key)
    notes = list(_lookalikes(session, arrivals.new))
    if retitled:
        notes.append(
            f"Left as they are, though the file has other titles for them: {listed(retitled)}. "
            "If they are other tickets with the same ids, import them for another client."
        )
    return arrivals, notes


def _among(column: Any, values: Iterable[str]) -> ColumnElement[bool]:
    """Return an SQL condition that a column is one of the values, which go as one parameter."""
    condition: ColumnElement[bool] = column == any_(literal(list(values), ARRAY(Text)))
    return condition


def _stored_titles(
    session: Session, tickets: Sequence[TicketRecord]
) -> dict[tuple[str, int | str], str]:
    """Map the external id and client of each ticket that is stored already to its title.

    A ticket that has moved to another client is listed under its former client too.
    """
    same_id = _among(TicketRow.external_id, (ticket.external_id for ticket in tickets))
    former_client = EventRow.details[("changes", "client_id", "before")].as_integer()
    present = select(TicketRow.external_id, TicketRow.client_id, TicketRow.title).where(same_id)
    moved = (
        select(TicketRow.external_id, former_client, TicketRow.title)
        .join_from(TicketRow, EventRow)
        .where(same_id, EventRow.kind == EventKind.CHANGED)
    )
    rows = (row for query in (moved, present) for row in session.execute(query))
    return {(str(external_id), client): title for external_id, client, title in rows}


def _stored_by_source(
    session: Session, tickets: Sequence[TicketRecord]
) -> dict[tuple[str | None, str | None], list[Any]]:
    """Find the stored tickets that an import or a connection knows by one of the file's
    tracker ids.
    """
    found: dict[tuple[str | None, str | None], list[Any]] = {}
    if not (ids := [ticket.source_id for ticket in tickets if ticket.source_id]):
        return found
    facts = (TicketRow.id, TicketRow.external_id, TicketRow.title, TicketRow.created_at)
    imported = (
        select(ImportedTicketRow.source, ImportedTicketRow.source_id, *facts)
        .join_from(ImportedTicketRow, TicketRow)
        .where(_among(ImportedTicketRow.source_id, ids))
    )
    linked = (
        select(ConnectionRow.preset, LinkRow.remote_id, *facts)
        .join_from(LinkRow, ConnectionRow)
        .join_from(LinkRow, TicketRow)
        .where(_among(LinkRow.remote_id, ids))
    )
    for row in (*session.execute(linked), *session.execute(imported)):
        found.setdefault((row[0], row[1]), []).append(row)
    return found


def _is_same(stored: Any, ticket: TicketRecord) -> bool:
    """Say whether a stored ticket with the same tracker id is really this one.

    Every Jira site has an issue 10001, so the title or the minute of creation must agree too.
    """
    created: datetime = stored.created_at
    apart = abs(created - (ticket.created_at or created))
    if name_key(stored.title) == name_key(ticket.title):
        return apart <= _ZONE_ALLOWANCE
    return ticket.created_at is not None and apart < timedelta(minutes=1)


def _ids_so_far(session: Session, stored: Any) -> set[str | None]:
    """Return every external id that a stored ticket has had."""
    former = EventRow.details[("changes", "external_id", "before")].as_string()
    changes = select(former).where(
        EventRow.ticket_id == stored.id, EventRow.kind == EventKind.CHANGED
    )
    return {stored.external_id, *session.scalars(changes)}


def _lookalikes(session: Session, new: Sequence[TicketRecord]) -> Iterator[str]:
    """Yield a warning if new tickets have the titles of some that were imported without ids."""
    titles = (ticket.title for ticket in new if not ticket.external_id.startswith(MADE_UP_ID))
    unnumbered = select(TicketRow.title).where(
        TicketRow.external_id.startswith(MADE_UP_ID), _among(TicketRow.title, titles)
    )
    if found := list(dict.fromkeys(session.scalars(unnumbered))):
        yield (
            f'{counted(len(found), "title")}, such as "{found[0][:60]}", also came in an earlier '
            "import that had no ids. If they are the same tickets, undo one of the two imports."
        )
