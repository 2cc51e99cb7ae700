"""One running installation, as the API and the worker both hold it."""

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
    database: Database
    settings: Settings
    clock: Callable[[], datetime] = system_clock
    stopping: Event = field(default_factory=Event)
    """Set when the process is asked to end, so that long jobs can wind up."""

    @contextmanager
    def transaction(self, actor: str = SYSTEM) -> Iterator[Context]:
        with self.database.transaction() as session:
            yield (context := Context(session, self.clock(), actor, clock=self.clock))
        context.follow_up()
