"""Rules of triage."""

from pydantic import Field

from app.schemas.fields import Draft, Estimate, Id, Name, Word, example


class TriageRuleDraft(Draft):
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
