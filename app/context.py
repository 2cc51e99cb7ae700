"""What every use case is given."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy.orm import Session

SYSTEM = "system"
"""The actor of changes that nobody asked for."""


@dataclass
class Context:
    session: Session
    now: datetime
    actor: str = SYSTEM
