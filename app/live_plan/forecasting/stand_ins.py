"""This module gives a moved ticket rough figures to show until its next forecast."""

from collections.abc import Iterable

from app.domain.grid import time_of
from app.live_plan.locking.cache import LivePlan
from app.scheduling.forecast.promise import from_plan
from app.store.tables.tickets import TicketRow


def set_stand_ins(live: LivePlan, rows: Iterable[TicketRow]) -> None:
    """Give moved tickets rough figures from the plan, but none better than they had before.

    The rough figures know nothing of other tickets, so only a forecast may bring good news.
    A missing queue delay marks them as stand-ins.
    """
    for row in rows:
        ticket = live.timetable.tickets.get(str(row.id))
        if ticket is None or row.planned_finish is None:
            continue
        rough = from_plan(live.studio, ticket, live.now, live.roster.spread)
        likely, safe = time_of(rough.likely), time_of(rough.safe)
        row.likely_finish = max(likely, row.likely_finish or likely)
        row.safe_finish = max(safe, row.safe_finish or safe)
        if rough.on_time is None or row.sla_chance is None:
            row.sla_chance = rough.on_time
        else:
            row.sla_chance = min(rough.on_time, row.sla_chance)
        row.queue_delay_minutes = None
