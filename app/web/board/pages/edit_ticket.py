"""The form that changes a ticket's fields and its parts."""

from fastapi import Response

from app.schemas.tickets import TicketChange, TicketFields
from app.store.queries import find_ticket
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets.edits import change_ticket
from app.use_cases.tickets.task_rows import draft_of
from app.web.api.calls import PathId
from app.web.board.forms.form import Form, fields_of
from app.web.board.page_request import ManagerOrAccounts, PageRequest
from app.web.board.pages.new_ticket import BASICS, hidden_fields, warn_of_past_times
from app.web.board.previews import Question, confirm
from app.web.board.routing import board_router

router = board_router()


@router.get("/tickets/{id}/edit")
def show_form(page: ManagerOrAccounts, id: PathId) -> Response:
    ticket = find_ticket(page.session, id)
    return page.render("edit_ticket.html", ticket=ticket, form=_form(page, ticket))


@router.post("/tickets/{id}/edit")
def edit_ticket(page: ManagerOrAccounts, id: PathId) -> Response:
    def act() -> Response:
        ticket = find_ticket(page.session, id)
        change: TicketChange = _form(page, ticket).change(TicketChange)
        warn_of_past_times(page, change)
        question = Question(f"Change #{id}?", "Save", f"/tickets/{id}", only_if_work_moves=True)
        return confirm(page, question, lambda: change_ticket(page, id, change, page.expected))

    return page.attempt(act, lambda: show_form(page, id))


def _form(page: PageRequest, ticket: TicketRow) -> Form[TicketFields]:
    """Make the ticket's form. Plain work also shows the skill and estimate of its one task."""
    tasks = [draft_of(task).model_dump(exclude_defaults=True) for task in ticket.tasks]
    stored, without = fields_of(ticket, TicketFields) | {"tasks": tasks}, hidden_fields(page)
    task = ticket.tasks[0]
    if len(ticket.tasks) == 1 and len(task.needs) == 1:
        stored |= {"skill": task.needs[0]["skill"], "estimate_minutes": task.estimate_minutes}
    else:
        without |= {"skill", "estimate_minutes"}
    return Form(page, TicketFields, BASICS, without=without, stored=stored)
