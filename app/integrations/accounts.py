"""Matches a helpdesk's accounts to programmers, or marks them as no programmer's."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from pydantic import ValidationError
from sqlalchemy import select

from app.context import Context
from app.domain.errors import InvalidError, RefusalError
from app.integrations import connections
from app.integrations.incoming.bodies import UnreadableError
from app.integrations.incoming.following import follow
from app.integrations.incoming.matching import find_programmer, is_non_programmer
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.work_done import attribute_time_entries
from app.integrations.vendors.helpdesk import Account
from app.live_plan.loading.roster import Roster, load_roster
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.outbox import requeue_failures
from app.store.queries import find_ticket
from app.store.tables.connections import ConnectionRow, LinkRow
from app.store.tables.history import TimeLogRow
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.references import require_serving


@dataclass(frozen=True, slots=True)
class UnmatchedAccount:
    """A helpdesk account that is neither matched to a programmer nor marked as no programmer's."""

    account: str
    name: str | None
    email: str | None
    suggested_programmer_id: int | None
    """The one programmer of the same name."""


def unmatched(
    context: Context, connection: ConnectionRow, others: Iterable[Account] = ()
) -> list[UnmatchedAccount]:
    """List the accounts that nobody has said whose they are, of open tickets and of `others`."""
    roster, mapping = load_roster(context.session, context.now), connections.mapping_of(connection)
    holders = [_holder(snapshot) for snapshot in _held(context, connection)]
    by_id = {account.id.casefold(): account for account in (*holders, *others)}
    found = []
    for account in by_id.values():
        names = [name for name in (account.id, account.email) if name]
        if not (find_programmer(roster, mapping, names) or is_non_programmer(mapping, names)):
            namesake = _namesake(roster, account.name)
            found.append(UnmatchedAccount(account.id, account.name, account.email, namesake))
    return found


def link(
    context: Context, connection_id: int, account: str, programmer_id: int | None
) -> ConnectionRow:
    """Say whose account it is, or with None that it is no programmer's.

    The open tickets that it holds become that programmer's, or else leave the plan.
    """
    lock_plan(context)
    connection = connections.find_connection(context.session, connection_id)
    require_serving(context, ProgrammerRow, "programmer_id", programmer_id)
    account = account.strip().casefold()
    if not account:
        raise InvalidError("account", "must not be empty")
    mapping = connections.mapping_of(connection)
    programmers = {name: who for name, who in mapping.programmers.items() if name != account}
    non_programmers = [name for name in mapping.non_programmers if name != account]
    if programmer_id is None:
        non_programmers.append(account)
    else:
        programmers[account] = programmer_id
    connection.mapping = connection.mapping | {"programmers": programmers}
    if non_programmers != mapping.non_programmers:
        connection.mapping = connection.mapping | {"non_programmers": non_programmers}
    connection.version += 1
    follow_accounts(context, connection)
    requeue_failures(context, connection)
    return connection


def follow_accounts(context: Context, connection: ConnectionRow) -> None:
    """Apply a change in whose the accounts are to the tickets and time entries that they have."""
    mapping = connections.mapping_of(connection)
    links = select(LinkRow).filter_by(connection_id=connection.id).order_by(LinkRow.id)
    open_links = links.outerjoin(TicketRow).where(TicketRow.closed_at.is_(None))
    for each in context.session.scalars(open_links).all():
        seen = Snapshot.model_validate(each.seen)
        is_remarked = seen.is_with_non_programmer != is_non_programmer(mapping, seen.assignee)
        if seen.assignee and (each.held or is_remarked):
            with suppress(UnreadableError, ValidationError, RefusalError), context.savepoint():
                follow(context, connection, seen, read_at=context.now)
    without_person = select(TaskRow.ticket_id).join(TimeLogRow)
    without_person = without_person.where(TimeLogRow.programmer_id.is_(None))
    for each in context.session.scalars(links.where(LinkRow.ticket_id.in_(without_person))).all():
        assert each.ticket_id is not None
        entries = Snapshot.model_validate(each.seen).time_entries or []
        attribute_time_entries(
            context, find_ticket(context.session, each.ticket_id), mapping, entries
        )


def _held(context: Context, connection: ConnectionRow) -> Iterator[Snapshot]:
    """Yield the open tickets that the helpdesk has given to somebody whom the plan cannot use."""
    query = select(LinkRow.seen).filter_by(connection_id=connection.id, held=True)
    query = query.join(TicketRow).where(TicketRow.closed_at.is_(None)).order_by(LinkRow.id)
    snapshots = map(Snapshot.model_validate, context.session.scalars(query).all())
    return (snapshot for snapshot in snapshots if snapshot.assignee)


def _holder(snapshot: Snapshot) -> Account:
    email = next((name for name in snapshot.assignee if "@" in name), None)
    return Account(snapshot.assignee[0], snapshot.assignee_name, email)


def _namesake(roster: Roster, name: str | None) -> int | None:
    words = (name or "").casefold().split()
    serving = (row for row in roster.programmers.values() if row.retired_at is None)
    fitting = [row.id for row in serving if row.name.casefold().split() == words]
    return fitting[0] if len(fitting) == 1 else None
