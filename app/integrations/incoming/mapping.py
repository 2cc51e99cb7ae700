"""Mappings, which describe a sender: how it signs, where its fields are, and what its
words mean.
"""

from enum import StrEnum
from typing import Annotated, Any, Self

import jmespath
from jmespath.exceptions import JMESPathError
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from app.domain.policy import Priority
from app.integrations.incoming.answers import Layout
from app.integrations.incoming.signatures import HeaderName, SharedSecret, Signature
from app.integrations.incoming.values import storable

ANY_OTHER = "*"
"""In the priority and status maps, the key for every word that is not listed."""


class State(StrEnum):
    """What a helpdesk's status means for the plan."""

    OPEN = "open"
    IN_PROGRESS = "in_progress"
    PAUSED = "paused"
    DONE = "done"
    CANCELLED = "cancelled"
    """Rejected, duplicate, merged or spam. It corrects an earlier `done`."""
    DELETED = "deleted"
    """Open work is cancelled, and finished work stays finished."""


ENDED = frozenset({State.DONE, State.CANCELLED, State.DELETED})


def _compiles(path: str) -> str:
    try:
        jmespath.compile(path)
    except (JMESPathError, RecursionError, ValueError) as error:
        raise ValueError(f"not a JMESPath expression: {error}") from None
    return storable(path)


def _fold(word: object) -> object:
    return storable(word.strip().casefold()) if isinstance(word, str) else word


Path = Annotated[str, Field(max_length=500), AfterValidator(_compiles)]
Word = Annotated[str, Field(min_length=1, max_length=300), BeforeValidator(_fold)]
RowId = Annotated[int, Field(ge=1, lt=2**31)]


class Paths(BaseModel):
    """A JMESPath expression for each thing that a delivery may say about its ticket."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    when: Path | None = Field(None, description="Deliveries for which this is false are ignored.")
    id: Path | None = Field(None, description="The ticket's id. Without one, it is never updated.")
    reference: Path | None = Field(None, description="The id that people see, if it differs.")
    url: Path | None = Field(None, description="The ticket's page for agents.")
    title: Path | None = None
    description: Path | None = None
    is_html: Path | None = Field(None, description="True if the description is HTML.")
    priority: Path | None = None
    status: Path | None = None
    labels: Path | None = None
    email: Path | None = Field(None, description="The sender's e-mail address.")
    organization: Path | None = Field(None, description="The sender's organisation, or several.")
    assignee: Path | None = Field(None, description="The account, then perhaps its e-mail.")
    assignee_name: Path | None = Field(None, description="A name to show for that account.")
    skill: Path | None = None
    estimate_hours: Path | None = None
    estimate_minutes: Path | None = None
    estimate_seconds: Path | None = None
    due_date: Path | None = Field(
        None, description="The day by whose end it is due, or an empty text for none."
    )
    spent_hours: Path | None = None
    spent_minutes: Path | None = Field(None, description="All the time logged there so far.")
    spent_seconds: Path | None = None
    time_entries: Path | None = Field(
        None,
        description="All its time entries, each with an `id`, a `person`, a `day` or a time `at`,"
        " and `hours`, `minutes` or `seconds`.",
    )
    created_at: Path | None = None
    responded_at: Path | None = Field(None, description="The time of the first response.")
    closed_at: Path | None = Field(None, description="When it was closed, if not at `updated_at`.")
    updated_at: Path | None = Field(None, description="Orders the deliveries of one ticket.")
    is_first: Path | None = Field(
        None, description="True for an event that precedes others of the same `updated_at`."
    )
    is_reply: Path | None = Field(
        None, description="True for an agent's public reply. Only its id and time are read."
    )
    responder: Path | None = Field(
        None, description="The account behind a reply. If given, only known staff can respond."
    )


class Mapping(BaseModel):
    """How a sender's deliveries are checked and read. Words are compared in any case."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    signature: Signature = SharedSecret()
    delivery_header: HeaderName | None = None
    form_layout: Layout | None = None
    follow_description: bool = True
    paths: Paths = Paths()
    priorities: dict[Word, Priority] = Field({}, max_length=500)
    statuses: dict[Word, State] = Field({}, max_length=500)
    clients: dict[Word, RowId] = Field({}, max_length=5000)
    programmers: dict[Word, RowId] = Field({}, max_length=5000)
    non_programmers: list[Word] = Field(
        [],
        max_length=5000,
        description="The accounts of staff who are no programmers. Their tickets book nothing.",
    )

    def changes(self) -> dict[str, Any]:
        """Return only the fields that were set, to be laid over a preset."""
        changes = self.model_dump(mode="json", exclude_unset=True)
        if "signature" in changes:
            changes["signature"] = self.signature.model_dump(mode="json")
        return changes

    def with_changes(self, changes: dict[str, Any]) -> Self:
        """Lay changes over this mapping. Paths and maps are merged, and the rest is replaced."""
        merged = self.model_dump(mode="json")
        for name, value in changes.items():
            if isinstance(value, dict) and name != "signature":
                merged[name] |= value
            else:
                merged[name] = value
        return self.model_validate(merged)
