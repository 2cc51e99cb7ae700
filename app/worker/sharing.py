"""Shares a worker's places among the kinds of job, so that slow jobs cannot crowd out the rest."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any

from procrastinate import App, JobContext
from procrastinate.jobs import DEFAULT_QUEUE

from app.worker.periodic import PeriodicWorker


class SharingWorker(PeriodicWorker):
    """A worker that takes no job of a kind that is already running at its limit.

    Each kind has a queue of the same name. Procrastinate reads `queues` before it fetches each
    job, so the limits are kept by leaving the full queues out.
    """

    def __init__(
        self, app: App, clock: Callable[[], datetime], limits: Mapping[str, int], **options: Any
    ) -> None:
        self._limits = limits
        self._running_jobs = {}
        super().__init__(app, clock, **options)

    @property
    def queues(self) -> Iterable[str] | None:
        jobs = (context.job for task, context in self._running_jobs.items() if not task.done())
        running = Counter(job.task_name for job in jobs)
        with_room = [name for name, limit in self._limits.items() if running[name] < limit]
        # Jobs that an earlier release queued wait in the default queue.
        return [*with_room, DEFAULT_QUEUE]

    @queues.setter
    def queues(self, _: Iterable[str] | None) -> None:
        """Ignore the fixed list that procrastinate's constructor sets."""

    async def _process_job(self, context: JobContext) -> None:
        try:
            await super()._process_job(context)
        finally:
            self._new_job_event.set()  # Another of its kind may have waited for this place.
