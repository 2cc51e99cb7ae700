"""Noticing what the passing of time has done, with nobody calling."""

from datetime import timedelta

from app.context import Context
from app.domain.grid import time_of
from app.live_plan import running
from app.live_plan.cache import LivePlan
from app.live_plan.lock import lock_plan
from app.live_plan.replanning import replan
from app.services.planning.guard import guard_slas
from app.services.tickets.deadlines import watch_deadlines
from app.services.tickets.life_cycle import end_pauses

GRACE = timedelta(minutes=5)
"""How late work may start before the plan gives up its booking."""


def watch(context: Context) -> None:
    live = lock_plan(context)
    end_pauses(context)
    if running.review(context, live):
        replan(context, "Running work did not end as planned.")
    elif _has_missed_start(live, context):
        replan(context, "Work did not start on time.")
    guard_slas(context, live)
    watch_deadlines(context, live)


def _has_missed_start(live: LivePlan, context: Context) -> bool:
    starts = [
        task.announced.start
        for ticket in live.timetable.tickets.values()
        for task in ticket.tasks
        if task.announced is not None and not task.running
    ]
    return bool(starts) and time_of(min(starts)) + GRACE <= context.now
