"""Finding our clients and programmers by the names that a sender has for them."""

from collections.abc import Iterable, Iterator

from app.integrations.incoming.mapping import Mapping
from app.integrations.incoming.snapshot import Snapshot
from app.live_plan.roster import Roster
from app.store.tables.roster import ClientRow


def find_client(roster: Roster, mapping: Mapping, snapshot: Snapshot) -> int | None:
    """By the first clue that fits exactly one client."""
    clients = [client for client in roster.clients.values() if client.retired_at is None]
    for candidates in _by_each_clue(clients, mapping, snapshot):
        if len(candidates) == 1:
            return candidates[0].id
    return None


def find_programmer(roster: Roster, mapping: Mapping, names: Iterable[str]) -> int | None:
    by_email = {
        programmer.email.casefold(): programmer.id
        for programmer in roster.programmers.values()
        if programmer.email and programmer.retired_at is None
    }
    known = by_email | mapping.programmers
    return next((known[name] for name in _folded(names) if name in known), None)


def _by_each_clue(
    clients: list[ClientRow], mapping: Mapping, snapshot: Snapshot
) -> Iterator[list[ClientRow]]:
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
    """The address's domain, then those that it is part of."""
    labels = email.rpartition("@")[2].rstrip(">").split(".")
    return [".".join(labels[start:]) for start in range(len(labels) - 1)]


def _folded(names: Iterable[str]) -> list[str]:
    return [name.casefold() for name in names]
