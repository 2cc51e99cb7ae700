"""The forms that log and correct time: a programmer's in My work, and a manager's on a ticket."""

from collections.abc import Callable
from datetime import date, datetime

from fastapi import Response

from app.domain.errors import InvalidError
from app.schemas.tickets import TimeLogChange, TimeLogDraft
from app.store.queries import find_ticket
from app.use_cases.tickets import time_logs
from app.use_cases.tickets.unlogged_time import confirm_time
from app.web.api.calls import PathId
from app.web.board.forms.deriving import day_input, duration_input
from app.web.board.forms.drafts import drafted, validated
from app.web.board.forms.form import read
from app.web.board.page_request import PageRequest, Staff
from app.web.board.pages.my_work import show_my_work
from app.web.board.pages.tickets import ticket_page
from app.web.board.routing import board_router, go_to

router = board_router()

_MINUTES = duration_input("Time")
_DAY = day_input("Day")


@router.post("/tickets/{id}/time-logs")
def log_time(page: Staff, id: PathId) -> Response:
    """Log time. With the field `confirm`, it is time that My work asked for, and counts once."""

    def log() -> None:
        given = {name: page.form.get(name) for name in ("programmer_id", "billable", "note")}
        given |= {"minutes": read(page, "minutes", _MINUTES), "task_key": page.form.get("task")}
        draft = drafted(TimeLogDraft, {**given, "at": _moment(page, id)})
        own_id = page.principal.programmer_id
        if "confirm" not in page.form or own_id is None:
            time_logs.log_time(page, id, draft)
        elif confirm_time(page, id, own_id, draft) is None:
            page.warn("Nothing was added: this time is logged already, or is no longer asked for.")

    return _attempt(page, id, log)


@router.post("/tickets/{id}/time-logs/{log_id}")
def correct_time(page: Staff, id: PathId, log_id: PathId) -> Response:
    """Correct the length of a time log, and whether it is billable."""

    def correct() -> None:
        given = {"minutes": read(page, "minutes", _MINUTES)}
        if "billable" in page.form:
            given["billable"] = page.form["billable"]
        time_logs.correct_log(page, id, log_id, validated(TimeLogChange, given))

    return _attempt(page, id, correct)


@router.post("/tickets/{id}/time-logs/{log_id}/remove")
def remove_time(page: Staff, id: PathId, log_id: PathId) -> Response:
    """Remove a time log."""
    return _attempt(page, id, lambda: time_logs.remove_log(page, id, log_id))


def _moment(page: PageRequest, ticket_id: int) -> datetime | None:
    """Turn the form's day into the log's `at`. For today, or no day, that is left to be now."""
    typed = read(page, "day", _DAY)
    if not typed:
        return None
    day, times = date.fromisoformat(typed), page.times
    if day == times.today:
        return None
    if day > times.today:
        raise InvalidError("day", "lies in the future")
    ticket = find_ticket(page.session, ticket_id)
    came_in = ticket.created_at.astimezone(times.zone).date()
    if day < came_in:
        raise InvalidError("day", f"is before the ticket came in, on {times.day(came_in)}")
    return time_logs.moment_on(page, page.roster, ticket, day)


def _attempt(page: PageRequest, id: int, use_case: Callable[[], object]) -> Response:
    """Carry a form out, and lead back to the page that it came from: the ticket's, or My work."""

    def act() -> Response:
        use_case()
        return go_to(f"/tickets/{id}" if page.is_manager else "/my-work?saved")

    def again() -> Response:
        return ticket_page(page, id) if page.is_manager else show_my_work(page)

    return page.attempt(act, again)
