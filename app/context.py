"""What every use case is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy.orm import Session

from app.domain.access import Principal
from app.store.tables.history import EventRow

SYSTEM = "system"
"""The actor of changes that nobody asked for."""


@dataclass
class Context:
    """One transaction, its time, and who asked for it."""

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
    """Work that must not hold the plan's lock. Whoever commits then calls `follow_up`."""
    clock: Callable[[], datetime] | None = None

    def read_clock(self) -> None:
        """Bring `now` up to date after a wait. Without a clock, it stands."""
        self.now = self.clock() if self.clock else self.now

    def follow_up(self) -> None:
        while self.after_commit:
            self.after_commit.pop(0)()
