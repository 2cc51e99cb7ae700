"""The remedies for a ticket, as the API answers them."""

from datetime import datetime
from typing import Self

from pydantic import Field

from app.schemas.remedies import RemedyDraft
from app.use_cases.remedies import search
from app.web.views.base import View
from app.web.views.previews import PreviewedForecast


class Remedy(RemedyDraft, View):
    """One way out. Post it back as it is to apply it."""

    model_config = View.model_config

    summary: str
    sla_chance: float
    """The ticket's chance of meeting its deadline afterwards. For `later_date`, the new one."""
    likely_finish: datetime
    safe_finish: datetime
    who_pays: str
    harmed: list[PreviewedForecast]
    """The other tickets whose chances would fall by a tenth or more, the worst hit first."""


class Remedies(View):
    """What could be done for a ticket that may be late."""

    sla_chance: float | None
    """Its chance with no remedy."""
    note: str
    """It says so if nothing helps, or if nothing is needed."""
    items: list[Remedy]
    """The highest chance comes first."""
    next_cursor: None = Field(None, description="The list always comes whole.")

    @classmethod
    def of_advice(cls, advice: search.Advice) -> Self:
        items = [Remedy.of(each, **each.draft.model_dump()) for each in advice.remedies]
        return cls.of(advice, items=items)
