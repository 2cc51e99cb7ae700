"""One writer at a time: the lock on the plan, and the cache that it guards.

A writer raises the studio row's `schedule_version`, which makes every other writer wait for its
commit. The number tells a process whether its cached `LivePlan` is current, and which tickets to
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
from app.live_plan.cache import LivePlan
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
    live: LivePlan | None = None
    committed_version: int = -1
    roster_version: int | None = None


@dataclass
class _Lease:
    cache: _Cache
    renewed: bool = False
    current: bool = False


def lock_plan(context: Context) -> LivePlan:
    """Hold the plan until the transaction ends. Calling it again costs nothing."""
    session = context.session
    lease: _Lease = session.info.get("lease") or _wait_for_turn(session)
    cache = lease.cache
    if not lease.current or cache.live is None:
        version, roster_version = session.execute(_LOCK).one()
        _catch_up(context, cache, version - 1, roster_version).version = version
        if not lease.renewed:
            cache.committed_version = version - 1
        lease.renewed = lease.current = True
    assert cache.live is not None
    cache.live.now = unit_after(context.now)
    return cache.live


def roster_changed(context: Context) -> LivePlan:
    """Say that people, clients or settings changed under the lock. Every process reloads."""
    lock_plan(context)
    context.session.execute(update(StudioRow).values(roster_version=secrets.randbits(62)))
    context.session.info["lease"].current = False
    return lock_plan(context)


def _wait_for_turn(session: Session) -> _Lease:
    cache = session.info["caches"].setdefault("schedule", _Cache())
    session.connection()  # First, so that the thread whose turn it is never waits for the pool.
    if not cache.turn.acquire(timeout=PATIENCE_SECONDS):
        raise BusyError("The plan is locked by a long change. Try again shortly.")
    lease = session.info["lease"] = _Lease(cache)
    return lease


def _catch_up(context: Context, cache: _Cache, version: int, roster_version: int) -> LivePlan:
    session, live = context.session, cache.live
    unsure = set() if live is None else live.unsure
    if (
        live is None
        or roster_version != cache.roster_version
        or version < cache.committed_version
        or live.today != context.now.date()
    ):
        rows = load_tickets(session, TicketRow.closed_at.is_(None))
        live = LivePlan(load_roster(session, context.now), rows, context.now)
        live.unsure = unsure
        cache.live, cache.roster_version = live, roster_version
    elif version != cache.committed_version or unsure:
        newer = TicketRow.schedule_version > cache.committed_version
        rows = load_tickets(session, or_(newer, TicketRow.id.in_(unsure)))
        live.forget(unsure)
        live.mirror(rows)
    return live


@event.listens_for(Session, "after_commit")
def _confirm(session: Session) -> None:
    lease: _Lease | None = session.info.get("lease")
    if lease and lease.current and lease.cache.live and not session.in_nested_transaction():
        lease.cache.committed_version = lease.cache.live.version
        lease.cache.live.unsure.clear()


@event.listens_for(Session, "after_rollback")
def _doubt(session: Session) -> None:
    if lease := session.info.get("lease"):
        lease.current = False


@event.listens_for(Session, "after_transaction_end")
def _release(session: Session, transaction: SessionTransaction) -> None:
    if transaction.parent is None and (lease := session.info.pop("lease", None)):
        lease.cache.turn.release()
