"""The form for a new ticket. Nothing is booked that has not been quoted."""

import hashlib

from fastapi import Response

from app.domain.errors import ForbiddenError
from app.live_plan.locking.lock import lock_plan
from app.schemas.tickets import TicketDraft, TicketFields
from app.use_cases.retainers.usage import after_ticket
from app.use_cases.tickets import admission
from app.use_cases.tickets.edits import ABOUT_PAY
from app.web.board.forms.form import Form
from app.web.board.page_request import PageRequest, ViewerOrAccounts
from app.web.board.quotes import terms_of, what_changed
from app.web.board.routing import board_router, go_to
from app.web.views.previews import net_moves
from app.web.views.tickets import Quote

router = board_router()

BASICS = ("title", "client_id", "priority", "description", "skill", "estimate_minutes", "tasks")
"""The fields of a task that somebody who sees no pay is not shown."""

_FORM_CHANGED = "The form changed after its quote, so nothing was booked. This is the new quote."


@router.get("/tickets/new")
def show_form(page: ViewerOrAccounts) -> Response:
    return _page(page)


@router.post("/tickets/new")
def quote_or_book(page: ViewerOrAccounts) -> Response:
    """Give a quote, or book one. If the form or the plan has changed since, give a new quote."""

    def act() -> Response:
        draft, wants_booking = _draft(page), "book" in page.form
        if wants_booking:
            if not page.may_enter:
                raise ForbiddenError("You can get quotes. Ask a manager to book this one.")
            lock_plan(page)  # So that nothing changes between the new quote and the booking.
        warn_of_past_times(page, draft)
        fingerprint = hashlib.sha256(draft.model_dump_json().encode()).hexdigest()
        with admission.quote(page, draft) as receipt:
            moved = net_moves(receipt.displaced)
            quote = Quote.of_ticket(receipt.ticket, id=None, version=None, moved=moved)
            retainer = after_ticket(page, page.roster, receipt.ticket)
        changed = ""
        if wants_booking:
            changed = _FORM_CHANGED
            if page.form["book"] == fingerprint:
                changed = what_changed(page, page.form.get("quoted", ""), quote)
            if not changed:
                page.after_commit.clear()  # The quote's forecast is not needed.
                return go_to(f"/tickets/{admission.submit(page, draft).ticket.id}")

        def draw() -> Response:
            shown = quote.with_forecast_of(receipt.ticket).shown_to(page.principal)
            offer = {"offer": fingerprint, "terms": terms_of(quote), "changed": changed}
            return _page(page, shown, retainer=retainer, **offer)

        page.redraw = draw
        return Response()

    return page.attempt(act, lambda: _page(page))


def hidden_fields(page: PageRequest) -> set[str]:
    """Return the paths of the ticket's fields that this caller's form leaves out."""
    return set() if page.principal.sees_pay else {f"tasks.{name}" for name in ABOUT_PAY}


def warn_of_past_times(page: PageRequest, fields: TicketFields) -> None:
    """Warn of times that were probably mistyped, since no plan can keep to them."""
    for name, limit in (("agreed finish", fields.due_by), ("hard deadline", fields.deadline)):
        if limit is None:
            continue
        if limit < page.now:
            page.warn(f"The {name}, {page.times.at(limit)}, has passed already.")
        elif fields.not_before is not None and limit <= fields.not_before:
            page.warn(f"The {name} comes before the time at which it may start.")


def _form(page: PageRequest) -> Form[TicketDraft]:
    return Form(page, TicketDraft, BASICS, without=hidden_fields(page))


def _draft(page: PageRequest) -> TicketDraft:
    form = _form(page)
    if form.controls["tasks"].read("tasks", page.form) is None:
        return form.draft()
    if page.form.get("skill") or page.form.get("estimate_minutes"):
        page.warn("The parts have their own skills and sizes, so Skill and Estimate were left out.")
    return form.draft(skill=None, estimate_minutes=None)


def _page(page: PageRequest, quote: Quote | None = None, **values: object) -> Response:
    return page.render("new_ticket.html", form=_form(page), typed=page.form, quote=quote, **values)
