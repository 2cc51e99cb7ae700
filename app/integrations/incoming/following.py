"""Keeps our ticket in step with the sender's.

Only what differs from the last snapshot is applied. That makes repeats and echoes harmless, and
lets a manager's change here stand until somebody changes the same thing there.
"""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import exists, select

from app.context import Context
from app.integrations.connections import mapping_of
from app.integrations.incoming.bodies import UnreadableError
from app.integrations.incoming.mapping import ENDED, State
from app.integrations.incoming.matching import (
    due_by,
    find_client,
    find_programmer,
    is_non_programmer,
)
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.updates import Heard, Update, ask_for_catch_up
from app.live_plan.loading.roster import Roster
from app.live_plan.locking.lock import lock_plan
from app.schemas.tickets import TicketDraft
from app.store.tables.connections import ConnectionRow, DeliveryStatus, LinkRow
from app.store.tables.imports import ImportedTicketRow
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets import intake

_DRAFTED = {"title", "description", "priority", "labels", "skill", "estimate_minutes", "created_at"}
_AS_OPENED: dict[str, object] = {
    "state": State.OPEN,
    "assignee": [],
    "responded_at": None,
    "spent_minutes": None,
    "time_entries": None,
}
"""A ticket is made as if nothing had happened to it yet. What has is then applied as a change."""
_NO_SENDER: dict[str, object] = {"email": None, "organizations": []}


@dataclass(frozen=True, slots=True)
class Outcome:
    """What came of a delivery."""

    status: DeliveryStatus
    reason: str
    ticket_id: int | None = None


def follow(
    context: Context,
    connection: ConnectionRow,
    snapshot: Snapshot,
    *,
    client_id: int | None = None,
    read_at: datetime | None = None,
) -> Outcome:
    """Apply a snapshot to its ticket, or make the ticket, under `client_id` if that is given.

    `read_at` is when we fetched the snapshot, if it is sure to show our writes until then.
    """
    # The lock also makes the second of two first events wait, and find the link of the first.
    roster = lock_plan(context).roster
    mapping = mapping_of(connection)
    link = _link(context, connection, snapshot)
    heard = Heard(connection, mapping, link, snapshot, read_at)
    if snapshot.responder and not _is_staff(context, roster, heard, snapshot.responder):
        ask_for_catch_up(context, connection)
        reason = "Its writer is not known to be one of the staff."
        return Outcome(DeliveryStatus.IGNORED, reason, link.ticket_id)

    seen = Snapshot.model_validate(link.seen)
    current = _current(seen, heard)
    if link.ticket_id is None:
        link.seen = current.model_dump(mode="json")
        return _book(context, roster, heard, current, client_id)
    if report := Update(context, heard, seen, current).apply():
        return Outcome(DeliveryStatus.APPLIED, " ".join(report), link.ticket_id)
    reason = "A newer delivery came first." if snapshot.is_older_than(seen) else "Nothing changed."
    return Outcome(DeliveryStatus.IGNORED, reason, link.ticket_id)


def _current(seen: Snapshot, heard: Heard) -> Snapshot:
    """Combine what was known of the ticket with what the new snapshot says."""
    snapshot, mapping = heard.snapshot, heard.mapping
    is_overtaken = heard.link.ticket_id is not None and snapshot.is_older_than(seen)
    if snapshot.is_reply or is_overtaken:
        current = seen
    else:
        current = _merged(seen, snapshot, follow_description=mapping.follow_description)
    responses = filter(None, (seen.responded_at, snapshot.responded_at))
    derived = {
        "responded_at": min(responses, default=None),
        "is_with_non_programmer": is_non_programmer(mapping, current.assignee),
    }
    return current.model_copy(update=derived)


