"""Lets one writer at a time change the plan, and keeps the process's cached plan current.

A writer raises the studio row's `schedule_version`, which makes every other writer wait for its
commit. The number tells a process whether its cached `LivePlan` is current, and which tickets to
read again if it is not.
"""

import logging
import secrets
import threading
from dataclasses import dataclass, field
from time import monotonic

from sqlalchemy import or_, select, text, update
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.errors import BusyError
from app.domain.grid import unit_after
from app.live_plan.locking.cache import LivePlan
from app.store.tables.roster import StudioRow
from app.store.tables.tickets import TicketRow

LONGEST_WAIT_SECONDS = 30
READERS_WAIT_SECONDS = 0.05
"""A reader waits this long for the writers' cache, and then uses the spare one."""
LONG_HOLD_SECONDS = 2
"""Holding the lock for longer is logged as a warning."""
FAR_BEHIND = 200
"""A process that must read so many tickets again does that before it takes the lock."""

_LOCK = text(
    "UPDATE studio SET schedule_version = schedule_version + 1"
    " RETURNING schedule_version, roster_version"
)
_VERSIONS = text("SELECT schedule_version, roster_version FROM studio")
_IS_FAR_BEHIND = text(
    "SELECT roster_version <> :roster OR (schedule_version > :version AND EXISTS ("
    " SELECT FROM tickets WHERE tickets.schedule_version > :version OFFSET :many)) FROM studio"
)

logger = logging.getLogger(__name__)


@dataclass
class _CachedPlan:
    """A plan in memory, with the versions of the tables that it is known to agree with."""

    live: LivePlan | None = None
    committed_version: int = -1
    roster_version: int = -1
    mutex: threading.Lock = field(default_factory=threading.Lock)
    """Postgres drops its lock with a lost connection, while a thread may still be at work."""


@dataclass
class _PlanCaches:
    """The plans that one process keeps."""

    main: _CachedPlan = field(default_factory=_CachedPlan)
    spare: _CachedPlan = field(default_factory=_CachedPlan)
    """For quotes and dry runs while a writer of this process has the main one."""


@dataclass
class _WriterLease:
    """A transaction's exclusive use of the main cached plan."""

    cache: _CachedPlan
    locked_at: float | None = None
    """When it first took the lock in Postgres."""
    is_locked: bool = False
    """A savepoint's rollback can give the lock up, and it must then be taken again."""
    has_bypassed_cache: bool = False

    def confirm(self) -> None:
        live = self.cache.live
        if live is not None and self.is_locked and not self.has_bypassed_cache:
            self.cache.committed_version = live.version
            live.unsure.clear()

    def invalidate(self) -> None:
        self.is_locked = False

    def release(self) -> None:
        self.cache.mutex.release()
        if self.locked_at is None:
            return
        seconds = monotonic() - self.locked_at
        if seconds > LONG_HOLD_SECONDS:
            fields = {"action": "long_hold", "ms": round(1_000 * seconds)}
            logger.warning("One change kept all others waiting", extra=fields)


@dataclass
class PrivatePlan:
    """A dry run's own copy of the plan. It stands in for a lease, and holds no lock."""

    live: LivePlan

    def confirm(self) -> None:
        """Do nothing, since no cache shares the copy."""

    invalidate = release = confirm


def lock_plan(context: Context) -> LivePlan:
    """Take the lock on the plan until the transaction ends, and return the up-to-date plan.

    Calling it again costs nothing. Within a dry run it takes no lock, and returns the dry run's
    own copy.
    """
    if isinstance(context.state.lease, PrivatePlan):
        return context.state.lease.live
    lease = _writer_lease(context)
    cache = lease.cache
    if not lease.is_locked or cache.live is None:
        _take_lock(context, lease)
    assert cache.live is not None
    cache.live.now = unit_after(context.now)
    return cache.live


def copy_plan(context: Context) -> LivePlan:
    """Return a copy of the committed plan. It takes no lock, and waits for no writer."""
    if context.state.lease is not None:
        return lock_plan(context).fork()
    caches = context.caches.get(_PlanCaches)
    main = caches.main
    if main.mutex.acquire(timeout=READERS_WAIT_SECONDS):
        try:
            live = _refresh_unlocked(context, main)
            caches.spare = _CachedPlan(live.fork(), main.committed_version, main.roster_version)
            return live.fork()
        finally:
            main.mutex.release()
    spare = caches.spare
    _acquire(spare)
    try:
        return _refresh_unlocked(context, spare).fork()
    finally:
        spare.mutex.release()


