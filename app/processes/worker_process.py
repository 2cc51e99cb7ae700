"""Runs and supervises the worker process that `serve` keeps beside the API."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy.exc import OperationalError

from app.logs import configure_logs
from app.processes.garbage import collect_garbage_rarely
from app.processes.signals import exit_on_signals
from app.service import Service
from app.settings import Settings
from app.store.opening import open_database
from app.store.workers import live_workers
from app.use_cases.upkeep.clock import watch_fault

START_SECONDS = 15
STOP_SECONDS = 20
RESTART_SECONDS = 1

logger = logging.getLogger(__name__)


@contextmanager
def worker_beside(settings: Settings) -> Iterator[None]:
    """Keep a worker running, and start another if it dies."""
    done = threading.Event()
    keeper = threading.Thread(target=_keep_running, args=(settings, done), name="worker keeper")
    keeper.start()
    try:
        yield
    finally:
        done.set()
        keeper.join()


def await_worker(service: Service) -> None:
    """Wait up to `START_SECONDS` for a worker, so that the first answer of /readyz is 200."""
    deadline = time.monotonic() + START_SECONDS
    with suppress(OperationalError):
        while not _is_at_work(service) and time.monotonic() < deadline:
            time.sleep(0.05)


def _is_at_work(service: Service) -> bool:
    """Say whether a worker is alive and the plan has been watched lately."""
    with service.transaction() as context:
        workers = live_workers(context.session, service.settings.worker_timeout_seconds)
        return workers > 0 and watch_fault(context) is None


def _keep_running(settings: Settings, done: threading.Event) -> None:
    """Start a worker process, and another whenever it ends, until `done` is set."""
    while True:
        process = multiprocessing.get_context("spawn").Process(target=_work, args=(settings,))
        process.start()
        while not done.wait(0.2) and process.is_alive():
            pass
        process.terminate()
        process.join(STOP_SECONDS)
        process.kill()
        process.join()
        if done.wait(RESTART_SECONDS):
            return
        fields = {"action": "worker_lost", "exit_code": process.exitcode}
        logger.warning("The worker ended; starting another", extra=fields)


def _work(settings: Settings) -> None:
    """Run jobs, as the body of the worker's process.

    It shares the embedded Postgres, so it is left to stop that if the server is killed.
    """
    # Ctrl-C must reach only the server. A new session would also be scheduled apart from the
    # API, and the planner's low priority would then count for nothing.
    os.setpgid(0, 0)
    exit_on_signals()
    collect_garbage_rarely()
    configure_logs(settings)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from app.worker.worker import work

    with open_database(settings, migrated=False) as database:
        collect_garbage_rarely()
        work(Service(database, settings))


def _end_with_parent() -> None:
    """Wait until the parent process has ended, and then end this one in order."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
