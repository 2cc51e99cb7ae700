"""What a change that was tried in a dry run would do to the plan."""

from collections.abc import Iterable
from dataclasses import dataclass

from app.domain.history import EventKind
from app.store.tables.base import Json
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow


@dataclass(frozen=True)
class Effect:
    ticket: TicketRow
    moves: list[Json]
    """For each task that ends up elsewhere: its `key`, `before`, `after` and `reason`."""
    becomes_late: bool


def effects(events: Iterable[EventRow]) -> list[Effect]:
    """One for each ticket that moves or becomes late, however many steps that took."""
    tickets: dict[int, TicketRow] = {}
    moves: dict[int, dict[str, Json]] = {}
    late = set()
    for event in events:
        if (ticket := event.ticket) is None:
            continue
        tickets[ticket.id] = ticket
        if event.kind is EventKind.AT_RISK and ticket.at_risk:
            late.add(ticket.id)
        by_key = moves.setdefault(ticket.id, {})
        for move in event.details.get("moves", ()):
            by_key[move["key"]] = move | {"before": by_key.get(move["key"], move)["before"]}
    found = (
        Effect(ticket, [m for m in moves[id].values() if m["before"] != m["after"]], id in late)
        for id, ticket in sorted(tickets.items())
    )
    return [effect for effect in found if effect.moves or effect.becomes_late]
