"""Routes for the link at which a client follows all of their tickets."""

from fastapi import Response

from app.use_cases.access import status_links
from app.web.api.calls import Call, Intake, PathId
from app.web.api.routes.links import Link, public_url
from app.web.api.routing import api_router

router = api_router("/clients", "Links")


@router.post("/{id}/status-link", status_code=201)
def make_clients_status_link(call: Intake, id: PathId) -> Link:
    """Make a page that lists the client's requests: done, in hand, next, and waiting for them.

    It needs no key. The client's earlier link stops working.
    """
    return Link(url=clients_status_url(call, id))


@router.delete("/{id}/status-link", status_code=204)
def revoke_clients_status_link(call: Intake, id: PathId) -> Response:
    """End the client's link. Its page answers 404 from now on."""
    status_links.revoke_clients_link(call, id)
    return Response(status_code=204)


def clients_status_url(call: Call, client_id: int) -> str:
    """Make a new link for a client, and return its whole address."""
    secret = status_links.open_clients_link(call, client_id)
    return public_url(call.request, f"/status/all/{secret}")
