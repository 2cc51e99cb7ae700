"""Changing a ticket's fields."""

from fastapi import Response

from app.schemas.tickets import TicketChange, TicketFields
from app.services.tickets.edits import change_ticket
from app.services.tickets.task_rows import draft_of
from app.store.queries import find_ticket
from app.store.tables.tickets import TicketRow
from app.web.api.calls import PathId
from app.web.board.forms.form import Form, fields_of
from app.web.board.page_request import Manager, PageRequest
from app.web.board.pages.new_ticket import BASICS
from app.web.board.previews import Question, confirm
from app.web.board.routing import board_router

router = board_router()


@router.get("/tickets/{id}/edit")
def show_form(page: Manager, id: PathId) -> Response:
    ticket = find_ticket(page.session, id)
    return page.render("edit_ticket.html", ticket=ticket, form=_form(page, ticket))


@router.post("/tickets/{id}/edit")
def edit_ticket(page: Manager, id: PathId) -> Response:
    def act() -> Response:
        change = _form(page, find_ticket(page.session, id)).change(TicketChange)
        question = Question(f"Change #{id}?", "Save", f"/tickets/{id}", only_if_work_moves=True)
        return confirm(page, question, lambda: change_ticket(page, id, change, page.expected))

    return page.attempt(act, lambda: show_form(page, id))


def _form(page: PageRequest, ticket: TicketRow) -> Form[TicketFields]:
    """Plain work has a skill and an estimate. Any other has its tasks."""
    stored = fields_of(ticket, TicketFields) | {"tasks": [draft_of(t) for t in ticket.tasks]}
    task = ticket.tasks[0]
    if len(ticket.tasks) > 1 or len(task.needs) != 1:
        return Form(
            page, TicketFields, BASICS, without={"skill", "estimate_minutes"}, stored=stored
        )
    stored |= {"skill": task.needs[0]["skill"], "estimate_minutes": task.estimate_minutes}
    return Form(page, TicketFields, BASICS, without={"tasks"}, stored=stored)
