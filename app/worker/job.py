"""The declaration of a kind of background job."""

from collections.abc import Callable
from typing import NamedTuple

from procrastinate import BaseRetryStrategy, RetryStrategy

from app.domain.errors import BusyError
from app.store import outages

OUTAGES = (*outages.OUTAGES, BusyError)
AFTER_AN_OUTAGE = RetryStrategy(max_attempts=10, linear_wait=2, retry_exceptions=OUTAGES)


class BackgroundJob(NamedTuple):
    """A kind of job: what it runs, when it runs by the clock, and how it is retried."""

    name: str
    """What `app.store.queue.defer` calls it. Queued jobs outlive an upgrade, so it is fixed."""
    run: Callable[..., None]
    """Called on a thread, with the `Service` and the job's arguments. It may be called twice."""
    cron: str | None = None
    """When it runs by the clock, in UTC. A tick that is missed is not made up for."""
    retry: BaseRetryStrategy = AFTER_AN_OUTAGE
    most_at_once: int = 2
    """One worker runs no more of this kind at a time, so that no kind can take all its places."""
