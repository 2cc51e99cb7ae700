"""Keeping our ticket in step with the sender's.

Only what differs from the last snapshot is applied. That makes repeats and echoes harmless, and
lets a manager's change here stand until somebody changes the same thing there.
"""

from dataclasses import dataclass

from sqlalchemy import select

from app.context import Context
from app.integrations.connections import mapping_of
from app.integrations.incoming.bodies import UnreadableError
from app.integrations.incoming.mapping import ENDED, State
from app.integrations.incoming.matching import find_client
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.updates import Heard, Update
from app.live_plan.lock import lock_plan
from app.schemas.tickets import TicketDraft
from app.services.tickets import intake
from app.store.tables.connections import ConnectionRow, DeliveryStatus, LinkRow
from app.store.tables.imports import ImportedTicketRow
from app.store.tables.tickets import TicketRow

_DRAFTED = {"title", "description", "priority", "labels", "skill", "estimate_minutes", "created_at"}
_AS_OPENED: dict[str, object] = {
    "state": State.OPEN,
    "assignee": [],
    "responded_at": None,
    "spent_minutes": None,
}
_NO_SENDER: dict[str, object] = {"email": None, "organizations": []}


@dataclass(frozen=True, slots=True)
class Outcome:
    status: DeliveryStatus
    reason: str
    ticket_id: int | None = None


def follow(
    context: Context,
    connection: ConnectionRow,
    snapshot: Snapshot,
    *,
    client_id: int | None = None,
    is_live: bool = False,
) -> Outcome:
    """`is_live` says that the snapshot was read after our last write to that ticket."""
    # The lock also makes the second of two first events wait, and find the link of the first.
    roster = lock_plan(context).roster
    mapping = mapping_of(connection)
    link = _link(context, connection, snapshot)
    seen = Snapshot.model_validate(link.seen)
    is_overtaken = snapshot.is_older_than(seen)
    if snapshot.is_reply or (is_overtaken and link.ticket_id is not None):
        current = seen
    else:
        current = _merged(seen, snapshot, follow_description=mapping.follow_description)
    responses = filter(None, (seen.responded_at, snapshot.responded_at))
    current = current.model_copy(update={"responded_at": min(responses, default=None)})
    heard = Heard(connection, mapping, link, snapshot, is_live)
    if link.ticket_id is not None:
        if report := Update(context, heard, seen, current).apply():
            return Outcome(DeliveryStatus.APPLIED, " ".join(report), link.ticket_id)
        reason = "A newer delivery came first." if is_overtaken else "Nothing changed."
        return Outcome(DeliveryStatus.IGNORED, reason, link.ticket_id)

    link.seen = current.model_dump(mode="json")
    if snapshot.is_reply:
        return Outcome(DeliveryStatus.IGNORED, "It answers a ticket that is not booked here.")
    if current.state in ENDED:
        return Outcome(DeliveryStatus.IGNORED, "It was closed before it was ever booked.")
    if current.title is None:
        raise UnreadableError("The path for title finds nothing.")
    if client_id is None:
        client_id = link.client_id = find_client(roster, mapping, current) or connection.client_id
    if client_id is None:
        return Outcome(DeliveryStatus.UNPLACED, f"No client matches {current.sender or 'it'}.")
    opened = current.model_copy(update=_AS_OPENED)
    if moved := _imported_under_another_key(context, connection, current):
        link.ticket_id, link.client_id = moved.id, moved.client_id
        opening = "Linked to the ticket that was imported before it moved."
        opened = opened.model_copy(update={"reference": moved.external_id, **_NO_SENDER})
    else:
        link.ticket_id, opening = _open(context, connection, current, client_id)
    report = Update(context, heard, opened, current).apply()
    return Outcome(DeliveryStatus.APPLIED, " ".join([opening, *report]), link.ticket_id)


def _link(context: Context, connection: ConnectionRow, snapshot: Snapshot) -> LinkRow:
    key = {"connection_id": connection.id, "remote_id": snapshot.id}
    link = context.session.scalar(select(LinkRow).filter_by(**key).with_for_update())
    if link is None:
        link = LinkRow(**key, seen={}, held=False)
        context.session.add(link)
    return link


def _merged(seen: Snapshot, snapshot: Snapshot, *, follow_description: bool) -> Snapshot:
    older, newer = (snapshot, seen) if snapshot.is_older_than(seen) else (seen, snapshot)
    kept = ["created_at"] if follow_description else ["created_at", "description"]
    first_words = older.model_dump(include=set(kept), exclude_none=True)
    return newer.over(older).model_copy(update=first_words)


def _open(
    context: Context, connection: ConnectionRow, snapshot: Snapshot, client_id: int
) -> tuple[int, str]:
    external_id = snapshot.reference or snapshot.id
    same = select(TicketRow).filter_by(client_id=client_id, external_id=external_id)
    if (known := context.session.scalar(same)) is not None:
        if _is_same_ticket(context, known, snapshot):
            return known.id, "Linked to the ticket that has this external id."
        # Two helpdesks can both have a ticket 41.
        external_id = f"{external_id}@{connection.id}"
    fields = snapshot.model_dump(include=_DRAFTED, exclude_none=True)
    draft = TicketDraft(client_id=client_id, external_id=external_id, **fields)
    ticket = intake.submit(context, draft).ticket
    context.session.flush()  # Before the link refers to it.
    return ticket.id, "Made a ticket."


def _imported_under_another_key(
    context: Context, connection: ConnectionRow, snapshot: Snapshot
) -> TicketRow | None:
    query = select(TicketRow).where(TicketRow.external_id != (snapshot.reference or snapshot.id))
    query = query.join(ImportedTicketRow).filter_by(source=connection.preset, source_id=snapshot.id)
    tickets = context.session.scalars(query).all()
    return next((each for each in tickets if _is_same_ticket(context, each, snapshot)), None)


def _is_same_ticket(context: Context, ticket: TicketRow, snapshot: Snapshot) -> bool:
    """As it is when the backlog was imported before the helpdesk was connected."""
    is_linked = context.session.scalar(select(LinkRow.id).filter_by(ticket_id=ticket.id))
    return not is_linked and ticket.title.split() == (snapshot.title or "").split()
