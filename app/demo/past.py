"""This module acts out the made-up studio's last weeks through the real use cases."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from random import Random

from app.context import Context
from app.domain.grid import UNIT_MINUTES, time_of
from app.domain.life_cycle import Step
from app.live_plan.loading.naming import ticket_and_key
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import settle_balances
from app.scheduling.model.problem import Task
from app.schemas.tickets import TicketDraft, TimeLogDraft
from app.use_cases.tickets.intake import submit
from app.use_cases.tickets.life_cycle import take_step
from app.use_cases.tickets.time_logs import log_time

DAYS = timedelta(days=15)
MEAN_GAP = timedelta(minutes=110)
"""The mean working time between two tickets. It fills most of what the projects leave."""
GOODWILL_EVERY = 12
"""One ticket in so many is not billed."""


def act_out_the_past(context: Context, random: Random, tickets: Iterator[TicketDraft]) -> None:
    """Play the days before now: tickets arrive, and people start and finish them as planned."""
    office = lock_plan(context).roster.calendars[None]
    now = arrival = context.now - DAYS
    while True:
        settle_balances(replace(context, now=now))
        live = lock_plan(replace(context, now=now))
        due, task = min(_next_steps(live), key=lambda step: step[0], default=(arrival, None))
        now = max(now, min(due, arrival))
        if now >= context.now:
            return
        if task is not None and due <= arrival:
            _work_on(replace(context, now=now), task, random)
        else:
            submit(replace(context, now=now, actor="helpdesk"), next(tickets))
            arrival = office.add(now, MEAN_GAP * random.uniform(0.5, 1.5)) or context.now


def _next_steps(live: LivePlan) -> list[tuple[datetime, Task]]:
    """List each task that is ready, with the time at which it is started or finished."""
    tasks = [task for ticket in live.timetable.tickets.values() for task in ticket.tasks]
    # A minute before its end, so that running work is never taken to have overrun.
    return [
        (time_of(at.end) - timedelta(minutes=1) if _is_begun(task) else time_of(at.start), task)
        for task in tasks
        if (at := task.announced) is not None and not task.waits_for
    ]


def _is_begun(task: Task) -> bool:
    return task.running and not task.presumed


def _work_on(context: Context, task: Task, random: Random) -> None:
    """Start the task or, if it is started, log a varying time on it and complete it."""
    assert task.announced is not None
    ticket_id, key = ticket_and_key(task.id)
    who = lock_plan(context).roster.programmers[int(task.announced.crew[0].programmer)]
    context = replace(context, actor=who.name)
    if _is_begun(task):
        minutes = 5 * round(task.effort * UNIT_MINUTES * random.lognormvariate(0, 0.25) / 5)
        is_billable = ticket_id % GOODWILL_EVERY != 0
        log = TimeLogDraft(minutes=max(5, minutes), task_key=key, billable=is_billable)
        log_time(context, ticket_id, log)
    take_step(context, ticket_id, Step.COMPLETE if _is_begun(task) else Step.START, task_key=key)
