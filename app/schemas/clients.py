"""Validates clients, and the service levels that they are promised."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from app.domain.policy import Priority
from app.schemas.fields import Draft, Estimate, Id, Money, Name, Numeric, Word, example

BusinessMinutes = Annotated[int, Field(ge=1, le=525_600), Numeric]


class SlaDraft(Draft):
    """The deadlines for one priority, in business minutes.

    They count on the client's calendar, unless `calendar_id` names another.
    """

    response_minutes: BusinessMinutes | None = None
    resolution_minutes: BusinessMinutes | None = None
    warn_minutes: BusinessMinutes | None = None
    """How long before the resolution deadline an open ticket is reported as due soon."""
    calendar_id: Id | None = None
    """A calendar for this priority alone, such as one that is open round the clock."""


class ClientDraft(Draft):
    """A customer of the studio, with their SLA and retainer."""

    model_config = example(
        name="Example Bakery",
        sla={
            "normal": {"response_minutes": 240, "resolution_minutes": 1440},
            "critical": {"response_minutes": 30, "resolution_minutes": 240},
        },
        monthly_hours=20,
    )

    name: Name
    calendar_id: Id | None = None
    sla: dict[Priority, SlaDraft] = {}
    """A priority that is left out takes the studio's default.

    So does one of the two deadlines, where only the other is given.
    """
    preferred_programmer_ids: list[Id] = Field([], max_length=100)
    monthly_hours: Annotated[float, Field(ge=0, le=100_000), Numeric] | None = None
    """The retainer: the billable hours that the client pays for each month."""
    rollover_hours: Annotated[float, Field(ge=0, le=100_000), Numeric] | None = None
    """The most unused hours that are carried over into the next month."""
    over_hours: Literal["warn", "approve"] = "warn"
    """With `approve`, a low or normal ticket past the retainer waits for a manager's approval."""
    show_hours: bool = False
    """Whether the client's own page shows how much of the retainer is used."""
    default_skill: Word | None = None
    default_estimate_minutes: Estimate | None = None
    penalty_per_hour: Money = 0
    """Money owed for each hour that a ticket is late."""
    email_domains: list[Annotated[Name, StringConstraints(to_lower=True)]] = Field(
        [], max_length=100
    )
    """With `organizations`, how a helpdesk's ticket finds this client."""
    organizations: list[Name] = Field([], max_length=100)
