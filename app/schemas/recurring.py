"""The fields of a recurring ticket, as a caller sends them."""

from typing import Annotated

from pydantic import Field

from app.domain.policy import Priority
from app.schemas.calendars import DayOrInstant, Rule
from app.schemas.fields import Draft, Estimate, Id, Name, Numeric, Text, Word, example
from app.schemas.tickets import Tasks


class RecurringTicketDraft(Draft):
    """Work that comes round, such as updates under a maintenance contract."""

    model_config = example(
        name="Install updates",
        client_id=1,
        start="2027-01-04",
        repeat="FREQ=WEEKLY;INTERVAL=2;BYDAY=MO",
        skill="php",
        estimate_minutes=60,
    )

    name: Name
    """With its date, the title of each ticket."""
    client_id: Id
    start: DayOrInstant
    """When the rule begins. A date means midnight in the client's time zone."""
    repeat: Rule
    """An RFC 5545 rule, in the client's time zone. Each ticket's SLA counts from its own time."""
    days_ahead: Annotated[int, Field(ge=1, le=366), Numeric] = 35
    """How long before its time a ticket is made and booked."""
    skip_days_off: bool = False
    """Whether to make no ticket for a day on which the client's calendar is closed."""
    description: Text = ""
    labels: list[Name] = Field([], max_length=100)
    priority: Priority = Priority.NORMAL
    skill: Word | None = None
    estimate_minutes: Estimate | None = None
    tasks: Tasks | None = None
    """In place of `skill` and `estimate_minutes`, for work in several parts."""
