"""The answer of a dry run."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, Self

from app.domain.access import Principal
from app.services.tickets.delays import warnings_of
from app.services.tickets.previews import Effect, effects
from app.store.tables.history import EventRow
from app.web.views.base import View
from app.web.views.tickets import Move, moves_shown_to


class PreviewedMove(Move):
    becomes_late: bool
    """It was planned to be in time, and would end after `due_at` or be left unassigned."""
    planned_finish: datetime | None
    due_at: datetime | None
    warnings: list[str]

    @classmethod
    def of_effect(cls, effect: Effect) -> Self:
        return cls.of(
            effect.ticket,
            ticket_id=effect.ticket.id,
            tasks=effect.moves,
            becomes_late=effect.becomes_late,
            warnings=[each["text"] for each in warnings_of(effect.ticket)],
        )

    def shown_to(self, principal: Principal) -> Self:
        shown = super().shown_to(principal)
        return shown if principal.sees_pay else shown.model_copy(update={"warnings": []})


class Preview(View):
    """What would happen. Nothing was stored."""

    dry_run: Literal[True] = True
    moved: list[PreviewedMove]
    """Each ticket that would move or become late, the one that was changed included."""
    late: list[int]
    """The ids of those that would become late."""

    @classmethod
    def of_events(cls, events: Iterable[EventRow]) -> Self:
        return cls._of_moves([PreviewedMove.of_effect(effect) for effect in effects(events)])

    def shown_to(self, principal: Principal) -> Self:
        return self._of_moves(moves_shown_to(principal, self.moved))

    @classmethod
    def _of_moves(cls, moved: list[PreviewedMove]) -> Self:
        return cls(moved=moved, late=[move.ticket_id for move in moved if move.becomes_late])