def _book(
    context: Context, roster: Roster, heard: Heard, current: Snapshot, client_id: int | None
) -> Outcome:
    """Make or find the ticket for a link that has none, if it is work to be planned."""
    connection, link = heard.connection, heard.link
    if heard.snapshot.is_reply:
        return Outcome(DeliveryStatus.IGNORED, "It answers a ticket that is not booked here.")
    if current.state in ENDED:
        return Outcome(DeliveryStatus.IGNORED, "It was closed before it was ever booked.")
    if current.is_with_non_programmer:
        reason = f"It is with {current.assignee_label}, who is no programmer."
        return Outcome(DeliveryStatus.IGNORED, reason)
    if current.title is None:
        raise UnreadableError("The path for title finds nothing.")
    if client_id is None:
        client_id = find_client(roster, heard.mapping, current) or connection.client_id
        link.client_id = client_id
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


def _is_staff(context: Context, roster: Roster, heard: Heard, names: list[str]) -> bool:
    """Return whether an account is matched or marked here, or holds any of the sender's tickets."""
    if find_programmer(roster, heard.mapping, names) or is_non_programmer(heard.mapping, names):
        return True
    held = exists().where(
        LinkRow.connection_id == heard.connection.id,
        LinkRow.seen.contains({"assignee": names[:1]}),
    )
    return bool(context.session.scalar(select(held)))


def _link(context: Context, connection: ConnectionRow, snapshot: Snapshot) -> LinkRow:
    """Lock the link of the snapshot's ticket, or add one if this is the first that we
    hear of it.
    """
    key = {"connection_id": connection.id, "remote_id": snapshot.id}
    link = context.session.scalar(select(LinkRow).filter_by(**key).with_for_update())
    if link is None:
        link = LinkRow(**key, seen={}, held=False)
        context.session.add(link)
    return link


def _merged(seen: Snapshot, snapshot: Snapshot, *, follow_description: bool) -> Snapshot:
    """Lay the newer snapshot over the older, but keep what only the first can say."""
    older, newer = seen, snapshot
    if snapshot.is_older_than(seen):
        older, newer = snapshot, seen
    kept = ["created_at"] if follow_description else ["created_at", "description"]
    first_words = older.model_dump(include=set(kept), exclude_none=True)
    return newer.over(older).model_copy(update=first_words)


def _open(
    context: Context, connection: ConnectionRow, snapshot: Snapshot, client_id: int
) -> tuple[int, str]:
    """Make the ticket, or find it by its external id. Return its id, and a sentence on which."""
    external_id = snapshot.reference or snapshot.id
    same = select(TicketRow).filter_by(client_id=client_id, external_id=external_id)
    if (known := context.session.scalar(same)) is not None:
        if _is_same_ticket(context, known, snapshot):
            return known.id, "Linked to the ticket that has this external id."
        # Two helpdesks can both have a ticket 41.
        external_id = f"{external_id}@{connection.id}"
    fields = snapshot.model_dump(include=_DRAFTED, exclude_none=True)
    fields["due_by"] = due_by(lock_plan(context).roster, client_id, snapshot)
    draft = TicketDraft(client_id=client_id, external_id=external_id, **fields)
    ticket = intake.submit(context, draft).ticket
    context.session.flush()  # Before the link refers to it.
    return ticket.id, "Made a ticket."


def _imported_under_another_key(
    context: Context, connection: ConnectionRow, snapshot: Snapshot
) -> TicketRow | None:
    """Find a ticket that was imported before its issue moved to another project and got
    a new key.
    """
    query = select(TicketRow).where(TicketRow.external_id != (snapshot.reference or snapshot.id))
    query = query.join(ImportedTicketRow).filter_by(source=connection.preset, source_id=snapshot.id)
    tickets = context.session.scalars(query).all()
    return next((each for each in tickets if _is_same_ticket(context, each, snapshot)), None)


def _is_same_ticket(context: Context, ticket: TicketRow, snapshot: Snapshot) -> bool:
    """Return whether an unlinked ticket has the snapshot's title, as an imported one does."""
    is_linked = context.session.scalar(select(LinkRow.id).filter_by(ticket_id=ticket.id))
    return not is_linked and ticket.title.split() == (snapshot.title or "").split()
