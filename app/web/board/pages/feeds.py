"""Making and revoking the programmers' calendar addresses."""

from fastapi import Response
from sqlalchemy import select

from app.services.roster import feeds
from app.store.tables.board import FeedRow
from app.web.api.calls import PathId
from app.web.api.routes.feeds import Feed, feed_url
from app.web.board.page_request import Change, Look, PageRequest
from app.web.board.routing import board_router, go_to

router = board_router()


@router.get("/calendars")
def show_feeds(visit: Look) -> Response:
    return _page(visit)


@router.post("/calendars/{id}/open")
def open_feed(visit: Change, id: PathId) -> Response:
    url = feed_url(visit.request, feeds.open_feed(visit, id))
    return _page(visit, Feed(programmer_id=id, url=url))


@router.post("/calendars/{id}/revoke")
def revoke_feed(visit: Change, id: PathId) -> Response:
    feeds.revoke_feed(visit, id)
    return go_to("/calendars")


def _page(visit: PageRequest, new: Feed | None = None) -> Response:
    made = {row.programmer_id: row.created_at for row in visit.session.scalars(select(FeedRow))}
    return visit.page("feeds.html", made=made, new=new)
