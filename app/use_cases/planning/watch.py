"""Brings the plan up to date each minute, when nothing has changed but the time."""

from app.context import Context
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import BACKLOG_JOB, replan
from app.store import queue
from app.use_cases.projects.watching import watch_priced_time
from app.use_cases.tickets.deadlines import watch_deadlines
from app.use_cases.tickets.life_cycle import end_pauses


def watch(context: Context) -> None:
    """Bring the plan up to the present minute, and raise what has come to need a person."""
    live = lock_plan(context)
    end_pauses(context)
    replan(context, "Time has passed.", wakes_idle=True)
    watch_priced_time(context)
    watch_deadlines(context, live)
    if live.deferred:  # In case their job was lost.
        queue.defer_unless_waiting(context.session, BACKLOG_JOB)
