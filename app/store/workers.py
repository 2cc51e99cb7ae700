"""Reads and mends the state of workers and jobs in the job queue's tables, by the
database's clock.
"""

from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import text
from sqlalchemy.orm import Session

_LIVE_WORKERS = text(
    "SELECT count(*) FROM procrastinate_workers WHERE last_heartbeat > now() - :timeout"
)
_FORGET_FUTURE = text(
    "UPDATE procrastinate_workers SET last_heartbeat = now() WHERE last_heartbeat > now()"
)
_RETRY_NOW = text("""
    UPDATE procrastinate_jobs SET scheduled_at = now()
    WHERE status = 'todo' AND attempts > 0 AND scheduled_at > now()
""")
_BACKLOG = text("""
    WITH due AS (
        SELECT now() - greatest(job.scheduled_at, max(event.at)) AS waited
        FROM procrastinate_jobs AS job
        JOIN procrastinate_events AS event ON event.job_id = job.id AND event.type = 'deferred'
        WHERE job.status = 'todo'
        GROUP BY job.id
    )
    SELECT count(*) FILTER (WHERE status = 'todo'),
           count(*) FILTER (WHERE status = 'doing'),
           count(*) FILTER (WHERE status = 'failed'),
           (SELECT greatest(extract(epoch FROM max(waited)), 0)::float FROM due)
    FROM procrastinate_jobs
""")


class JobBacklog(NamedTuple):
    """Counts the queue's jobs, and says how long the oldest due one has waited."""

    waiting: int
    running: int
    failed: int
    longest_wait_seconds: float


def live_workers(session: Session, timeout_seconds: float) -> int:
    """Count the workers that have sent a heartbeat within the timeout."""
    timeout = timedelta(seconds=timeout_seconds)
    return int(session.execute(_LIVE_WORKERS, {"timeout": timeout}).scalar_one())


def forget_future_heartbeats(session: Session) -> None:
    """Set heartbeats that lie in the future to now, so that a dead worker stops seeming alive."""
    session.execute(_FORGET_FUTURE)


def retry_now(session: Session) -> None:
    """End the wait of the jobs that are to be tried again."""
    session.execute(_RETRY_NOW)


def job_backlog(session: Session) -> JobBacklog:
    return JobBacklog(*session.execute(_BACKLOG).one())
