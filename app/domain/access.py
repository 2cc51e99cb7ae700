"""What an API key may do."""

from dataclasses import dataclass
from enum import StrEnum

from app.domain.errors import ForbiddenError


class Scope(StrEnum):
    ADMIN = "admin"
    INTAKE = "intake"
    READ = "read"
    PROGRAMMER = "programmer"


@dataclass(frozen=True, slots=True)
class Principal:
    """The holder of a key.

    With a `client_id`, they see that client's tickets and nothing else. With a `programmer_id`,
    they act on that programmer's work and absences and nothing else.
    """

    key_id: int
    name: str
    scope: Scope
    client_id: int | None = None
    programmer_id: int | None = None

    @property
    def sees_pay(self) -> bool:
        """Whether they may read what people cost and how they are rated."""
        return self.client_id is None and self.programmer_id is None

    def require_client(self, client_id: int | None) -> None:
        if self.client_id is not None and client_id not in (None, self.client_id):
            raise ForbiddenError(f"This key is tied to client {self.client_id}.")

    def require_programmer(self, programmer_id: int | None) -> None:
        if self.programmer_id is not None and programmer_id not in (None, self.programmer_id):
            raise ForbiddenError(f"This key acts only for programmer {self.programmer_id}.")
