"""Shows what a change would do to the plan, and asks before making it."""

from collections.abc import Callable
from dataclasses import dataclass

from fastapi import Response

from app.live_plan.locking.dry_run import dry_run
from app.use_cases.tickets.previews import changes_work
from app.web.board.page_request import PageRequest
from app.web.board.routing import go_to
from app.web.views.previews import Preview


@dataclass(frozen=True)
class Question:
    """The words of the page that asks whether to make a change."""

    heading: str
    yes: str
    """The label of the button that makes the change."""
    back: str
    """Where either answer leads."""
    detail: str = ""
    only_if_work_moves: bool = False


def confirm(page: PageRequest, question: Question, change: Callable[[], object]) -> Response:
    """Make a change, unless the form has a `preview` field. Then show a dry run of it, and ask."""
    if "preview" in page.form:
        with dry_run(page) as events:
            change()
            preview = None
            if not question.only_if_work_moves or changes_work(events):
                preview = Preview.of_dry_run(page, events).shown_to(page.principal)
        if preview is not None:
            return page.render("preview.html", question=question, preview=preview)
    change()
    return go_to(f"{question.back}?saved")
