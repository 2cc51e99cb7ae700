"""Queues again the jobs that are marked as running, but that nobody runs."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

from procrastinate import JobContext
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job
from procrastinate.worker import Worker

LOOKS_PER_TIMEOUT = 3

logger = logging.getLogger(__name__)


class StalledJobs:
    """Watches the queue for jobs that a dead worker left behind."""

    def __init__(self, worker_timeout: float) -> None:
        self._worker_timeout = worker_timeout
        self._running_here: list[int | None] = []

    async def keep_track(
        self, run_job: Callable[[], Awaitable[object]], context: JobContext, _: Worker
    ) -> object:
        """Run a job, and remember meanwhile that this process runs it.

        It is a worker middleware.
        """
        self._running_here.append(context.job.id)
        try:
            return await run_job()
        finally:
            self._running_here.remove(context.job.id)

    async def run(self, worker: Worker) -> None:
        """Keep looking for abandoned jobs, and queue them again.

        A job must look abandoned twice, because just after an outage every worker looks dead.
        """
        suspects: set[tuple[int | None, int]] = set()
        while True:
            await asyncio.sleep(self._worker_timeout / LOOKS_PER_TIMEOUT)
            with suppress(ConnectorException):  # Another worker may have been quicker.
                earlier, jobs = suspects, await self._abandoned(worker)
                suspects = {(job.id, job.attempts) for job in jobs}
                for job in jobs:
                    if (job.id, job.attempts) in earlier:
                        await worker.app.job_manager.retry_job(job)
                        fields = {"action": "job_rescued", "job": job.task_name, "job_id": job.id}
                        logger.warning("Queued an abandoned job again", extra=fields)

    async def _abandoned(self, worker: Worker) -> list[Job]:
        """List the running jobs of silent workers, and those given to us that we never began."""
        queue = worker.app.job_manager
        silent = await queue.get_stalled_jobs(seconds_since_heartbeat=self._worker_timeout)
        taken = await queue.get_stalled_jobs(seconds_since_heartbeat=0)
        ours = [job for job in taken if job.worker_id == worker.worker_id and job not in silent]
        return [job for job in (*silent, *ours) if job.id not in self._running_here]
