"""The form for a new ticket. Nothing is booked that has not been quoted."""

import hashlib
import secrets

from fastapi import Response

from app.live_plan.lock import lock_plan
from app.schemas.tickets import TicketDraft
from app.services.access import idempotency
from app.services.access.keys import digest
from app.services.tickets import admission
from app.store.tables.access import RememberedAnswerRow
from app.web.board.forms.form import Form
from app.web.board.page_request import Manager, PageRequest
from app.web.board.routing import board_router, go_to
from app.web.views.tickets import Move, Quote

router = board_router()

BASICS = ("title", "client_id", "priority", "description", "skill", "estimate_minutes")


@router.get("/tickets/new")
def show_form(page: Manager) -> Response:
    return _page(page)


@router.post("/tickets/new")
def quote_or_book(page: Manager) -> Response:
    """If the form was edited after its quote, booking gives a new quote instead."""

    def act() -> Response:
        draft = _form(page).draft()
        fingerprint = hashlib.sha256(draft.model_dump_json().encode()).hexdigest()
        offer = page.form.get("book", "")
        if offer.partition(".")[0] == fingerprint:
            return go_to(f"/tickets/{_book_once(page, draft, offer, fingerprint)}")
        with admission.quote(page, draft) as receipt:
            moved = [Move.of_event(event) for event in receipt.displaced]
            quote = Quote.of_ticket(receipt.ticket, id=None, version=None, moved=moved)
        offer = f"{fingerprint}.{secrets.token_hex(8)}"
        page.redraw = lambda: _page(page, quote.with_forecast_of(receipt.ticket), offer)
        return Response()

    return page.attempt(act, lambda: _page(page))


def _form(page: PageRequest) -> Form[TicketDraft]:
    return Form(page, TicketDraft, BASICS, without={"tasks"})


def _book_once(page: PageRequest, draft: TicketDraft, offer: str, fingerprint: str) -> int:
    """A double click, or the back button, leads to the ticket that the first click made."""
    lock_plan(page)  # The second click waits here, and then finds the first one's answer.
    key_id, key = page.principal.key_id, f"board {digest(offer)}"
    earlier = idempotency.claim(page, key_id, key, fingerprint)
    if earlier is not None and earlier.body is not None:
        return int(earlier.body)
    ticket = admission.submit(page, draft).ticket
    answer = RememberedAnswerRow(
        key_id=key_id,
        idempotency_key=key,
        fingerprint=fingerprint,
        status_code=201,
        body=str(ticket.id).encode(),
        created_at=page.now,
    )
    page.session.add(answer)
    return ticket.id


def _page(page: PageRequest, quote: Quote | None = None, offer: str = "") -> Response:
    form = _form(page)
    return page.render("new_ticket.html", form=form, typed=page.form, quote=quote, offer=offer)
