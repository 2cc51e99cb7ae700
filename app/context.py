"""Defines the context that every use case is given, and the steps of its transaction."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from sqlalchemy.orm import Session, SessionTransaction

from app.domain.access import Principal
from app.store.caches import Caches
from app.store.tables.base import Base
from app.store.tables.history import EventRow

SYSTEM = "system"
"""The actor of changes that nobody asked for."""


class PlanLease(Protocol):
    """A transaction's hold on the live plan. `live_plan.locking.lock` makes them."""

    def confirm(self) -> None:
        """Note that the transaction has committed, so the cached plan agrees with the tables."""

    def invalidate(self) -> None:
        """Note that a savepoint was rolled back, so the cached plan must be read again."""

    def release(self) -> None:
        """Let the next writer of this process have the plan."""


class UndoJournal(Protocol):
    """The steps that one transaction has taken on tickets, which can later be undone."""

    def store(self) -> None:
        """Store what it takes to undo them, once their tickets are as they will be committed."""


class Outbox(Protocol):
    """The events of one transaction that the outside world has yet to be told of."""

    def post(self) -> None:
        """Store the messages for these events, as the transaction's last write."""


@dataclass
class TransactionState:
    """What a transaction has taken up so far. Copies of a context share it."""

    lease: PlanLease | None = None
    outbox: Outbox | None = None
    journal: UndoJournal | None = None


@dataclass
class Context:
    """Gives a use case its database session, the time, and who is asking."""

    session: Session
    now: datetime
    actor: str = SYSTEM
    principal: Principal | None = None
    """Whose key asked; None for the service's own work."""
    may_interrupt: bool = True
    """Whether this call may stop running work, where the studio's policy would."""
    dry_run_events: list[EventRow] | None = None
    """Within a dry run, the events that would be recorded."""
    after_commit: list[Callable[[], None]] = field(default_factory=list)
    """Work that must not hold the plan's lock. It runs once the transaction has committed."""
    clock: Callable[[], datetime] | None = None
    staged_rows: list[Base] | None = field(default=None, kw_only=True)
    """While a run's plan is being staged, the new rows that publishing it will add."""
    caches: Caches = field(kw_only=True)
    state: TransactionState = field(default_factory=TransactionState, kw_only=True)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Run the block as one transaction, which commits unless the block raises."""
        state = self.state
        try:
            with self.session, self.session.begin():
                yield
                if state.journal is not None:
                    state.journal.store()
                if state.outbox is not None:
                    state.outbox.post()
            if state.lease is not None:
                state.lease.confirm()
        finally:
            if state.lease is not None:
                state.lease.release()
            state.lease = state.outbox = state.journal = None
        while self.after_commit:
            self.after_commit.pop(0)()

    @contextmanager
    def savepoint(self) -> Iterator[SessionTransaction]:
        """Run the block so that it can be undone alone, by an exception or by `rollback()`.

        Use it in place of `session.begin_nested`, which would leave the undone changes in the
        cached plan.
        """
        is_kept, journal = False, self.state.journal
        try:
            with self.session.begin_nested() as savepoint:
                yield savepoint
                is_active = savepoint.is_active
            is_kept = is_active
        finally:
            if not is_kept:
                self.state.journal = journal  # Storing its step may have been undone too.
                if self.state.lease is not None:
                    self.state.lease.invalidate()

    def read_clock(self) -> None:
        """Bring `now` up to date after a wait. Without a clock, it stays as it is."""
        if self.clock is not None:
            self.now = self.clock()
