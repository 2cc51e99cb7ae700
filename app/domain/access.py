"""This module defines the scopes of API keys, and what a key's holder may do."""

from dataclasses import dataclass
from enum import StrEnum

from app.domain.errors import ForbiddenError


class Scope(StrEnum):
    ADMIN = "admin"
    INTAKE = "intake"
    READ = "read"
    PROGRAMMER = "programmer"
    ACCOUNTS = "accounts"
    """An account manager, who quotes, enters and follows tickets, and sees no pay or settings."""


@dataclass(frozen=True, slots=True)
class Principal:
    """A principal is the holder of a key.

    With a `client_id`, they see that client's tickets and nothing else. With a `programmer_id`,
    they act on that programmer's work and absences and nothing else.
    """

    key_id: int
    name: str
    scope: Scope
    client_id: int | None = None
    programmer_id: int | None = None
    hides_pay: bool = False
    """Whether it is a read key that was made without sight of pay."""

    @property
    def sees_pay(self) -> bool:
        """Whether they may read what people cost and how they are rated."""
        if self.hides_pay or self.scope is Scope.ACCOUNTS:
            return False
        return self.client_id is None and self.programmer_id is None

    def require_sight_of_pay(self) -> None:
        if not self.sees_pay:
            raise ForbiddenError("This shows people's pay, which this key may not read.")

    def require_client(self, client_id: int | None) -> None:
        if self.client_id is not None and client_id not in (None, self.client_id):
            raise ForbiddenError(f"This key is tied to client {self.client_id}.")

    def require_programmer(self, programmer_id: int | None) -> None:
        if self.programmer_id is not None and programmer_id not in (None, self.programmer_id):
            raise ForbiddenError(f"This key acts only for programmer {self.programmer_id}.")
