"""Links for people who have no key: a client's status page, and a programmer's invitation."""

from typing import ClassVar

from fastapi import Request, Response

from app.services.access import sessions, status_links
from app.web.api.calls import Admin, Call, Intake, PathId, service_of
from app.web.api.routes.tickets import visible_ticket
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("", "Links")


class Link(View):
    holds_secret: ClassVar[bool] = True

    url: str
    """Shown only now."""


@router.post("/tickets/{id}/status-link", status_code=201)
def make_status_link(call: Intake, id: PathId) -> Link:
    """A page for the client, with the ticket's state and dates. An earlier link stops working."""
    return Link(url=status_url(call, visible_ticket(call, id).id))


@router.delete("/tickets/{id}/status-link", status_code=204)
def revoke_status_link(call: Intake, id: PathId) -> Response:
    """The page answers 404 from now on."""
    status_links.revoke_link(call, visible_ticket(call, id).id)
    return Response(status_code=204)


@router.post("/programmers/{id}/invitation", status_code=201)
def invite_programmer(call: Admin, id: PathId) -> Link:
    """For a week, it signs them in to My work on any device. An earlier link stops working."""
    return Link(url=invitation_url(call, id))


@router.delete("/programmers/{id}/invitation", status_code=204)
def revoke_programmers_access(call: Admin, id: PathId) -> Response:
    """Their link, their sessions and their own keys all end."""
    sessions.revoke_access(call, id)
    return Response(status_code=204)


def status_url(call: Call, ticket_id: int) -> str:
    return public_url(call.request, f"/status/{status_links.open_link(call, ticket_id)}")


def invitation_url(call: Call, programmer_id: int) -> str:
    return public_url(call.request, f"/invitation/{sessions.invite(call, programmer_id)}")


def public_url(request: Request, path: str) -> str:
    base = service_of(request).settings.public_url or str(request.base_url)
    return base.rstrip("/") + path
