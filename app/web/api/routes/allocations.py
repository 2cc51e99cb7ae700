"""The routes for allocations: the shares of people's time that belong to projects."""

from typing import Annotated

from fastapi import Query
from sqlalchemy import select

from app.live_plan.loading.roster import load_roster
from app.schemas.calendars import Dated
from app.schemas.fields import MAX_ID, Word, example, partial
from app.schemas.projects import AllocationDraft
from app.store.queries import find
from app.store.tables.projects import AllocationRow
from app.use_cases.projects.allocations import allocations
from app.use_cases.projects.debts import write_off
from app.web.api.calls import Admin, Call, IfMatch, PathId, Reader
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.projects import Allocation

router = api_router("/allocations", "Allocations")


@partial
class AllocationChange(AllocationDraft, Dated):
    """The fields of an allocation to replace."""

    model_config = example(percent=40)


@router.post("", status_code=201)
def create_allocation(call: Admin, draft: AllocationDraft) -> Allocation:
    """Give a share of a programmer's time to a project. Their tickets move at once.

    More than 100% for one person is accepted, and the answer's `warnings` say when.
    """
    return _view(call, allocations.create(call, draft))


@router.get("")
def list_allocations(
    call: Reader,
    pager: Paging,
    programmer_id: Annotated[int | None, Query(ge=1, le=MAX_ID)] = None,
    search: Annotated[Word | None, Query(description="A part of the project's name.")] = None,
    retired: Annotated[bool, Query(description="List those that were deleted instead.")] = False,
) -> Page[Allocation]:
    """List the allocations, both firm and tentative."""
    query = select(AllocationRow).where(AllocationRow.retired_at.is_not(None) == retired)
    if programmer_id is not None:
        query = query.filter_by(programmer_id=programmer_id)
    if search is not None:
        query = query.where(AllocationRow.name.icontains(search, autoescape=True))
    roster = load_roster(call.session, call.now)
    return pager.page(
        call.session, query, AllocationRow.id, lambda row: Allocation.of_row(row, roster, call.now)
    )


@router.get("/{id}")
def read_allocation(call: Reader, id: PathId) -> Allocation:
    """Read one allocation."""
    return _view(call, find(call.session, AllocationRow, id))


@router.patch("/{id}")
def change_allocation(
    call: Admin, id: PathId, change: AllocationChange, expected: IfMatch
) -> Allocation:
    """Change an allocation from now on. Reports of earlier days stay as they were.

    Send `tentative: false` to confirm it, and add `dry_run=true` to see first what would move.
    """
    return _view(call, allocations.change(call, id, change, expected, change.effective_from))


@router.delete("/{id}")
def retire_allocation(call: Admin, id: PathId, expected: IfMatch) -> Allocation:
    """End an allocation now. Reports of earlier days keep it."""
    return _view(call, allocations.retire(call, id, expected))


@router.delete("/{id}/debt")
def write_off_debt(call: Admin, id: PathId) -> Allocation:
    """Give up the hours that tickets have borrowed from this allocation, and not yet paid back."""
    row = find(call.session, AllocationRow, id)
    write_off(call, [row.id])
    return _view(call, row)


def _view(call: Call, row: AllocationRow) -> Allocation:
    return Allocation.of_row(row, load_roster(call.session, call.now), call.now)
