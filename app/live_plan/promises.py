"""The likely and the safe finish of tickets that have just been booked, until the next forecast."""

from collections.abc import Iterable
from typing import Any

from app.domain.grid import UNIT_MINUTES, time_of
from app.live_plan.cache import LivePlan
from app.scheduling.forecast.promise import Promise, from_plan
from app.store.tables.tickets import TicketRow


def promise_finishes(live: LivePlan, rows: Iterable[TicketRow]) -> None:
    for row in rows:
        if row.planned_finish is not None and (ticket := live.timetable.tickets.get(str(row.id))):
            promise = from_plan(live.studio, ticket, live.now, live.roster.spread)
            for name, value in columns(promise).items():
                setattr(row, name, value)


def columns(promise: Promise) -> dict[str, Any]:
    """A promise as a ticket stores it. Without a queue delay, the worker will replace it."""
    delay = promise.queue_delay
    return {
        "likely_finish": time_of(promise.likely),
        "safe_finish": time_of(promise.safe),
        "sla_chance": promise.on_time,
        "queue_delay_minutes": None if delay is None else delay * UNIT_MINUTES,
    }
