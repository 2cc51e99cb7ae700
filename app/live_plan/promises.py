"""The likely and the safe finish of tickets that have just been booked, until the next forecast."""

from collections.abc import Iterable

from app.domain.grid import time_of
from app.live_plan.cache import LivePlan
from app.scheduling.dispatch import promise
from app.store.tables.tickets import TicketRow


def promise_finishes(live: LivePlan, rows: Iterable[TicketRow]) -> None:
    for row in rows:
        if row.planned_finish is not None:
            ticket, spread = live.ticket(row.id), live.roster.spread
            promised = promise(live.timetable, ticket, live.now, spread)
            row.sla_chance = row.queue_delay_minutes = None
            row.likely_finish, row.safe_finish = time_of(promised.likely), time_of(promised.safe)
