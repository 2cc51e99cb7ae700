"""Queues jobs in the caller's transaction, so that a job exists only if its change does."""

import json
from datetime import datetime, timedelta
from typing import Any

import procrastinate
from sqlalchemy import text
from sqlalchemy.orm import Session

FAILURES_KEPT_FOR = timedelta(days=30)

_FORGET_FAILURES = text("""
    DELETE FROM procrastinate_jobs WHERE status = 'failed' AND id IN (
        SELECT job_id FROM procrastinate_events WHERE type = 'failed' AND at < now() - :age
    )
""")
_IS_WAITING = text("""
    SELECT EXISTS (
        SELECT FROM procrastinate_jobs
        WHERE status = 'todo' AND task_name = :name AND args @> CAST(:arguments AS jsonb)
    )
""")

# Never opened: each job is written through the caller's own connection.
_queue = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


def defer(
    session: Session,
    name: str,
    *,
    lock: str | None = None,
    schedule_at: datetime | None = None,
    **arguments: Any,
) -> None:
    """Queue the job of that name. Jobs that share a `lock` run one at a time, in order."""
    connection = session.connection().connection.driver_connection
    job = _queue.configure_task(
        name, queue=name, connection=connection, lock=lock, schedule_at=schedule_at
    )
    job.defer(**arguments)


def defer_unless_waiting(session: Session, name: str, **arguments: Any) -> None:
    """Queue a job, unless one like it waits already.

    The waiting one may start before our commit, so use this only for jobs that the clock also runs.
    """
    if not session.scalar(_IS_WAITING, {"name": name, "arguments": json.dumps(arguments)}):
        defer(session, name, **arguments)


def forget_failed_jobs(session: Session) -> None:
    """Delete the jobs that failed long ago. The worker deletes only those that succeed."""
    session.execute(_FORGET_FAILURES, {"age": FAILURES_KEPT_FOR})
