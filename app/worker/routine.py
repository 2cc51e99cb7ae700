"""Defines the jobs that run every minute and every hour."""

import logging
from collections.abc import Callable

from app.context import Context
from app.service import Service
from app.store.queue import forget_failed_jobs
from app.use_cases.access.idempotency import forget_old_answers
from app.use_cases.planning.nightly import forget_old_problems, request_run_if_due
from app.use_cases.planning.watch import watch
from app.use_cases.retainers.alerts import review_retainers
from app.use_cases.tickets.undo import forget_old_steps
from app.use_cases.upkeep.clock import note_watch, recover_from_clock_jump
from app.use_cases.upkeep.retention import forget_old_moves
from app.worker.job import BackgroundJob

logger = logging.getLogger(__name__)


def tick(service: Service) -> None:
    """Do the minute's duties: watch the plan and the retainers, and start a run that is due."""
    _do_each(service, recover_from_clock_jump, _watch_plan, review_retainers, request_run_if_due)


def tidy(service: Service) -> None:
    """Delete the records that have been kept for long enough."""
    _do_each(
        service,
        forget_old_answers,
        forget_old_problems,
        forget_old_moves,
        forget_old_steps,
        _tidy_queue,
    )


def _watch_plan(context: Context) -> None:
    watch(context)
    note_watch(context)


def _tidy_queue(context: Context) -> None:
    forget_failed_jobs(context.session)


def _do_each(service: Service, *duties: Callable[[Context], object]) -> None:
    """Run each duty in a transaction of its own, and then raise the first fault, if any."""
    faults: list[Exception] = []
    for duty in duties:
        try:
            with service.transaction() as context:
                duty(context)
        except Exception as fault:
            if faults:
                logger.exception("%s failed too", duty.__name__, extra={"action": "job_failed"})
            faults.append(fault)
    if faults:
        raise faults[0]


JOBS = (
    BackgroundJob("tick", tick, cron="* * * * *"),
    BackgroundJob("tidy", tidy, cron="17 * * * *"),
)
