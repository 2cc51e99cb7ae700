"""How a job is declared."""

from collections.abc import Callable
from typing import NamedTuple

from procrastinate import BaseRetryStrategy, RetryStrategy

from app.domain.errors import BusyError
from app.store import outages

OUTAGES = (*outages.OUTAGES, BusyError)
AFTER_AN_OUTAGE = RetryStrategy(max_attempts=10, linear_wait=2, retry_exceptions=OUTAGES)


class BackgroundJob(NamedTuple):
    name: str
    """What `app.store.queue.defer` calls it. Queued jobs outlive an upgrade, so it is fixed."""
    run: Callable[..., None]
    """Called on a thread, with the `Service` and the job's arguments. It may be called twice."""
    cron: str | None = None
    """In UTC. A tick that is missed is not made up for."""
    retry: BaseRetryStrategy = AFTER_AN_OUTAGE
