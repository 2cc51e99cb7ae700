"""One writer at a time: the lock on the plan, and the cache that it guards.

A writer raises the studio row's `schedule_version`, which makes every other writer wait for its
commit. The number tells a process whether its cached `Schedule` is current, and which tickets to
read again if it is not.
"""

import secrets
import threading
from dataclasses import dataclass, field

from sqlalchemy import event, or_, text, update
from sqlalchemy.orm import Session, SessionTransaction

from app.context import Context
from app.domain.errors import BusyError
from app.domain.grid import unit_after
from app.live_plan.cache import Schedule
from app.live_plan.roster import load_roster
from app.store.queries import load_tickets
from app.store.tables.roster import StudioRow
from app.store.tables.tickets import TicketRow

PATIENCE_SECONDS = 30

_LOCK = text(
    "UPDATE studio SET schedule_version = schedule_version + 1"
    " RETURNING schedule_version, roster_version"
)


@dataclass
class _Cache:
    turn: threading.Lock = field(default_factory=threading.Lock)
    """Postgres drops its lock with a lost connection, while a thread may still be at work."""
    schedule: Schedule | None = None
    committed_version: int = -1
    roster_version: int | None = None


@dataclass
class _Lease:
    cache: _Cache
    renewed: bool = False
    current: bool = False


def lock_schedule(context: Context) -> Schedule:
    """Hold the plan until the transaction ends. Calling it again costs nothing."""
    session = context.session
    lease: _Lease = session.info.get("lease") or _wait_for_turn(session)
    cache = lease.cache
    if not lease.current or cache.schedule is None:
        version, roster_version = session.execute(_LOCK).one()
        _catch_up(context, cache, version - 1, roster_version).version = version
        if not lease.renewed:
            cache.committed_version = version - 1
        lease.renewed = lease.current = True
    assert cache.schedule is not None
    cache.schedule.now = unit_after(context.now)
    return cache.schedule


def roster_changed(context: Context) -> Schedule:
    """Say that people, clients or settings changed under the lock. Every process reloads."""
    lock_schedule(context)
    context.session.execute(update(StudioRow).values(roster_version=secrets.randbits(62)))
    context.session.info["lease"].current = False
    return lock_schedule(context)


def _wait_for_turn(session: Session) -> _Lease:
    cache = session.info["caches"].setdefault("schedule", _Cache())
    session.connection()  # First, so that the thread whose turn it is never waits for the pool.
    if not cache.turn.acquire(timeout=PATIENCE_SECONDS):
        raise BusyError("The plan is locked by a long change. Try again shortly.")
    lease = session.info["lease"] = _Lease(cache)
    return lease


def _catch_up(context: Context, cache: _Cache, version: int, roster_version: int) -> Schedule:
    session, schedule = context.session, cache.schedule
    unsure = set() if schedule is None else schedule.unsure
    if (
        schedule is None
        or roster_version != cache.roster_version
        or version < cache.committed_version
        or schedule.today != context.now.date()
    ):
        rows = load_tickets(session, TicketRow.closed_at.is_(None))
        schedule = Schedule(load_roster(session, context.now), rows, context.now)
        schedule.unsure = unsure
        cache.schedule, cache.roster_version = schedule, roster_version
    elif version != cache.committed_version or unsure:
        newer = TicketRow.schedule_version > cache.committed_version
        rows = load_tickets(session, or_(newer, TicketRow.id.in_(unsure)))
        schedule.forget(unsure)
        schedule.mirror(rows)
    return schedule


@event.listens_for(Session, "after_commit")
def _confirm(session: Session) -> None:
    lease: _Lease | None = session.info.get("lease")
    if lease and lease.current and lease.cache.schedule and not session.in_nested_transaction():
        lease.cache.committed_version = lease.cache.schedule.version
        lease.cache.schedule.unsure.clear()


@event.listens_for(Session, "after_rollback")
def _doubt(session: Session) -> None:
    if lease := session.info.get("lease"):
        lease.current = False


@event.listens_for(Session, "after_transaction_end")
def _release(session: Session, transaction: SessionTransaction) -> None:
    if transaction.parent is None and (lease := session.info.pop("lease", None)):
        lease.cache.turn.release()
