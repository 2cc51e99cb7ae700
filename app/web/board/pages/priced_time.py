"""The forms on a ticket's page that let it borrow project time, or grant it overtime."""

from collections.abc import Callable

from fastapi import Response

from app.schemas.projects import OvertimeDraft
from app.use_cases.tickets import priced_time
from app.web.api.calls import PathId
from app.web.board.forms.drafts import drafted
from app.web.board.page_request import Manager, PageRequest
from app.web.board.pages.tickets import ticket_page
from app.web.board.previews import Question, confirm
from app.web.board.routing import board_router

router = board_router()


@router.post("/tickets/{id}/borrowing/allow")
def allow_borrowing(page: Manager, id: PathId) -> Response:
    heading = f"Let #{id} borrow project time?"
    return _ask(
        page, id, heading, lambda: priced_time.allow_borrowing(page, id, True, page.expected)
    )


@router.post("/tickets/{id}/borrowing/withdraw")
def withdraw_borrowing(page: Manager, id: PathId) -> Response:
    heading = f"Take back the leave of #{id} to borrow project time?"
    return _ask(
        page, id, heading, lambda: priced_time.allow_borrowing(page, id, False, page.expected)
    )


@router.post("/tickets/{id}/overtime/grant")
def grant_overtime(page: Manager, id: PathId) -> Response:
    def grant() -> None:
        times = {name: page.times.read(name, page.form.get(name, "")) for name in ("start", "end")}
        draft = drafted(OvertimeDraft, {"programmer_id": page.form.get("programmer_id"), **times})
        priced_time.grant_overtime(page, id, draft, page.expected)

    return _ask(page, id, f"Grant #{id} this overtime?", grant)


@router.post("/tickets/{id}/overtime/withdraw")
def withdraw_overtime(page: Manager, id: PathId) -> Response:
    heading = f"Withdraw the overtime of #{id}?"
    return _ask(page, id, heading, lambda: priced_time.withdraw_overtime(page, id, page.expected))


def _ask(page: PageRequest, id: int, heading: str, change: Callable[[], object]) -> Response:
    """Preview the change, or make it once it is confirmed. A refusal shows on the ticket's page."""
    question = Question(heading, "Confirm", f"/tickets/{id}")
    return page.attempt(lambda: confirm(page, question, change), lambda: ticket_page(page, id))
