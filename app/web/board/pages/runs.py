"""These pages list the planner's runs, start one, and show what one did."""

from fastapi import Response
from sqlalchemy import select
from sqlalchemy.orm import joinedload

from app.schemas.plans import RunDraft
from app.store.queries import find
from app.store.tables.history import EventRow
from app.store.tables.plan_runs import PlanRunRow
from app.use_cases.planning.nightly import request_run
from app.web.api.calls import PathId
from app.web.board import run_story
from app.web.board.forms.drafts import OptionalId, drafted
from app.web.board.page_request import Manager, Viewer
from app.web.board.routing import board_router, go_to
from app.web.views.tickets import Move

router = board_router()

RUNS_SHOWN = 60
MOVES_A_PAGE = 50


@router.get("/runs")
def show_runs(page: Viewer) -> Response:
    page.principal.require_sight_of_pay()
    newest = select(PlanRunRow).order_by(PlanRunRow.id.desc()).limit(RUNS_SHOWN)
    return page.render("runs.html", runs=page.session.scalars(newest).all(), story=run_story)


@router.post("/runs")
def start_run(page: Manager) -> Response:
    draft = drafted(RunDraft, {"time_limit_seconds": page.form.get("time_limit_seconds")})
    return go_to(f"/runs/{request_run(page, draft).id}")


@router.get("/runs/{id}")
def show_run(page: Viewer, id: PathId, after: OptionalId = None) -> Response:
    page.principal.require_sight_of_pay()
    run = find(page.session, PlanRunRow, id)
    query = select(EventRow).filter_by(plan_run_id=id).options(joinedload(EventRow.ticket))
    query = query.where(EventRow.ticket_id > (after or 0)).order_by(EventRow.ticket_id)
    moves = [Move.of_event(event) for event in page.session.scalars(query.limit(MOVES_A_PAGE + 1))]
    moves = [move.shown_to(page.principal) for move in moves]
    more = moves[MOVES_A_PAGE - 1].ticket_id if len(moves) > MOVES_A_PAGE else None
    return page.render("run.html", run=run, story=run_story, moves=moves[:MOVES_A_PAGE], more=more)
