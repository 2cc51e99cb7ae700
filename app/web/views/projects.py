"""Allocations, as the API shows them."""

from datetime import datetime
from typing import Self

from app.live_plan.loading.roster import Roster
from app.schemas.projects import AllocationDraft
from app.store.tables.projects import AllocationRow
from app.use_cases.projects.allocations import overbooking_warnings
from app.web.views.base import View
from app.web.views.roster import RecordView


class Allocation(AllocationDraft, RecordView):
    """A share of one programmer's working time for a project."""

    model_config = View.model_config

    warnings: list[str]
    """The days ahead on which the programmer's allocations add up to more than 100%."""

    @classmethod
    def of_row(cls, row: AllocationRow, roster: Roster, now: datetime) -> Self:
        today = now.astimezone(roster.zone).date()
        return cls.of(row, warnings=overbooking_warnings(roster, row, today))
