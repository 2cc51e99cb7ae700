"""Fetching programmers' own iCalendar feeds, under the rules on outgoing addresses."""

import httpx

from app.domain.busy_times import FeedError
from app.integrations.outgoing.addresses import ForbiddenAddressError, check_url
from app.integrations.outgoing.remote import Remote, RemoteError
from app.settings import Settings


def download_feed(settings: Settings, url: str) -> bytes:
    """Raises FeedError, which names no more of the address than its host."""
    allow_private = settings.allow_private_addresses
    try:
        check_url(url, allow_private=allow_private)
        with Remote(allow_private=allow_private) as remote:
            request = httpx.Request("GET", url, headers={"Accept": "text/calendar, */*;q=0.1"})
            return remote.send(request).content
    except (ForbiddenAddressError, RemoteError) as error:
        raise FeedError(str(error)) from None