def roster_changed(context: Context) -> LivePlan:
    """Make every process read people, clients and settings again, and return the locked plan."""
    live, lease = lock_plan(context), context.state.lease
    if isinstance(lease, _WriterLease):
        version = lease.cache.roster_version = secrets.randbits(62)
        context.session.execute(update(StudioRow).values(roster_version=version))
    live.read_roster(context.session, context.now)
    return live


def outdate_cache(context: Context) -> None:
    """Note that this transaction wrote tickets directly, so the cache must read them afterwards."""
    if isinstance(context.state.lease, _WriterLease):
        context.state.lease.has_bypassed_cache = True


def _acquire(cache: _CachedPlan) -> None:
    if not cache.mutex.acquire(timeout=LONGEST_WAIT_SECONDS):
        raise BusyError("The plan is locked by a long change. Try again shortly.")


def _writer_lease(context: Context) -> _WriterLease:
    """Return the transaction's lease, after waiting for this process's other writers if need be."""
    if isinstance(context.state.lease, _WriterLease):
        return context.state.lease
    # The connection comes first, so that the thread with the mutex never waits for the pool.
    connection = context.session.connection()
    cache = context.caches.get(_PlanCaches).main
    _acquire(cache)
    lease = context.state.lease = _WriterLease(cache)
    known = {"version": cache.committed_version, "roster": cache.roster_version, "many": FAR_BEHIND}
    if connection.scalar(_IS_FAR_BEHIND, known):
        _refresh_unlocked(context, cache)
    return lease


def _take_lock(context: Context, lease: _WriterLease) -> None:
    """Lock the studio's row, and bring the cached plan up to what was committed before."""
    version, roster_version = context.session.execute(_LOCK).one()
    is_first_time = lease.locked_at is None
    if is_first_time:
        context.read_clock()  # The wait may have been long.
    locked_at = lease.locked_at or monotonic()
    live = _refresh(context, context.session, lease.cache, version - 1, roster_version)
    live.version = version
    if is_first_time:
        lease.cache.committed_version = version - 1
    lease.locked_at, lease.is_locked = locked_at, True


def _refresh_unlocked(context: Context, cache: _CachedPlan) -> LivePlan:
    """Bring the cache up to one consistent state of the tables, while others go on writing."""
    with Session(context.session.bind) as reader:
        reader.connection(execution_options={"isolation_level": "REPEATABLE READ"})
        version, roster_version = reader.execute(_VERSIONS).one()
        live = _refresh(context, reader, cache, version, roster_version)
    live.version = cache.committed_version = version
    live.unsure.clear()
    return live


def _refresh(
    context: Context, session: Session, cache: _CachedPlan, version: int, roster_version: int
) -> LivePlan:
    """Read what the cache lacks of these versions. If that fails halfway, it is left empty."""
    live, cache.live = cache.live, None
    if live is None or version < cache.committed_version:
        live = LivePlan(session, context.now)
    else:
        live.now = unit_after(context.now)
        if roster_version != cache.roster_version or live.roster.today != context.now.date():
            live.read_roster(session, context.now)
        if version != cache.committed_version or live.unsure:
            _read_changed_tickets(session, live, cache.committed_version)
    live.drop_change()
    live.roster_before = live.roster
    cache.live, cache.roster_version = live, roster_version
    return live


def _read_changed_tickets(session: Session, live: LivePlan, since_version: int) -> None:
    """Read the tickets that changed after a version, and those whose commit is in doubt."""
    is_newer = TicketRow.schedule_version > since_version
    is_unsure = TicketRow.id.in_(live.unsure)
    may_be_open = TicketRow.closed_at.is_(None) | is_unsure
    closed = session.scalars(select(TicketRow.id).where(is_newer, ~may_be_open))
    live.read(session, or_(is_newer, is_unsure) & may_be_open, gone=[*live.unsure, *closed])
