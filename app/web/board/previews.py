"""Showing what a change would do to the plan, before it is made."""

from collections.abc import Callable
from dataclasses import dataclass

from fastapi import Response

from app.live_plan.dry_run import dry_run
from app.services.tickets.previews import changes_work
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
    """Make the change. A form with a `preview` field gets a dry run and the question instead."""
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
