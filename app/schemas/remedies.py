"""What a caller sends to apply a remedy."""

from enum import StrEnum
from typing import Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.fields import Draft, Id, Instant, Word, example


class RemedyKind(StrEnum):
    """A way to help a ticket that will probably be late."""

    BORROW = "borrow"
    OVERTIME = "overtime"
    OVERFLOW = "overflow"
    GO_AHEAD = "go_ahead"
    LATER_DATE = "later_date"


MOST_BORROWING_TOO = 4

_REQUIRED = {
    RemedyKind.BORROW: (),
    RemedyKind.OVERTIME: ("programmer_id", "start", "end"),
    RemedyKind.OVERFLOW: ("programmer_id", "task_key"),
    RemedyKind.GO_AHEAD: ("programmer_id", "task_key", "ahead_of_ticket_id"),
    RemedyKind.LATER_DATE: ("due_by",),
}


class RemedyDraft(Draft):
    """One item of a ticket's remedies, sent back as it came. Its figures are ignored."""

    model_config = ConfigDict(extra="ignore") | example(
        kind="later_date", due_by="2027-01-08T17:00:00Z"
    )

    kind: RemedyKind
    programmer_id: Id | None = None
    """Who works the overtime, takes the overflow, or does the task ahead of the other ticket."""
    task_key: Word | None = None
    """For `overflow` and `go_ahead`, the task that is helped."""
    ahead_of_ticket_id: Id | None = None
    """For `go_ahead`, the ticket that gives way."""
    with_ticket_ids: list[Id] = Field([], max_length=MOST_BORROWING_TOO)
    """For `borrow`, tickets ahead in the same queue that borrow too, so as to be out of the way."""
    start: Instant | None = None
    """For `overtime`, when it begins."""
    end: Instant | None = None
    """For `overtime`, when it ends."""
    due_by: Instant | None = None
    """For `later_date`, the finish that is agreed with the client."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in _REQUIRED[self.kind]:
            if getattr(self, name) is None:
                raise ValueError(f"a remedy of the kind {self.kind} needs {name}")
        return self
