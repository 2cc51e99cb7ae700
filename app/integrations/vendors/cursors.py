"""Cursors: where a catch-up goes on from, in a list of changes that moves while it is read.

A cursor is stored as JSON. Its `since` is the time from which changes are wanted, and in the
middle of a pass over several pages it also says where the next page begins.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from app.integrations.incoming.values import instant

OVERLAP = timedelta(minutes=2)
"""A pass starts this far before the end of the last, as indexes lag and commits come late."""

Cursor = dict[str, Any]


def first_cursor(since: datetime) -> Cursor:
    return {"since": since.isoformat()}


def since_in_utc(cursor: Cursor) -> str:
    """Write the cursor's `since` in whole seconds with a Z, the one form that every API takes."""
    return f"{instant(cursor['since']):%Y-%m-%dT%H:%M:%SZ}"


def newest_stamp(cursor: Cursor, stamps: Iterable[str]) -> datetime:
    """Return the latest time of change in this pass, including those of the page just read."""
    return max(map(instant, [cursor.get("newest") or cursor["since"], *stamps]))


def newest_first_cursor(cursor: Cursor, stamps: list[str], *, has_more: bool) -> Cursor:
    """Return the cursor after a page of a list that is sorted by last change, newest first.

    In that order a ticket that changes during the read pushes others onto later pages, where they
    are read twice. Oldest first, it would pull them onto pages already read.
    """
    newest = newest_stamp(cursor, stamps)
    if has_more:
        return cursor | {"page": cursor.get("page", 1) + 1, "newest": newest.isoformat()}
    return first_cursor(max(instant(cursor["since"]), newest - OVERLAP))


def fixed_order_cursor(
    cursor: Cursor, answer: httpx.Response, stamps: list[str], next_page: Cursor | None
) -> Cursor:
    """Return the cursor after a page of a list whose order a change does not affect.

    A ticket on a page already read may change while later pages are read. So the next pass starts
    where this one began, by the server's clock. It starts no later than just after the newest
    change seen, in case that clock is a proxy's and runs ahead.
    """
    began = instant(cursor["began"]) if "began" in cursor else _time_of(answer)
    progress = cursor | {"began": began.isoformat()}
    if stamps:
        progress["newest"] = newest_stamp(cursor, stamps).isoformat()
    if next_page is not None:
        return progress | next_page
    since = instant(cursor["since"])
    if "newest" in progress:
        after_newest = instant(progress["newest"]) + timedelta(seconds=1)
        since = max(since, min(began - OVERLAP, after_newest))
    return first_cursor(since)


def _time_of(answer: httpx.Response) -> datetime:
    try:
        return parsedate_to_datetime(answer.headers["date"]).replace(tzinfo=UTC)
    except (KeyError, ValueError):
        return datetime.now(UTC)
