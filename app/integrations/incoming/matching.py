"""Translates what a sender says into the studio's terms: its clients, programmers and days."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time

from app.integrations.incoming.mapping import Mapping
from app.integrations.incoming.snapshot import Snapshot
from app.live_plan.loading.roster import Roster
from app.store.tables.roster import ClientRow


def find_client(roster: Roster, mapping: Mapping, snapshot: Snapshot) -> int | None:
    """Return the id of the sender's client, by the first clue that fits exactly one."""
    clients = [client for client in roster.clients.values() if client.retired_at is None]
    for candidates in _by_each_clue(clients, mapping, snapshot):
        if len(candidates) == 1:
            return candidates[0].id
    return None


def find_programmer(roster: Roster, mapping: Mapping, names: Iterable[str]) -> int | None:
    """Return the id of the programmer whose account has one of these names, by map or e-mail."""
    by_email = {
        programmer.email.casefold(): programmer.id
        for programmer in roster.programmers.values()
        if programmer.email and programmer.retired_at is None
    }
    known = by_email | mapping.programmers
    return next((known[name] for name in _folded(names) if name in known), None)


def is_non_programmer(mapping: Mapping, names: Iterable[str]) -> bool:
    """Return whether the account with these names is marked as no programmer's."""
    return not set(mapping.non_programmers).isdisjoint(_folded(names))


def due_by(roster: Roster, client_id: int, snapshot: Snapshot) -> datetime | None:
    """Return the last second of the snapshot's due date, in the client's time zone."""
    if not snapshot.due_date:
        return None
    zone = roster.calendar_of(roster.clients[client_id]).zone
    return datetime.combine(snapshot.due_date, time(23, 59, 59), zone)


def _by_each_clue(
    clients: list[ClientRow], mapping: Mapping, snapshot: Snapshot
) -> Iterator[list[ClientRow]]:
    """Yield the clients that fit each clue about the sender, from the surest clue down."""
    organizations = _folded(snapshot.organizations)
    email = (snapshot.email or "").casefold()
    domains = _domains(email)
    for clue in (*organizations, email, *domains):
        yield [client for client in clients if client.id == mapping.clients.get(clue)]
    for organization in organizations:
        yield [client for client in clients if organization in _folded(client.organizations)]
    for domain in domains:
        yield [client for client in clients if {domain, f"@{domain}"} & set(client.email_domains)]
    for organization in organizations:
        yield [client for client in clients if client.name.casefold() == organization]


def _domains(email: str) -> list[str]:
    """List the address's domain, then those that it is part of."""
    labels = email.rpartition("@")[2].rstrip(">").split(".")
    return [".".join(labels[start:]) for start in range(len(labels) - 1)]


def _folded(names: Iterable[str]) -> list[str]:
    return [name.casefold() for name in names]
