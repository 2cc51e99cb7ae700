"""Showing what a change would do to the plan, before it is made."""

from collections.abc import Callable
from dataclasses import dataclass

from fastapi import Response

from app.live_plan.dry_run import dry_run
from app.web.board.page_request import PageRequest
from app.web.board.routing import go_to
from app.web.views.previews import Preview


@dataclass(frozen=True)
class Question:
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
            moves = Preview.of_events(events).shown_to(page.principal).moved
        if moves or not question.only_if_work_moves:
            return page.render("preview.html", question=question, moves=moves)
    change()
    return go_to(f"{question.back}?saved")
