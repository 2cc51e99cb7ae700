"""These response models describe what a dry run of a change would do."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal, Self

from pydantic import Field

from app.context import Context
from app.domain.access import Principal
from app.domain.history import EventKind
from app.store.tables.history import EventRow
from app.use_cases.tickets.previews import effects, forecast_changes, new_warnings, tickets_with
from app.web.views.base import View
from app.web.views.tickets import Move, moves_shown_to


class PreviewedMove(Move):
    """A ticket whose bookings would change."""

    becomes_late: bool
    """It was planned to be in time, and would end after `due_at` or be left unassigned."""
    planned_finish: datetime | None
    due_at: datetime | None
    warnings: list[str]
    """The warnings that the change would add to it."""

    def shown_to(self, principal: Principal) -> Self:
        shown = super().shown_to(principal)
        if principal.sees_pay:
            return shown
        return shown.model_copy(update={"warnings": []})


class PreviewedForecast(View):
    """The forecast that a ticket would have after the change."""

    ticket_id: int
    client_id: int
    title: str
    sla_chance_before: float | None
    sla_chance: float | None
    likely_finish: datetime
    safe_finish: datetime
    becomes_likely_late: bool
    """Its chance of meeting its SLA would fall under a half, so it would need a person."""
    endangers_promise: bool
    """Its chance of keeping `promised_date` would fall under a half."""


class PreviewedTicket(View):
    """A ticket that would be made or cancelled."""

    id: int | None
    """Null for one that does not exist yet."""
    client_id: int
    title: str
    created_at: datetime


class Preview(View):
    """What a change would do. Nothing was stored."""

    dry_run: Literal[True] = True
    moved: list[PreviewedMove]
    """Each ticket that would move or become late, the one that was changed included."""
    late: list[int]
    """The ids of those that would become late by the plan."""
    forecasts: list[PreviewedForecast]
    """The forecast of each ticket that would move, or become likely to miss a date."""
    created: list[PreviewedTicket]
    """The tickets that would be made, as by a recurring ticket."""
    cancelled: list[PreviewedTicket]
    """The tickets that would be cancelled."""
    warnings: list[str] = Field([])
    """What the saved record would be warned of, such as an allocation beyond 100%."""

    @classmethod
    def of_dry_run(cls, context: Context, events: Sequence[EventRow]) -> Self:
        """Describe the dry run that is under way, which has recorded these events."""
        created = tickets_with(EventKind.CREATED, events)
        cancelled = tickets_with(EventKind.CANCELLED, events)
        found = [effect for effect in effects(events) if effect.ticket not in created]
        warnings = new_warnings(context, (effect.ticket for effect in found))
        moved = [
            PreviewedMove.of(
                effect.ticket,
                ticket_id=effect.ticket.id,
                tasks=effect.moves,
                becomes_late=effect.becomes_late,
                warnings=warnings[effect.ticket.id],
            )
            for effect in found
        ]
        moved_ids = {move.ticket_id for move in moved}
        forecasts = [
            PreviewedForecast.of(change)
            for change in forecast_changes(context)
            if change.ticket_id in moved_ids
            or change.becomes_likely_late
            or change.endangers_promise
        ]
        return cls(
            moved=moved,
            late=_late(moved),
            forecasts=forecasts,
            created=[PreviewedTicket.of(ticket, id=None) for ticket in created],
            cancelled=[PreviewedTicket.of(ticket) for ticket in cancelled],
        )

    def shown_to(self, principal: Principal) -> Self:
        moved = moves_shown_to(principal, self.moved)
        shown = {"moved": moved, "late": _late(moved)}
        for name in ("forecasts", "created", "cancelled"):
            items = getattr(self, name)
            shown[name] = [each for each in items if principal.client_id in (None, each.client_id)]
        return self.model_copy(update=shown)


def _late(moved: list[PreviewedMove]) -> list[int]:
    return [move.ticket_id for move in moved if move.becomes_late]


def net_moves(events: Iterable[EventRow]) -> list[Move]:
    """List each moved ticket once, with where it was at first and where it ended up."""
    return [
        Move.of(effect.ticket, ticket_id=effect.ticket.id, tasks=effect.moves)
        for effect in effects(events)
    ]
