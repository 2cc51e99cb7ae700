"""Queues the periodic jobs, in a way that survives jumps of the clock."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from procrastinate import App
from procrastinate.periodic import PeriodicDeferrer
from procrastinate.worker import Worker


class PeriodicWorker(Worker):
    """A worker that skips the times that it has missed.

    Procrastinate's own remembers the last time that it queued. After a jump forward it queues every
    time between, and after a jump back, nothing until the clock has got there again.
    """

    def __init__(self, app: App, clock: Callable[[], datetime], **options: Any) -> None:
        super().__init__(app, **options)
        self._clock = clock

    async def queue_due_jobs(self) -> None:
        """Queue each periodic job whose time has just come.

        The database refuses a second for the same time.
        """
        deferrer = PeriodicDeferrer(self.app.periodic_registry)
        await deferrer.defer_jobs(deferrer.get_previous_tasks(self._clock().timestamp()))

    async def _periodic_deferrer(self) -> None:
        timer = PeriodicDeferrer(self.app.periodic_registry)
        while True:
            began = self._clock().timestamp()
            await self.queue_due_jobs()
            await timer.wait(timer.get_next_tick(began))
