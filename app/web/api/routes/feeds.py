"""Programmers' calendar feeds."""

from typing import ClassVar

from fastapi import APIRouter, Request, Response

from app.services.roster import feeds
from app.web.api.calls import Admin, PathId, service_of
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("/programmers/{id}/feed", "Programmers")
public = APIRouter(tags=["Programmers"])
ROUTERS = (router, public)


class Feed(View):
    holds_secret: ClassVar[bool] = True

    programmer_id: int
    url: str
    """Shown only now. Whoever has it can read the titles of this programmer's work."""


class CalendarResponse(Response):
    media_type = "text/calendar"


@router.post("", status_code=201)
def open_feed(call: Admin, id: PathId) -> Feed:
    """Make an iCalendar address for the programmer. An earlier one stops working."""
    return Feed(programmer_id=id, url=feed_url(call.request, feeds.open_feed(call, id)))


@router.delete("", status_code=204)
def revoke_feed(call: Admin, id: PathId) -> Response:
    feeds.revoke_feed(call, id)
    return Response(status_code=204)


@public.head("/feeds/{secret}.ics", include_in_schema=False)
@public.get("/feeds/{secret}.ics", response_class=CalendarResponse)
def read_feed(request: Request, secret: str) -> Response:
    """It needs no key: calendar programs cannot send one."""
    with service_of(request).transaction() as context:
        calendar = feeds.read_feed(context, secret, _base_url(request))
    return CalendarResponse(calendar, headers={"Cache-Control": "no-store"})


def feed_url(request: Request, secret: str) -> str:
    return f"{_base_url(request)}/feeds/{secret}.ics"


def _base_url(request: Request) -> str:
    return (service_of(request).settings.public_url or str(request.base_url)).rstrip("/")
