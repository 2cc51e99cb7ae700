"""Inviting a programmer to their own pages, and revoking that."""

from fastapi import Response

from app.store.queries import find
from app.store.tables.roster import ProgrammerRow
from app.use_cases.access import invitations
from app.web.api.calls import PathId
from app.web.api.routes.links import invitation_url
from app.web.board.page_request import Manager
from app.web.board.pages.records import PEOPLE
from app.web.board.routing import board_router, go_to

router = board_router()


@router.post("/settings/people/{id}/invite")
def invite(page: Manager, id: PathId) -> Response:
    url = invitation_url(page, invitations.invite_programmer(page, id))
    page.show_once(f"{PEOPLE.path}/{id}")
    return PEOPLE.page(page, id, invitation=url)


@router.post("/settings/people/{id}/revoke")
def revoke_access(page: Manager, id: PathId) -> Response:
    def act() -> Response:
        name = find(page.session, ProgrammerRow, id).name
        effects = [
            f"{name} is signed out everywhere. Their links, keys, calendar feed and messages end.",
            "They are still given work, until you retire them or enter their last day.",
        ]
        page.ask_first(effects, "Revoke access")
        invitations.revoke_programmer(page, id)
        return go_to(f"{PEOPLE.path}/{id}?saved")

    return page.attempt(act, lambda: go_to(f"{PEOPLE.path}/{id}"))
