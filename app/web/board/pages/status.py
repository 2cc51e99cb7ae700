"""The client's page for one ticket. It needs no key, and names nobody."""

from fastapi import Request, Response

from app.live_plan.roster import load_roster
from app.services.access.status_links import linked_ticket
from app.web.api.calls import service_of
from app.web.board.rendering import render
from app.web.board.routing import board_router
from app.web.board.times import Times

router = board_router()


@router.get("/status/{secret}")
def show_status(request: Request, secret: str) -> Response:
    with service_of(request).transaction() as context:
        ticket = linked_ticket(context, secret)
        roster = load_roster(context.session, context.now)
        zone = roster.calendar_of(roster.clients[ticket.client_id]).zone
        times = Times(zone, context.now)
        return render("status.html", ticket=ticket, studio=roster.settings.name, times=times)
