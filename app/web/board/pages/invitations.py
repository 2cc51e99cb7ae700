"""Inviting a programmer to their own pages, and revoking that."""

from fastapi import Response

from app.services.access import sessions
from app.web.api.calls import PathId
from app.web.api.routes.links import invitation_url
from app.web.board.page_request import Manager
from app.web.board.pages.records import PEOPLE
from app.web.board.routing import board_router, go_to

router = board_router()


@router.post("/settings/people/{id}/invite")
def invite(page: Manager, id: PathId) -> Response:
    return PEOPLE.page(page, id, invitation=invitation_url(page, id))


@router.post("/settings/people/{id}/revoke")
def revoke_access(page: Manager, id: PathId) -> Response:
    sessions.revoke_access(page, id)
    return go_to(f"{PEOPLE.path}/{id}?saved")
