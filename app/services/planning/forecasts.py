"""Replacing intake's quick promises with a simulation of the whole plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sqlalchemy import select, update

from app.context import Context
from app.domain.grid import UNIT_MINUTES, time_of
from app.live_plan.lock import lock_plan
from app.scheduling.dispatch.proposal import placed_only, placements_of
from app.scheduling.forecast.learning import Spread
from app.scheduling.model.problem import Problem
from app.store.tables.tickets import TicketRow

if TYPE_CHECKING:
    from app.scheduling.forecast.monte_carlo import Forecast

_BOOKED = TicketRow.closed_at.is_(None) & TicketRow.planned_finish.is_not(None)


@dataclass(frozen=True)
class Basis:
    problem: Problem
    spread: Spread
    now: int
    version: int


def awaits_forecast(context: Context) -> bool:
    """Whether any ticket has been booked or moved since the last forecast."""
    fresh = select(TicketRow.id).where(_BOOKED, TicketRow.queue_delay_minutes.is_(None))
    return context.session.scalar(fresh.limit(1)) is not None


def take_basis(context: Context) -> Basis:
    live = lock_plan(context)
    return Basis(live.problem(), live.roster.spread, live.now, live.version)


def simulate(basis: Basis) -> Mapping[str, "Forecast"]:
    """It can take seconds, so call it outside any transaction."""
    from app.scheduling.forecast.monte_carlo import forecast  # An API process need not load NumPy.

    problem = placed_only(basis.problem)
    return forecast(problem, placements_of(problem), basis.spread, now=basis.now)


def store(context: Context, basis: Basis, forecasts: Mapping[str, "Forecast"]) -> None:
    """Tickets that changed meanwhile are left for the next time.

    A forecast is nobody's edit, so the ticket keeps its version and no If-Match fails over it.
    """
    lock_plan(context)
    columns = ("id", "likely_finish", "safe_finish", "sla_chance", "queue_delay_minutes")
    unchanged = select(*(getattr(TicketRow, name) for name in columns)).where(
        _BOOKED, TicketRow.schedule_version <= basis.version
    )
    changes = []
    for row in context.session.execute(unchanged):
        if (found := forecasts.get(str(row.id))) is not None:
            chance = None if found.on_time is None else round(found.on_time, 2)
            finishes = time_of(found.likely), time_of(found.safe)
            values = (row.id, *finishes, chance, found.queue_delay * UNIT_MINUTES)
            if values != tuple(row):
                changes.append(dict(zip(columns, values, strict=True)))
    if changes:
        context.session.execute(update(TicketRow), changes)
