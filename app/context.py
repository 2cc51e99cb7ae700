"""What every use case is given."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy.orm import Session

from app.store.tables.history import EventRow

SYSTEM = "system"
"""The actor of changes that nobody asked for."""


@dataclass
class Context:
    session: Session
    now: datetime
    actor: str = SYSTEM
    dry_run_events: list[EventRow] | None = None
    """Within a dry run, the events that would be recorded."""
