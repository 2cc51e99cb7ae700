"""Refreshing the forecast of every open ticket."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sqlalchemy import select, update

from app.context import Context
from app.live_plan.forecasts import load_arrivals, outlook_of
from app.live_plan.lock import lock_plan
from app.live_plan.promises import columns
from app.live_plan.roster import load_settings
from app.scheduling.forecast.outlook import Outlook
from app.scheduling.forecast.promise import Promise
from app.store.tables.tickets import TicketRow

_BOOKED = TicketRow.closed_at.is_(None) & TicketRow.planned_finish.is_not(None)


@dataclass(frozen=True)
class Basis:
    outlook: Outlook
    version: int


def awaits_forecast(context: Context) -> bool:
    """Whether any ticket has been booked or moved since the last forecast."""
    fresh = select(TicketRow.id).where(_BOOKED, TicketRow.queue_delay_minutes.is_(None))
    return context.session.scalar(fresh.limit(1)) is not None


def take_basis(context: Context) -> Basis:
    policy = load_settings(context.session).policy()
    arrivals = load_arrivals(context, policy)
    live = lock_plan(context)
    return Basis(replace(outlook_of(live), arrivals=arrivals), live.version)


def simulate(basis: Basis) -> Mapping[str, Promise]:
    """It can take seconds, so call it outside any transaction."""
    from app.scheduling.forecast.futures import forecast  # It loads numba.

    return forecast(basis.outlook)


def store(context: Context, basis: Basis, promises: Mapping[str, Promise]) -> None:
    """Tickets that changed meanwhile are left for the next time.

    A forecast is nobody's edit, so the ticket keeps its version and no If-Match fails over it.
    """
    lock_plan(context)
    names = ("id", "likely_finish", "safe_finish", "sla_chance", "queue_delay_minutes")
    unchanged = select(*(getattr(TicketRow, name) for name in names)).where(
        _BOOKED, TicketRow.schedule_version <= basis.version
    )
    changes = []
    for row in context.session.execute(unchanged):
        if (promise := promises.get(str(row.id))) is not None:
            values = {"id": row.id} | columns(promise)
            if values != row._asdict():
                changes.append(values)
    if changes:
        context.session.execute(update(TicketRow), changes)
