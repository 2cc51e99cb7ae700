"""Running a stage's jobs on threads, while the caller's thread serves the caller's hooks."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from app.scheduling.solver.budget import POLL_SECONDS, Budget

GRACE_SECONDS = 0.15
"""A job that has not noticed the end of a solve is waited for this much longer."""
STRAGGLER = "planner-milp"
"""The name of a thread that may outlive its solve."""

Result = TypeVar("Result")


def side_by_side(budget: Budget, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run each job on a thread of its own, and return their results."""
    if len(jobs) == 1:
        return [jobs[0]()]
    with ThreadPoolExecutor(len(jobs), "planner") as pool:
        futures = [pool.submit(job) for job in jobs]
        try:
            while wait(futures, POLL_SECONDS).not_done:
                budget.expired()
        except BaseException:
            budget.stop()
            raise
    return [future.result() for future in futures]


def run_or_abandon(budget: Budget, job: Callable[[], object], is_over: Callable[[], bool]) -> bool:
    """Run a job that may not notice when to stop, as HiGHS cannot during a root relaxation.

    Returns False if the job was left to end by itself.
    """
    pool = ThreadPoolExecutor(1, STRAGGLER)
    future = pool.submit(job)
    pool.shutdown(wait=False)
    try:
        while wait([future], POLL_SECONDS).not_done:
            if is_over() and wait([future], GRACE_SECONDS).not_done:
                return False
    except BaseException:
        budget.stop()
        raise
    future.result()
    return True


def has_stragglers() -> bool:
    """Tell whether an abandoned job is still at work, in which case an exit would wait for it."""
    threads = [thread for thread in threading.enumerate() if thread.name.startswith(STRAGGLER)]
    for thread in threads:
        thread.join(POLL_SECONDS)
    return any(thread.is_alive() for thread in threads)
