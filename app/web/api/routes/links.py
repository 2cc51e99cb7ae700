"""Links for people who have no key: a client's status page, and invitations to the board."""

from typing import ClassVar

from fastapi import Request, Response

from app.schemas.keys import InvitationDraft
from app.use_cases.access import invitations, status_links
from app.web.api.calls import Admin, Call, Intake, PathId, service_of
from app.web.api.routes.tickets import visible_ticket
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("", "Links")


class Link(View):
    holds_secret: ClassVar[bool] = True

    url: str
    """Shown only now."""


class Invitation(Link):
    key_id: int
    """The key that stands for them. Revoke it to end their access."""


@router.post("/tickets/{id}/status-link", status_code=201)
def make_status_link(call: Intake, id: PathId) -> Link:
    """Make a page for the client with the ticket's state and dates. An earlier link ends."""
    return Link(url=status_url(call, visible_ticket(call, id).id))


@router.delete("/tickets/{id}/status-link", status_code=204)
def revoke_status_link(call: Intake, id: PathId) -> Response:
    """End the ticket's status link. Its page answers 404 from now on."""
    status_links.revoke_link(call, visible_ticket(call, id).id)
    return Response(status_code=204)


@router.post("/programmers/{id}/invitation", status_code=201)
def invite_programmer(call: Admin, id: PathId) -> Link:
    """Make a link that signs a programmer in on any device for a week. An earlier link ends."""
    return Link(url=invitation_url(call, invitations.invite_programmer(call, id)))


@router.delete("/programmers/{id}/invitation", status_code=204)
def revoke_programmers_access(call: Admin, id: PathId) -> Response:
    """End a programmer's link, sessions and keys, their calendar feed and their messages."""
    invitations.revoke_programmer(call, id)
    return Response(status_code=204)


@router.post("/invitations", status_code=201)
def invite_manager(call: Admin, draft: InvitationDraft) -> Invitation:
    """Make a link that signs a manager in under their own name, on any device for a week."""
    key, secret = invitations.invite_manager(call, draft)
    return Invitation(url=invitation_url(call, secret), key_id=key.id)


@router.post("/keys/{id}/invitation", status_code=201)
def invite_manager_again(call: Admin, id: PathId) -> Invitation:
    """Make an invited manager a new link. An earlier link ends, and their sessions go on."""
    return Invitation(url=invitation_url(call, invitations.invite_again(call, id)), key_id=id)


def status_url(call: Call, ticket_id: int) -> str:
    return public_url(call.request, f"/status/{status_links.open_link(call, ticket_id)}")


def invitation_url(call: Call, secret: str) -> str:
    return public_url(call.request, f"/invitation/{secret}")


def public_url(request: Request, path: str) -> str:
    base = service_of(request).settings.public_url or str(request.base_url)
    return base.rstrip("/") + path
