"""Allocations to projects, and overtime for one ticket."""

from datetime import timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.schemas.calendars import Day
from app.schemas.fields import Draft, Id, Instant, Name, Note, Numeric, example

LONGEST_OVERTIME = timedelta(hours=24)


class AllocationDraft(Draft):
    """A share of one programmer's working time for a project, between two dates."""

    model_config = example(
        programmer_id=1, name="Customer portal", percent=60, start="2027-01-04", end="2027-03-31"
    )

    name: Name
    """The project. Allocations of the same name are one project."""
    programmer_id: Id
    percent: Annotated[float, Field(ge=1, le=100), Numeric]
    """The share of their working time, after leave and holidays."""
    start: Day
    end: Day | None = None
    """The last day. Without one, it goes on until it is ended."""
    client_id: Id | None = None
    """Whom the project is for."""
    tentative: bool = False
    """A tentative allocation takes no time. The outlook can show what it would do."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError("end must not be before start")
        return self


class OvertimeDraft(Draft):
    """Time outside a programmer's working hours that one ticket may use."""

    model_config = example(
        programmer_id=1, start="2027-01-04T17:00:00Z", end="2027-01-04T19:00:00Z"
    )

    programmer_id: Id
    start: Instant
    end: Instant
    reason: Note = ""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must be after start")
        if self.end - self.start > LONGEST_OVERTIME:
            raise ValueError("one grant covers at most 24 hours; grant each evening by itself")
        return self
