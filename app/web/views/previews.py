"""The answer of a dry run."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, Self

from app.context import Context
from app.domain.access import Principal
from app.services.tickets.previews import effects, forecast_changes, new_warnings
from app.store.tables.history import EventRow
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


class Preview(View):
    """What a change would do. Nothing was stored."""

    dry_run: Literal[True] = True
    moved: list[PreviewedMove]
    """Each ticket that would move or become late, the one that was changed included."""
    late: list[int]
    """The ids of those that would become late by the plan."""
    forecasts: list[PreviewedForecast]
    """The forecast of each ticket that would move, or would become likely to be late."""

    @classmethod
    def of_dry_run(cls, context: Context, events: Iterable[EventRow]) -> Self:
        """Describe the dry run that is under way, which has recorded these events."""
        found = effects(events)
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
            if change.ticket_id in moved_ids or change.becomes_likely_late
        ]
        return cls._of_parts(moved, forecasts)

    def shown_to(self, principal: Principal) -> Self:
        visible = [each for each in self.forecasts if principal.client_id in (None, each.client_id)]
        return self._of_parts(moves_shown_to(principal, self.moved), visible)

    @classmethod
    def _of_parts(cls, moved: list[PreviewedMove], forecasts: list[PreviewedForecast]) -> Self:
        late = [move.ticket_id for move in moved if move.becomes_late]
        return cls(moved=moved, late=late, forecasts=forecasts)


def net_moves(events: Iterable[EventRow]) -> list[Move]:
    """List each moved ticket once, with where it was at first and where it ended up."""
    return [
        Move.of(effect.ticket, ticket_id=effect.ticket.id, tasks=effect.moves)
        for effect in effects(events)
    ]
