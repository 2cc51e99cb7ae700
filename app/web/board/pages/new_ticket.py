"""The form for a new ticket. Nothing is booked that has not been quoted."""

import hashlib
import secrets

from fastapi import Response

from app.domain.errors import InvalidError
from app.domain.policy import Priority
from app.live_plan.lock import lock_plan
from app.schemas.tickets import TicketDraft
from app.services.access import idempotency
from app.services.access.keys import digest
from app.services.tickets import intake
from app.store.tables.access import RememberedAnswerRow
from app.web.board.forms import drafted
from app.web.board.page_request import Change, PageRequest
from app.web.board.routing import board_router, go_to
from app.web.views.tickets import Move, Quote

router = board_router()

_PLAIN = ("client_id", "title", "description", "priority", "skill", "estimate_minutes")
_TIMES = ("not_before", "due_by")


@router.get("/tickets/new")
def show_form(page: Change) -> Response:
    return _page(page)


@router.post("/tickets/new")
def quote_or_book(page: Change) -> Response:
    """If the form was edited after its quote, booking gives a new quote instead."""
    try:
        with page.session.begin_nested():
            draft = _draft(page)
            fingerprint = hashlib.sha256(draft.model_dump_json().encode()).hexdigest()
            offer = page.form.get("book", "")
            if offer.partition(".")[0] == fingerprint:
                return go_to(f"/tickets/{_book_once(page, draft, offer, fingerprint)}")
            with intake.quote(page, draft) as receipt:
                moved = [Move.of_event(event) for event in receipt.displaced]
                quote = Quote.of_ticket(receipt.ticket, id=None, version=None, moved=moved)
    except InvalidError as error:
        return _page(page, error=error)
    return _page(page, quote=quote, offer=f"{fingerprint}.{secrets.token_hex(8)}")


def _draft(page: PageRequest) -> TicketDraft:
    form = page.form
    times = {name: page.times.read(name, form[name]) for name in _TIMES if form.get(name)}
    plain = {name: form.get(name, "").replace("\r\n", "\n") for name in _PLAIN}
    return drafted(TicketDraft, plain | times)


def _book_once(page: PageRequest, draft: TicketDraft, offer: str, fingerprint: str) -> int:
    """A double click, or the back button, leads to the ticket that the first click made."""
    lock_plan(page)  # The second click waits here, and then finds the first one's answer.
    key_id, key = page.principal.key_id, f"board {digest(offer)}"
    earlier = idempotency.claim(page, key_id, key, fingerprint)
    if earlier is not None and earlier.body is not None:
        return int(earlier.body)
    ticket = intake.submit(page, draft).ticket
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


def _page(
    page: PageRequest,
    quote: Quote | None = None,
    offer: str = "",
    error: InvalidError | None = None,
) -> Response:
    people = (each for each in page.roster.programmers.values() if each.retired_at is None)
    return page.render(
        "new_ticket.html",
        200 if error is None else 422,
        form=page.form,
        priorities=Priority,
        skills=sorted({skill for person in people for skill in person.skills}),
        quote=quote,
        offer=offer,
        was_edited="book" in page.form,
        error=error,
    )
