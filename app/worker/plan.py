"""The worker's job for a run takes a snapshot, solves it with no lock held, and publishes."""

import json
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from time import monotonic
from typing import Any

from procrastinate import RetryStrategy
from sqlalchemy import update

from app.live_plan.saving.replanning import BACKLOG_JOB
from app.scheduling.model.problem_file import problem_to_json
from app.scheduling.solver.options import Method, Progress
from app.service import Service
from app.store.tables.plan_runs import PlanRunRow, RunStatus
from app.use_cases.planning import nightly, publication
from app.use_cases.planning.backlog import plan_backlog
from app.use_cases.planning.learning import learn_from_logs
from app.worker.job import OUTAGES, BackgroundJob
from app.worker.solving import PlannerLostError, solve_apart

PASSING_FAULTS = (*OUTAGES, PlannerLostError)
PROGRESS_SECONDS = 0.5
PUBLISHING_SECONDS_PER_TASK = 1.5e-3
"""Kept back from the run's time limit."""

logger = logging.getLogger(__name__)


def run_plan(service: Service, run_id: int) -> None:
    """Make one attempt at a run.

    A passing fault is raised for a retry, and any other fails the run.
    """
    with service.transaction() as context:
        run = nightly.begin_run(context, run_id)
    if run is None:
        return
    try:
        _attempt(service, run)
    except PASSING_FAULTS:
        raise
    except Exception as error:
        logger.exception("Run %s failed", run_id, extra={"action": "plan_failed"})
        with service.transaction() as context:
            if current := nightly.current_attempt(context, run):
                nightly.end_run(context, current, RunStatus.FAILED, f"The run failed. {error}")


def _attempt(service: Service, run: PlanRunRow) -> None:
    began = monotonic()
    if not run.is_short:
        with service.transaction() as context:
            learn_from_logs(context)
    basis = publication.take_basis(service, run)
    problem, before = basis.snapshot.problem, basis.snapshot.before
    _note(
        service,
        run,
        problem=json.dumps(problem_to_json(problem)),
        task_count=len(problem.tasks),
        objective_before=before.total,
        terms_before=before.terms,
    )
    loaded = monotonic()
    overhead = loaded - began + PUBLISHING_SECONDS_PER_TASK * len(problem.tasks)
    plan = solve_apart(
        problem,
        time_limit=max(run.time_limit_seconds - overhead, run.time_limit_seconds / 2),
        seed=run.seed,
        method=Method(run.method),
        on_progress=_progress_reporter(service, run),
        should_stop=service.stopping.is_set,
    )
    solved = monotonic()
    publication.publish(service, basis, plan)
    spent = {"loading": loaded - began, "solving": solved - loaded}
    _note(service, run, seconds=spent | {"publishing": monotonic() - solved})


def _progress_reporter(service: Service, run: PlanRunRow) -> Callable[[Progress], None]:
    reported = -PROGRESS_SECONDS

    def report(progress: Progress) -> None:
        nonlocal reported
        if monotonic() >= reported + PROGRESS_SECONDS:
            reported = monotonic()
            with suppress(*OUTAGES):  # The database may well be back before the plan is ready.
                _note(service, run, progress=asdict(progress))

    return report


def _note(service: Service, run: PlanRunRow, **values: Any) -> None:
    with service.database.transaction() as session:
        session.execute(
            update(PlanRunRow).filter_by(id=run.id, attempts=run.attempts).values(values)
        )


JOBS = (
    BackgroundJob(BACKLOG_JOB, plan_backlog),
    BackgroundJob(
        nightly.PLAN_JOB, run_plan, retry=RetryStrategy(wait=2, retry_exceptions=PASSING_FAULTS)
    ),
)
