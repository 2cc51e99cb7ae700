"""The pages and forms that give tickets their dates: sizing, promises, remedies, links."""

from fastapi import Response
from pydantic import ValidationError

from app.domain.errors import InvalidError
from app.schemas.dates import PromiseDraft, SizeDraft
from app.schemas.remedies import RemedyDraft
from app.store.queries import find
from app.store.tables.board import ClientLinkRow
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow
from app.use_cases.access import status_links
from app.use_cases.remedies.applying import apply_remedy
from app.use_cases.remedies.search import find_remedies
from app.use_cases.tickets.promised_dates import confirm_date
from app.use_cases.tickets.sizing import count_unsized, size_ticket, unsized_tickets
from app.web.api.calls import PathId
from app.web.api.routes.client_links import clients_status_url
from app.web.board.forms.drafts import drafted
from app.web.board.page_request import (
    Manager,
    ManagerOrAccounts,
    PageRequest,
    Staff,
    ViewerOrAccounts,
)
from app.web.board.pages.tickets import ticket_page
from app.web.board.routing import board_router, go_to

router = board_router()

MOST_SHOWN = 50
_LISTS = ("/attention", "/my-work", "/sizing")
"""The pages other than the ticket's own to which these forms can lead back."""


@router.get("/sizing")
def show_unsized(page: ViewerOrAccounts) -> Response:
    """List the tickets that need sizing."""
    tickets = unsized_tickets(page.session, MOST_SHOWN)
    return page.render("unsized.html", tickets=tickets, count=count_unsized(page.session))


@router.post("/tickets/{id}/size")
def size(page: Staff, id: PathId) -> Response:
    """Size a ticket by one of the buttons of `sizing.html`."""
    draft = drafted(SizeDraft, {"estimate_minutes": page.form.get("minutes")})
    size_ticket(page, id, draft.estimate_minutes)
    page.tell(f"Ticket {id} is sized.")
    return _back(page, id)


@router.post("/tickets/{id}/promised-date")
def promise(page: ManagerOrAccounts, id: PathId) -> Response:
    """Confirm the date that the client is told."""

    def act() -> Response:
        draft = drafted(PromiseDraft, {"date": page.form.get("date") or None})
        ticket = confirm_date(page, id, draft.day)
        assert ticket.promised_date is not None
        page.tell(f"The client of ticket {id} now sees {page.times.day(ticket.promised_date)}.")
        return _back(page, id)

    return page.attempt(act, lambda: ticket_page(page, id))


@router.get("/tickets/{id}/remedies")
def show_remedies(page: Manager, id: PathId) -> Response:
    """List a ticket's remedies. Trying them needs more than the read-only snapshot of a page."""
    page.redraw = lambda: _remedies_page(page, id)
    return Response()


@router.post("/tickets/{id}/remedies")
def remedy(page: Manager, id: PathId) -> Response:
    """Apply a remedy. If it no longer fits the plan, show those that do."""

    def act() -> Response:
        try:
            draft = RemedyDraft.model_validate_json(page.form.get("remedy", ""))
        except ValidationError:
            raise InvalidError("remedy", "could not be read; choose one of these") from None
        apply_remedy(page, id, draft)
        return go_to(f"/tickets/{id}")

    return page.attempt(act, lambda: show_remedies(page, id))


def _remedies_page(page: PageRequest, ticket_id: int) -> Response:
    advice = find_remedies(page, ticket_id)
    ticket = find(page.session, TicketRow, ticket_id)
    return page.render("remedies.html", ticket=ticket, advice=advice)


@router.get("/clients/{id}/status-link")
def show_clients_link(page: ManagerOrAccounts, id: PathId) -> Response:
    """Show whether a client has a link to all of their requests."""
    return _clients_link_page(page, id)


@router.post("/clients/{id}/status-link")
def make_clients_link(page: ManagerOrAccounts, id: PathId) -> Response:
    """Make a client's link, and show it this once."""
    page.show_once(f"/clients/{id}/status-link")
    return _clients_link_page(page, id, clients_status_url(page, id))


@router.post("/clients/{id}/status-link/revoke")
def revoke_clients_link(page: ManagerOrAccounts, id: PathId) -> Response:
    """End a client's link."""
    status_links.revoke_clients_link(page, id)
    page.tell("The link no longer works.")
    return go_to(f"/clients/{id}/status-link")


def _clients_link_page(page: PageRequest, client_id: int, new_url: str = "") -> Response:
    client = find(page.session, ClientRow, client_id)
    link = page.session.get(ClientLinkRow, client_id)
    return page.render("status/link.html", client=client, link=link, new_url=new_url)


def _back(page: PageRequest, ticket_id: int) -> Response:
    """Lead back to the list that the form came from, or else to the ticket."""
    back = page.form.get("back", "")
    return go_to(back if back in _LISTS else f"/tickets/{ticket_id}")
