"""Keeps a copy of the busy times in each programmer's own calendar, to plan around them."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy import select, update

from app.context import Context
from app.domain.busy_times import FeedReading, busy_times
from app.domain.errors import ConflictError, InvalidError, NotFoundError
from app.domain.ical_parsing import FeedError
from app.domain.time_off import BusyTimes
from app.live_plan.loading.roster import LOOK_BACK, load_roster
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import follow_roster
from app.service import Service
from app.store.queries import find
from app.store.tables.roster import ProgrammerRow
from app.store.tables.working_time import BusyFeedRow
from app.use_cases.roster.former_values import keep_busy_times
from app.use_cases.tickets.rights import require_programmer

AHEAD = timedelta(days=366)
LONGEST_ROUND = timedelta(minutes=10)
"""A round of refreshing stops after this long. The next begins with the feeds left out."""

Download = Callable[[str], bytes]
"""Fetches an address, or raises FeedError."""


class _Owner(NamedTuple):
    zone: ZoneInfo
    email: str | None


def set_busy_feed(
    context: Context, programmer_id: int, url: str, download: Download
) -> BusyFeedRow:
    """Give a programmer a feed. It is read before the plan is locked, and refused if unusable."""
    if _programmer(context, programmer_id).retired_at is not None:
        raise ConflictError(f"Programmer {programmer_id} is retired.")
    if url.lower().startswith("webcal://"):
        url = f"https://{url[len('webcal://') :]}"
    try:
        reading = _read(url, _owners(context)[programmer_id], context.now, download)
    except FeedError as error:
        raise InvalidError("url", str(error)) from None
    lock_plan(context)
    feed = _feed(context, programmer_id) or BusyFeedRow(programmer_id=programmer_id, busy="[]")
    feed.url = url
    context.session.add(feed)
    _keep(context, feed, reading)
    return feed


def find_busy_feed(context: Context, programmer_id: int) -> BusyFeedRow:
    _programmer(context, programmer_id)
    if (feed := _feed(context, programmer_id)) is None:
        raise NotFoundError(f"Programmer {programmer_id} has given no calendar feed.")
    return feed


def remove_busy_feed(context: Context, programmer_id: int) -> None:
    lock_plan(context)
    feed = find_busy_feed(context, programmer_id)
    keep_busy_times(context, programmer_id, feed.busy)
    context.session.delete(feed)
    follow_roster(context, "A programmer's own calendar was disconnected.")


def refresh_busy_feeds(service: Service, download: Download) -> None:
    """Read the feeds outside any transaction, the longest untried first."""
    with service.transaction() as context:
        serving = select(BusyFeedRow.programmer_id, BusyFeedRow.url).join(ProgrammerRow)
        serving = serving.where(ProgrammerRow.retired_at.is_(None)).order_by(BusyFeedRow.tried_at)
        feeds = context.session.execute(serving).all()
        owners, deadline = _owners(context) if feeds else {}, context.now + LONGEST_ROUND
    for who, url in feeds:
        if service.stopping.is_set() or service.clock() > deadline:
            return
        _refresh(service, who, url, owners[who], download)


def _refresh(service: Service, who: int, url: str, owner: _Owner, download: Download) -> None:
    """Read one feed. The plan is locked only if its busy times have changed."""
    update_feed = update(BusyFeedRow).filter_by(programmer_id=who, url=url)
    try:
        reading = _read(url, owner, service.clock(), download)
    except FeedError as error:
        with service.transaction() as context:  # The last good copy stays.
            context.session.execute(update_feed.values(tried_at=context.now, error=str(error)))
        return
    with service.transaction() as context:
        if_unchanged = update_feed.filter_by(busy=BusyTimes.of(reading.periods).packed).values(
            read_at=context.now, tried_at=context.now, error=None, skipped=reading.skipped
        )
        if context.session.scalar(if_unchanged.returning(BusyFeedRow.programmer_id)) is not None:
            return
        lock_plan(context)
        feed = _feed(context, who)
        if feed is not None and feed.url == url:
            _keep(context, feed, reading)


def _programmer(context: Context, programmer_id: int) -> ProgrammerRow:
    require_programmer(context, programmer_id)
    return find(context.session, ProgrammerRow, programmer_id)


def _feed(context: Context, programmer_id: int) -> BusyFeedRow | None:
    return context.session.get(BusyFeedRow, programmer_id, populate_existing=True)


def _owners(context: Context) -> dict[int, _Owner]:
    roster = load_roster(context.session, context.now)
    people = roster.programmers.items()
    return {who: _Owner(roster.calendar_of(row).zone, row.email) for who, row in people}


def _read(url: str, owner: _Owner, now: datetime, download: Download) -> FeedReading:
    today = now.replace(hour=0, minute=0, second=0, microsecond=0)
    return busy_times(download(url), owner.zone, today - LOOK_BACK, today + AHEAD, owner.email)


def _keep(context: Context, feed: BusyFeedRow, reading: FeedReading) -> None:
    feed.read_at = feed.tried_at = context.now
    feed.error, feed.skipped = None, reading.skipped
    packed = BusyTimes.of(reading.periods).packed
    if packed != feed.busy:
        keep_busy_times(context, feed.programmer_id, feed.busy)
        feed.busy = packed
        follow_roster(context, "A programmer's own calendar changed.")
