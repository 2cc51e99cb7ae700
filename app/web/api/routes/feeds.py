"""The routes for programmers' iCalendar feeds: their work going out, and their own busy
times coming in.
"""

from datetime import datetime
from functools import partial
from typing import ClassVar, Self
from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response

from app.domain.time_off import BusyTimes
from app.integrations.outgoing.calendar_feeds import download_feed
from app.schemas.calendars import BusyFeedDraft
from app.store.tables.working_time import BusyFeedRow
from app.use_cases.roster import busy_feeds, feeds
from app.web.api.calls import AdminOrProgrammer, PathId, ReaderOrProgrammer, service_of
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("/programmers/{id}/feed", "Programmers")
public = APIRouter(tags=["Programmers"])
busy = api_router("/programmers/{id}/busy-feed", "Programmers")
ROUTERS = (router, public, busy)


class Feed(View):
    """The secret address at which a calendar program can subscribe to a programmer's work."""

    holds_secret: ClassVar[bool] = True

    programmer_id: int
    url: str
    """Shown only now. Whoever has it can read the titles of this programmer's work."""


class BusyFeed(View):
    """A programmer's own calendar, whose busy times are planned around."""

    programmer_id: int
    host: str
    """The rest of the address is a secret, and is not shown again."""
    busy_times: int
    """How many the last good copy has."""
    read_at: datetime
    """When that copy was fetched."""
    tried_at: datetime
    error: str | None
    """Why the last try failed."""
    skipped: list[str]
    """A sentence for each event of the last good copy that could not be read."""

    @classmethod
    def of_feed(cls, row: BusyFeedRow) -> Self:
        count = len(BusyTimes(row.busy).every_period())
        return cls.of(row, host=urlsplit(row.url).hostname, busy_times=count)


class CalendarResponse(Response):
    media_type = "text/calendar"


@router.post("", status_code=201)
def open_feed(call: AdminOrProgrammer, id: PathId) -> Feed:
    """Make an iCalendar address for the programmer. An earlier one stops working."""
    return Feed(programmer_id=id, url=feed_url(call.request, feeds.open_feed(call, id)))


@router.delete("", status_code=204)
def revoke_feed(call: AdminOrProgrammer, id: PathId) -> Response:
    """Make the programmer's iCalendar address stop working."""
    feeds.revoke_feed(call, id)
    return Response(status_code=204)


@public.head("/feeds/{secret}.ics", include_in_schema=False)
@public.get("/feeds/{secret}.ics", response_class=CalendarResponse)
def read_feed(request: Request, secret: str) -> Response:
    """Read a programmer's work as iCalendar.

    It needs no key, as calendar programs cannot send one.
    """
    with service_of(request).transaction() as context:
        calendar = feeds.read_feed(context, secret, _base_url(request))
    return CalendarResponse(calendar, headers={"Cache-Control": "no-store"})


@busy.put("")
def set_busy_feed(call: AdminOrProgrammer, id: PathId, draft: BusyFeedDraft) -> BusyFeed:
    """Plan around the busy times of the programmer's own calendar, which is read every 15 min."""
    download = partial(download_feed, service_of(call.request).settings)
    return BusyFeed.of_feed(busy_feeds.set_busy_feed(call, id, draft.url, download))


@busy.get("")
def read_busy_feed(call: ReaderOrProgrammer, id: PathId) -> BusyFeed:
    """Read how the last fetch of the programmer's own calendar went."""
    return BusyFeed.of_feed(busy_feeds.find_busy_feed(call, id))


@busy.delete("", status_code=204)
def remove_busy_feed(call: AdminOrProgrammer, id: PathId) -> Response:
    """Stop planning around the programmer's own calendar."""
    busy_feeds.remove_busy_feed(call, id)
    return Response(status_code=204)


def feed_url(request: Request, secret: str) -> str:
    return f"{_base_url(request)}/feeds/{secret}.ics"


def _base_url(request: Request) -> str:
    return (service_of(request).settings.public_url or str(request.base_url)).rstrip("/")
