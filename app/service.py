"""Defines the running installation that both the API and the worker hold."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from threading import Event

from app.context import SYSTEM, Context
from app.settings import Settings
from app.store.database import Database


def system_clock() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Service:
    """Holds what a process needs to serve a studio: its database, settings and clock."""

    database: Database
    settings: Settings
    clock: Callable[[], datetime] = system_clock
    stopping: Event = field(default_factory=Event)
    """Set when the process is asked to end, so that long jobs can wind up."""

    @contextmanager
    def transaction(self, actor: str = SYSTEM) -> Iterator[Context]:
        """Run the block as one transaction on behalf of `actor`."""
        session, caches = self.database.session(), self.database.caches
        context = Context(session, self.clock(), actor, clock=self.clock, caches=caches)
        with context.transaction():
            yield context
