"""What a caller sends to make a triage rule."""

from pydantic import Field

from app.schemas.fields import Draft, Estimate, Id, Name, Word, example
from app.schemas.tickets import Tasks


class TriageRuleDraft(Draft):
    """Says what a ticket with certain labels or words needs, where the ticket does not say."""

    model_config = example(
        name="Shop", labels=["shop"], keywords=["checkout", "shopping cart"], skill="php"
    )

    name: Name
    labels: list[Name] = Field([], max_length=100)
    keywords: list[Word] = Field([], max_length=100)
    """Whole words or phrases of the title or description, in any case. One match is enough."""
    client_id: Id | None = None
    """Limits the rule to one client."""
    skill: Word | None = None
    estimate_minutes: Estimate | None = None
    tasks: Tasks | None = None
    """The parts that a matching ticket gets, unless it lists its own.

    A part that needs only the skill `any` takes the ticket's skill. If the ticket has an estimate,
    the parts share it in proportion.
    """
