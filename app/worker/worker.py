"""The worker process, which runs the background jobs from procrastinate's queue in Postgres."""

import asyncio
import logging
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from time import monotonic
from typing import Any

from procrastinate import App, JobContext, PsycopgConnector
from procrastinate.exceptions import ConnectorException

from app.logs import labelled
from app.service import Service
from app.use_cases.upkeep.clock import expect_watch
from app.worker import calendars, connections, forecasts, plan, routine, triage
from app.worker.job import OUTAGES, BackgroundJob
from app.worker.reconnecting import ReconnectingConnector
from app.worker.sharing import SharingWorker
from app.worker.solving import compiling_ahead
from app.worker.stalled_jobs import StalledJobs

JOBS = (
    *calendars.JOBS,
    *connections.JOBS,
    *forecasts.JOBS,
    *plan.JOBS,
    *routine.JOBS,
    *triage.JOBS,
)

CONCURRENCY = 14
"""The jobs that one worker runs at a time. Those that call other servers can take only eight."""
HEARTBEATS_PER_TIMEOUT = 8

logger = logging.getLogger(__name__)


def work(service: Service) -> None:
    """Run jobs until SIGTERM or SIGINT. Running jobs are told, and may finish."""
    with suppress(*OUTAGES), service.transaction() as context:
        expect_watch(context)
    with compiling_ahead():
        asyncio.run(_work_until_stopped(service))


def run_waiting_jobs(service: Service) -> None:
    """Run the jobs that are due, and return. No periodic job is started."""
    connector = PsycopgConnector(conninfo=service.database.conninfo, min_size=1)
    app = job_app(service, connector, periodic=False)
    app.run_worker(wait=False, listen_notify=False, install_signal_handlers=False)


def job_app(service: Service, connector: PsycopgConnector, *, periodic: bool) -> App:
    """Register every kind of job with procrastinate, with its schedule if `periodic` is set."""
    app = App(connector=connector)
    for job in JOBS:
        register = app.task(name=job.name, queue=job.name, retry=job.retry, pass_context=True)
        task = register(_bound(job, service))
        if periodic and job.cron is not None:
            app.periodic(cron=job.cron)(task)
    return app


def _bound(job: BackgroundJob, service: Service) -> Callable[..., None]:
    """Wrap a job as a procrastinate task, which passes it the service and logs how it went."""

    def run(context: JobContext, timestamp: int | None = None, **arguments: Any) -> None:
        began = monotonic()
        with labelled(job=job.name, job_id=context.job.id):
            try:
                job.run(service, **arguments)
            except Exception as error:
                logger.warning("Job failed: %s", error, extra={"action": "job_failed"})
                raise
            level = logging.INFO if job.cron is None else logging.DEBUG
            milliseconds = round(1_000 * (monotonic() - began), 1)
            logger.log(level, "Job done", extra={"action": "job_done", "ms": milliseconds})

    return run


async def _work_until_stopped(service: Service) -> None:
    # Each running job needs a thread, and the default pool has only four more than there are cores.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(CONCURRENCY + 4))
    this = asyncio.current_task()
    assert this is not None

    def stop() -> None:
        if not service.stopping.is_set():
            service.stopping.set()
            this.cancel()

    for signal_number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(signal_number, stop)
    with suppress(asyncio.CancelledError):
        while not service.stopping.is_set():
            try:
                await _work(service)
            except ConnectorException as error:
                cause = error.__cause__ or error
                logger.warning("The job queue failed: %s", cause, extra={"action": "queue_away"})
            await asyncio.sleep(1)


async def _work(service: Service) -> None:
    timeout = service.settings.worker_timeout_seconds
    connector = ReconnectingConnector(service.database.conninfo, service.stopping)
    async with job_app(service, connector, periodic=True).open_async() as app:
        stalled = StalledJobs(timeout)
        worker = SharingWorker(
            app,
            service.clock,
            limits={job.name: job.most_at_once for job in JOBS},
            concurrency=CONCURRENCY,
            delete_jobs="successful",
            fetch_job_polling_interval=1,
            install_signal_handlers=False,
            update_heartbeat_interval=timeout / HEARTBEATS_PER_TIMEOUT,
            stalled_worker_timeout=timeout,
            worker_middleware=[stalled.keep_track],
        )
        requeueing = asyncio.create_task(stalled.run(worker))
        try:
            await worker.run()  # type: ignore[no-untyped-call]
        finally:
            requeueing.cancel()
