"""Logging and correcting time: a programmer's own in My work, and anybody's on a ticket."""

from collections.abc import Callable

from fastapi import Response

from app.schemas.tickets import TimeLogChange, TimeLogDraft
from app.services.tickets import time_logs
from app.web.api.calls import PathId
from app.web.board.forms.controls import Input
from app.web.board.forms.drafts import drafted, validated
from app.web.board.forms.notation import parse_minutes
from app.web.board.page_request import PageRequest, Staff
from app.web.board.pages.my_work import show_my_work
from app.web.board.pages.tickets import ticket_page
from app.web.board.routing import board_router, go_to

router = board_router()

_MINUTES = Input(label="Time", parse=parse_minutes)


@router.post("/tickets/{id}/time-logs")
def log_time(page: Staff, id: PathId) -> Response:
    def log() -> None:
        given = {"minutes": _MINUTES.read("minutes", page.form), "task_key": page.form.get("task")}
        time_logs.log_time(page, id, drafted(TimeLogDraft, given))

    return _attempt(page, id, log)


@router.post("/tickets/{id}/time-logs/{log_id}")
def correct_time(page: Staff, id: PathId, log_id: PathId) -> Response:
    def correct() -> None:
        change = validated(TimeLogChange, {"minutes": _MINUTES.read("minutes", page.form)})
        time_logs.correct_log(page, id, log_id, change)

    return _attempt(page, id, correct)


@router.post("/tickets/{id}/time-logs/{log_id}/remove")
def remove_time(page: Staff, id: PathId, log_id: PathId) -> Response:
    return _attempt(page, id, lambda: time_logs.remove_log(page, id, log_id))


def _attempt(page: PageRequest, id: int, use_case: Callable[[], object]) -> Response:
    def act() -> Response:
        use_case()
        return go_to(f"/tickets/{id}" if page.is_manager else "/my-work?saved")

    return page.attempt(
        act, lambda: ticket_page(page, id) if page.is_manager else show_my_work(page)
    )
