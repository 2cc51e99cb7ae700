"""These models validate requests about API keys, their limits, and invitations."""

from typing import Annotated, Literal

from pydantic import Field

from app.domain.access import Scope
from app.domain.policy import Priority
from app.schemas.fields import MAX_ID, Draft, Id, Name, Numeric, example

Count = Annotated[int, Field(ge=1, le=MAX_ID), Numeric]


class KeyLimits(Draft):
    """The limits of a key that is tied to a client, so that it cannot hurt other clients."""

    max_priority: Priority = Priority.CRITICAL
    """A ticket of a higher priority is given this one, with a warning."""
    approval_above_minutes: Count = 12_000
    """A ticket of more work, summed over its people, waits for a manager's approval."""
    max_open_tickets: Count = 500
    requests_per_minute: Count = 600


class KeyDraft(Draft):
    model_config = example(name="Helpdesk", scope="intake")

    name: Name
    """Ticket histories show it as the actor."""
    scope: Scope
    """What it may do. `accounts` quotes, enters and follows tickets, without pay or settings."""
    client_id: Id | None = None
    """Ties an intake key to one client. It then sees nothing of the others."""
    programmer_id: Id | None = None
    """Whose own key it is, for the scope `programmer`."""
    limits: KeyLimits | None = None
    hides_pay: bool = False
    """Keeps pay, ratings and the planner's reasons, which compare them, from a read key."""


class InvitationDraft(Draft):
    """A manager to invite to the board."""

    model_config = example(name="Kim Example", scope="accounts")

    name: Name
    """Ticket histories show it as the actor."""
    scope: Literal["admin", "accounts", "read"]
    """A manager, an account manager, or somebody who only looks and sees no pay."""


class KeyChange(Draft):
    model_config = example(name="Helpdesk")

    name: Name | None = None
    limits: KeyLimits | None = None
    """Limits that you leave out stay."""
    hides_pay: bool | None = None
    """Whether pay and ratings are kept from this read key."""
