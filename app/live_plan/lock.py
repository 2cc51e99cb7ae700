"""One writer at a time: the lock on the plan, and the cache that it guards.

A writer raises the studio row's `schedule_version`, which makes every other writer wait for its
commit. The number tells a process whether its cached `LivePlan` is current, and which tickets to
read again if it is not.
"""

import logging
import secrets
import threading
from dataclasses import dataclass, field
from time import monotonic

from sqlalchemy import event, or_, select, text, update
from sqlalchemy.orm import Session, SessionTransaction

from app.context import Context
from app.domain.errors import BusyError
from app.domain.grid import unit_after
from app.live_plan.cache import LivePlan
from app.store.tables.roster import StudioRow
from app.store.tables.tickets import TicketRow

LONGEST_WAIT_SECONDS = 30
LONG_HOLD_SECONDS = 2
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
class _Cache:
    turn: threading.Lock = field(default_factory=threading.Lock)
    """Postgres drops its lock with a lost connection, while a thread may still be at work."""
    live: LivePlan | None = None
    committed_version: int = -1
    roster_version: int = -1


@dataclass
class _Lease:
    cache: _Cache
    renewed: bool = False
    current: bool = False
    confirms: bool = True
    locked_at: float | None = None


def lock_plan(context: Context) -> LivePlan:
    """Hold the plan until the transaction ends. Calling it again costs nothing.

    Within a dry run it holds nothing, and gives the dry run's own copy.
    """
    session = context.session
    if (private := session.info.get("private plan")) is not None:
        assert isinstance(private, LivePlan)
        return private
    lease: _Lease = session.info.get("lease") or _wait_for_turn(context)
    cache = lease.cache
    if not lease.current or cache.live is None:
        version, roster_version = session.execute(_LOCK).one()
        if not lease.renewed:
            context.read_clock()  # The wait may have been long.
            lease.locked_at = monotonic()
        _refresh(context, session, cache, version - 1, roster_version).version = version
        if not lease.renewed:
            cache.committed_version = version - 1
        lease.renewed = lease.current = True
    assert cache.live is not None
    cache.live.now = unit_after(context.now)
    return cache.live


def copy_plan(context: Context) -> LivePlan:
    """The committed plan, as a copy to think about. It takes no lock and raises no version."""
    if "lease" in context.session.info or "private plan" in context.session.info:
        return lock_plan(context).fork()
    cache = _take_turn(context.session)
    try:
        return _refresh_unlocked(context, cache).fork()
    finally:
        cache.turn.release()


def roster_changed(context: Context) -> LivePlan:
    """Say that people, clients or settings changed under the lock, so that all read them anew."""
    live, session = lock_plan(context), context.session
    if "private plan" not in session.info:
        version = session.info["lease"].cache.roster_version = secrets.randbits(62)
        session.execute(update(StudioRow).values(roster_version=version))
    live.read_roster(session, context.now)
    return live


def outdate_cache(context: Context) -> None:
    """Say that this transaction wrote tickets past the cache, which must read them afterwards."""
    context.session.info["lease"].confirms = False


def _take_turn(session: Session) -> _Cache:
    cache: _Cache = session.info["caches"].setdefault("plan", _Cache())
    if not cache.turn.acquire(timeout=LONGEST_WAIT_SECONDS):
        raise BusyError("The plan is locked by a long change. Try again shortly.")
    return cache


def _wait_for_turn(context: Context) -> _Lease:
    session = context.session
    session.connection()  # First, so that the thread whose turn it is never waits for the pool.
    cache = _take_turn(session)
    lease = session.info["lease"] = _Lease(cache)
    known = {"version": cache.committed_version, "roster": cache.roster_version, "many": FAR_BEHIND}
    if session.connection().scalar(_IS_FAR_BEHIND, known):
        _refresh_unlocked(context, cache)
    return lease


def _refresh_unlocked(context: Context, cache: _Cache) -> LivePlan:
    """Read one consistent state of the tables, while other processes go on writing."""
    with Session(context.session.bind) as reader:
        reader.connection(execution_options={"isolation_level": "REPEATABLE READ"})
        version, roster_version = reader.execute(_VERSIONS).one()
        live = _refresh(context, reader, cache, version, roster_version)
    live.version = cache.committed_version = version
    live.unsure.clear()
    return live


def _refresh(
    context: Context, session: Session, cache: _Cache, version: int, roster_version: int
) -> LivePlan:
    """If it fails halfway, the cache is left empty."""
    live, cache.live = cache.live, None
    if live is None or version < cache.committed_version:
        live = LivePlan(session, context.now)
    else:
        live.now = unit_after(context.now)
        if roster_version != cache.roster_version or live.roster.today != context.now.date():
            live.read_roster(session, context.now)
        if version != cache.committed_version or live.unsure:
            newer = TicketRow.schedule_version > cache.committed_version
            was_open = TicketRow.closed_at.is_(None) | TicketRow.id.in_(live.unsure)
            closed = select(TicketRow.id).where(newer, ~was_open)
            gone = [*live.unsure, *session.scalars(closed)]
            live.read(session, or_(newer, TicketRow.id.in_(live.unsure)) & was_open, gone)
    live.drop_change()
    live.roster_before = live.roster
    cache.live, cache.roster_version = live, roster_version
    return live


@event.listens_for(Session, "after_commit")
def _confirm(session: Session) -> None:
    lease: _Lease | None = session.info.get("lease")
    if (
        lease
        and lease.current
        and lease.confirms
        and lease.cache.live
        and not session.in_nested_transaction()
    ):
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
        if lease.locked_at and (seconds := monotonic() - lease.locked_at) > LONG_HOLD_SECONDS:
            fields = {"action": "long_hold", "ms": round(1_000 * seconds)}
            logger.warning("One change kept all others waiting", extra=fields)
