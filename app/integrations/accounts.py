"""A helpdesk's accounts, and which programmer each one is."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sqlalchemy import select

from app.context import Context
from app.domain.errors import InvalidError
from app.integrations import connections
from app.integrations.incoming.following import follow
from app.integrations.incoming.matching import find_programmer
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.vendors.helpdesk import Account
from app.live_plan.lock import lock_plan
from app.live_plan.outbox import requeue_failures
from app.live_plan.roster import Roster, load_roster
from app.services.references import require_serving
from app.store.queries import find
from app.store.tables.connections import ConnectionRow, LinkRow
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TicketRow


@dataclass(frozen=True, slots=True)
class UnmatchedAccount:
    account: str
    name: str | None
    email: str | None
    suggested_programmer_id: int | None
    """The one programmer of the same name."""


def unmatched(
    context: Context, connection: ConnectionRow, others: Iterable[Account] = ()
) -> list[UnmatchedAccount]:
    """Of the accounts that hold open tickets there, and of `others`, those of no programmer."""
    roster, mapping = load_roster(context.session, context.now), connections.mapping_of(connection)
    holders = [_holder(snapshot) for snapshot in _held(context, connection)]
    by_id = {account.id.casefold(): account for account in (*holders, *others)}
    return [
        UnmatchedAccount(each.id, each.name, each.email, _namesake(roster, each.name))
        for each in by_id.values()
        if find_programmer(roster, mapping, filter(None, (each.id, each.email))) is None
    ]


def link(context: Context, connection_id: int, account: str, programmer_id: int) -> ConnectionRow:
    """Say whose account it is. The open tickets that it holds become that programmer's."""
    lock_plan(context)
    connection = find(context.session, ConnectionRow, connection_id)
    require_serving(context, ProgrammerRow, "programmer_id", programmer_id)
    if not (account := account.strip().casefold()):
        raise InvalidError("account", "must not be empty")
    programmers = connection.mapping.get("programmers", {}) | {account: programmer_id}
    connection.mapping = connection.mapping | {"programmers": programmers}
    connection.version += 1
    for snapshot in _held(context, connection):
        follow(context, connection, snapshot, is_live=True)
    requeue_failures(context, connection)
    return connection


def _held(context: Context, connection: ConnectionRow) -> Iterator[Snapshot]:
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
