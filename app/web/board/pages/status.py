"""The pages that a client opens by a secret link. They need no key, and name nobody."""

from typing import Any

from fastapi import Request, Response

from app.context import Context
from app.live_plan.loading.roster import Roster, load_roster
from app.store.queries import find_ticket
from app.use_cases.access.status_links import linked_client, linked_ticket
from app.use_cases.retainers.usage import shown_to_client
from app.use_cases.tickets.client_status import request_of, requests_of
from app.web.api.calls import service_of
from app.web.board.rendering import render
from app.web.board.routing import board_router
from app.web.board.times import Times

router = board_router()


@router.get("/status/{secret}")
def show_status(request: Request, secret: str) -> Response:
    """Show one ticket."""
    with service_of(request).transaction() as context:
        ticket = find_ticket(context.session, linked_ticket(context, secret).id)
        roster = load_roster(context.session, context.now)
        shared = _shared(context, roster, ticket.client_id)
        return render("status.html", request=request_of(ticket, context.now), **shared)


@router.get("/status/all/{secret}")
def show_all_requests(request: Request, secret: str) -> Response:
    """Show all of a client's tickets."""
    with service_of(request).transaction() as context:
        client = linked_client(context, secret)
        roster = load_roster(context.session, context.now)
        return render(
            "status/all.html",
            client=client,
            retainer=shown_to_client(context.session, roster, client, context.now),
            requests=requests_of(context, client.id),
            **_shared(context, roster, client.id),
        )


def _shared(context: Context, roster: Roster, client_id: int) -> dict[str, Any]:
    zone = roster.calendar_of(roster.clients[client_id]).zone
    return {"studio": roster.settings.name, "times": Times(zone, context.now)}
