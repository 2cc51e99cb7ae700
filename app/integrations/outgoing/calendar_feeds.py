"""Downloads programmers' own iCalendar feeds, under the rules on outgoing calls."""

import httpx

from app.domain.ical_parsing import MOST_BYTES, FeedError
from app.integrations.outgoing.addresses import ForbiddenAddressError, check_url
from app.integrations.outgoing.remote import USER_AGENT, Remote, RemoteError
from app.settings import Settings

_MICROSOFT_HOSTS = ("outlook.office365.com", "outlook.office.com", "outlook.live.com")
_MICROSOFT_ADVICE = (
    "Microsoft 365 is known to send programs that it does not recognise to an error page."
    " If the address works in a browser, ask whoever runs Studio Dispatch to set"
    " DISPATCH_FEED_USER_AGENT to that browser's User-Agent."
)


def download_feed(settings: Settings, url: str) -> bytes:
    """Return the feed's bytes, or raise a `FeedError`, which names only the host of the URL."""
    allow_private = settings.allow_private_addresses
    headers = {
        "Accept": "text/calendar, */*;q=0.1",
        "User-Agent": settings.feed_user_agent or USER_AGENT,
    }
    try:
        check_url(url, allow_private=allow_private)
        with Remote(allow_private=allow_private) as remote:
            return remote.send(httpx.Request("GET", url, headers=headers), MOST_BYTES).content
    except ForbiddenAddressError as error:
        raise FeedError(str(error)) from None
    except RemoteError as error:
        if _is_microsofts_error_page(httpx.URL(url), error.answer):
            raise FeedError(f"{error} {_MICROSOFT_ADVICE}") from None
        raise FeedError(str(error)) from None


def _is_microsofts_error_page(url: httpx.URL, answer: httpx.Response | None) -> bool:
    if answer is None or not (answer.is_redirect or answer.status_code in (417, 500)):
        return False
    is_outlooks = url.host in _MICROSOFT_HOSTS or url.path.startswith("/owa/")
    return is_outlooks or "/owa/" in answer.headers.get("location", "")
