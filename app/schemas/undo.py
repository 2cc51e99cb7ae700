"""The request to undo a step on a ticket."""

from typing import Annotated

from pydantic import Field

from app.schemas.fields import Draft, Note, Numeric, example


class UndoDraft(Draft):
    model_config = example(reason="It was the wrong ticket")

    event_id: Annotated[int, Field(ge=1, lt=2**63), Numeric] | None = None
    """The id of the step's event in the ticket's history. With it, no other step is undone."""
    reason: Note = ""
