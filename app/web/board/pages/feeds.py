"""The page on which a manager makes and revokes the addresses of programmers' calendars."""

from fastapi import Response
from sqlalchemy import select

from app.store.tables.board import FeedRow
from app.use_cases.roster import feeds
from app.web.api.calls import PathId
from app.web.api.routes.feeds import Feed, feed_url
from app.web.board.page_request import Manager, PageRequest
from app.web.board.routing import board_router, go_to

router = board_router()


@router.get("/calendars")
def show_feeds(page: Manager) -> Response:
    return _page(page)


@router.post("/calendars/{id}/open")
def open_feed(page: Manager, id: PathId) -> Response:
    url = feed_url(page.request, feeds.open_feed(page, id))
    page.show_once("/calendars")
    return _page(page, Feed(programmer_id=id, url=url))


@router.post("/calendars/{id}/revoke")
def revoke_feed(page: Manager, id: PathId) -> Response:
    feeds.revoke_feed(page, id)
    return go_to("/calendars")


def _page(page: PageRequest, new: Feed | None = None) -> Response:
    made = {row.programmer_id: row.created_at for row in page.session.scalars(select(FeedRow))}
    return page.render("feeds.html", made=made, new=new)
