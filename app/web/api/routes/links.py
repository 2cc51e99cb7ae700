"""Links for people who have no key: a client's status page."""

from typing import ClassVar

from fastapi import Request, Response

from app.services.access import status_links
from app.web.api.calls import Intake, PathId, service_of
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
    secret = status_links.open_link(call, visible_ticket(call, id).id)
    return Link(url=public_url(call.request, f"/status/{secret}"))


@router.delete("/tickets/{id}/status-link", status_code=204)
def revoke_status_link(call: Intake, id: PathId) -> Response:
    """The page answers 404 from now on."""
    status_links.revoke_link(call, visible_ticket(call, id).id)
    return Response(status_code=204)


def public_url(request: Request, path: str) -> str:
    base = service_of(request).settings.public_url or str(request.base_url)
    return base.rstrip("/") + path
