"""These routes start runs of the planner and report on them."""

from datetime import date, datetime
from typing import Any

from fastapi import Response
from sqlalchemy import select
from sqlalchemy.orm import joinedload

from app.domain.errors import ConflictError
from app.schemas.plans import RunDraft
from app.store.queries import find
from app.store.tables.history import EventRow
from app.store.tables.plan_runs import PlanRunRow, RunStatus
from app.use_cases.planning.nightly import request_run
from app.web.api.calls import Admin, PathId, Reader
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.base import View
from app.web.views.tickets import Move

router = api_router("/plans", "Plan")


class Stage(View):
    """One step of the planner, with the best objective and bound at its end."""

    name: str
    seconds: float
    objective: float | None
    bound: float | None


class PlanRun(View):
    """One run of the planner. Its figures are those of the plan as it stood when the run began."""

    id: int
    status: RunStatus
    """`kept` means that nothing better was found."""
    reason: str | None
    night: date | None
    """Set for a nightly run that started by itself."""
    is_short: bool
    """It started by itself during the day, to save a deadline."""
    requested_by: str
    time_limit_seconds: float
    seed: int
    method: str
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    progress: dict[str, Any]
    """The planner's latest `stage`, `seconds`, `objective` and `bound`."""
    stages: list[Stage]
    task_count: int | None
    moved_count: int | None
    tickets_saved: int | None
    """How many fewer tickets are planned to be late."""
    weight_saved: float | None
    """The same, with each ticket counted by its priority's weight. A normal one weighs 1."""
    waiting_hours_saved: float | None
    """How much sooner tickets end, summed over all, by the clock."""
    objective_before: float | None
    objective: float | None
    bound: float | None
    """No plan can have a lower objective."""
    terms_before: dict[str, float]
    terms: dict[str, float]
    seconds: dict[str, float]


@router.post("", status_code=202)
def run_the_planner(call: Admin, draft: RunDraft | None = None) -> PlanRun:
    """Queue a run that replans all unstarted, unpinned work. Intake goes on meanwhile."""
    return PlanRun.of(request_run(call, draft or RunDraft()))


@router.get("")
def list_runs(call: Reader, pager: Paging, status: RunStatus | None = None) -> Page[PlanRun]:
    """List the runs, newest first. Their points include pay, which the key must be able to read."""
    call.principal.require_sight_of_pay()
    query = select(PlanRunRow) if status is None else select(PlanRunRow).filter_by(status=status)
    return pager.page(call.session, query, PlanRunRow.id, PlanRun.of, newest_first=True)


@router.get("/{id}")
def read_run(call: Reader, id: PathId) -> PlanRun:
    """Read a run. While it is under way, `progress` says how far it has come."""
    call.principal.require_sight_of_pay()
    return PlanRun.of(find(call.session, PlanRunRow, id))


@router.get("/{id}/moves")
def list_moves(call: Reader, id: PathId, pager: Paging) -> Page[Move]:
    """List the tickets that a published run moved, each with its tasks before and after."""
    query = select(EventRow).filter_by(plan_run_id=find(call.session, PlanRunRow, id).id)
    query = query.options(joinedload(EventRow.ticket)).where(EventRow.ticket_id.is_not(None))
    return pager.page(call.session, query, EventRow.id, Move.of_event)


@router.get("/{id}/problem", response_model=dict[str, Any])
def download_problem(call: Reader, id: PathId) -> Response:
    """Download the problem file that the run solved, for `studio-dispatch solve`.

    It holds people's pay.
    """
    call.principal.require_sight_of_pay()
    run = find(call.session, PlanRunRow, id)
    if run.problem is None:
        raise ConflictError(f"Run {id} has no problem file: it has not begun, or is too old.")
    download = {"Content-Disposition": f'attachment; filename="problem-{id}.json"'}
    return Response(run.problem, headers=download, media_type="application/json")
