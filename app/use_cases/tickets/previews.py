"""Works out what a change that was tried in a dry run would do to the plan and its forecast."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import cast

from sqlalchemy import ARRAY, Integer, any_, literal, select

from app.context import Context
from app.domain.grid import time_of
from app.domain.history import EventKind
from app.live_plan.forecasting.forecasts import forecast_plan
from app.live_plan.forecasting.promises import promise_at_risk
from app.live_plan.locking.lock import lock_plan
from app.scheduling.forecast.loading import is_compiling
from app.scheduling.forecast.promise import ALARM_BELOW, Promise
from app.store.tables.base import Json
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets.delays import warnings_of


@dataclass(frozen=True)
class Effect:
    """What a change does to one ticket's bookings."""

    ticket: TicketRow
    moves: list[Json]
    """For each task that ends up elsewhere: its `key`, `before`, `after` and `reason`."""
    becomes_late: bool


@dataclass(frozen=True)
class ForecastChange:
    """One ticket's forecast after a change, beside the chance that it shows now."""

    ticket_id: int
    client_id: int
    title: str
    sla_chance_before: float | None
    sla_chance: float | None
    likely_finish: datetime
    safe_finish: datetime
    endangers_promise: bool
    """Its promised date was likely to hold, and no longer would be."""

    @property
    def becomes_likely_late(self) -> bool:
        return _is_alarming(self.sla_chance) and not _is_alarming(self.sla_chance_before)


def effects(events: Iterable[EventRow]) -> list[Effect]:
    """Return one effect for each ticket that moves or becomes late, however many steps it took."""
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
            first_move = by_key.get(move["key"], move)
            by_key[move["key"]] = move | {"before": first_move["before"]}
    found = []
    for ticket_id, ticket in sorted(tickets.items()):
        moved = [move for move in moves[ticket_id].values() if move["before"] != move["after"]]
        if moved or ticket_id in late:
            found.append(Effect(ticket, moved, ticket_id in late))
    return found


def tickets_with(kind: EventKind, events: Iterable[EventRow]) -> list[TicketRow]:
    """Return the tickets for which an event of this kind was recorded, each once."""
    tickets = (event.ticket for event in events if event.kind is kind)
    return list({ticket.id: ticket for ticket in tickets if ticket is not None}.values())


def changes_work(events: Sequence[EventRow]) -> bool:
    """Say whether any ticket was moved, made or cancelled."""
    made_or_cancelled = (EventKind.CREATED, EventKind.CANCELLED)
    return any(event.kind in made_or_cancelled for event in events) or bool(effects(events))


def forecast_changes(context: Context) -> list[ForecastChange]:
    """Forecast the plan of the dry run that is under way, and return each booked ticket's figures.

    The list is empty while the forecast is being compiled, just after an install.
    """
    if is_compiling():
        return []
    return compared(context, forecast_plan(context, lock_plan(context)))


def compared(context: Context, forecasts: Mapping[str, Promise]) -> list[ForecastChange]:
    """Set these forecasts, which are by ticket id, beside what their stored tickets show."""
    ticket_ids = literal([int(name) for name in forecasts if name.isdigit()], ARRAY(Integer))
    shown = TicketRow.sla_chance, TicketRow.likely_finish, TicketRow.promised_until
    stored = select(TicketRow.id, TicketRow.client_id, TicketRow.title, *shown)
    stored = stored.where(TicketRow.id == any_(ticket_ids)).order_by(TicketRow.id)
    changes = []
    for row in context.session.execute(stored):
        after = forecasts[str(row.id)]
        likely = time_of(after.likely)
        was_safe = row.promised_until is not None and not promise_at_risk(cast(TicketRow, row))
        change = ForecastChange(
            ticket_id=row.id,
            client_id=row.client_id,
            title=row.title,
            sla_chance_before=row.sla_chance,
            sla_chance=after.on_time,
            likely_finish=likely,
            safe_finish=time_of(after.safe),
            endangers_promise=was_safe and likely > row.promised_until,
        )
        changes.append(change)
    return changes


def new_warnings(context: Context, tickets: Iterable[TicketRow]) -> dict[int, list[str]]:
    """Return, by id, the warnings that a dry run's tickets have and their stored rows do not."""
    after = {ticket.id: [each["text"] for each in warnings_of(ticket)] for ticket in tickets}
    warned = [ticket_id for ticket_id, texts in after.items() if texts]
    stored = select(TicketRow.id, TicketRow.warnings, TicketRow.delay_warning)
    for row in context.session.execute(stored.where(TicketRow.id.in_(warned))):
        known = {row.delay_warning, *(each["text"] for each in row.warnings)}
        after[row.id] = [text for text in after[row.id] if text not in known]
    return after


def _is_alarming(chance: float | None) -> bool:
    return chance is not None and chance < ALARM_BELOW
