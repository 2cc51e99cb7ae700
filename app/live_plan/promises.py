"""The likely and the safe finish of tickets that have just been booked, until the next forecast."""

from collections.abc import Iterable

from app.domain.grid import time_of
from app.live_plan.cache import Schedule
from app.scheduling.dispatch import promise
from app.store.tables.tickets import TicketRow


def promise_finishes(schedule: Schedule, rows: Iterable[TicketRow]) -> None:
    for row in rows:
        if row.planned_finish is not None:
            ticket, spread = schedule.ticket(row.id), schedule.roster.spread
            promised = promise(schedule.timetable, ticket, schedule.now, spread)
            row.sla_chance = row.queue_delay_minutes = None
            row.likely_finish, row.safe_finish = time_of(promised.likely), time_of(promised.safe)
