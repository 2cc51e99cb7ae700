"""Publishes each programmer's work as an iCalendar feed, on a secret address that can
be revoked.
"""

import re
import secrets
from collections import Counter
from datetime import datetime, timedelta

from icalendar import Calendar, Event, Timezone, TimezoneStandard
from sqlalchemy import delete, select
from sqlalchemy.dialects.postgresql import insert

from app.context import Context
from app.domain.busy_times import OWN_UID_SUFFIX
from app.domain.errors import ConflictError, NotFoundError
from app.live_plan.loading.roster import Roster, load_roster
from app.schemas.tickets import ONLY_TASK
from app.store.queries import find
from app.store.tables.board import FeedRow
from app.store.tables.roster import ProgrammerRow
from app.use_cases.access.keys import digest
from app.use_cases.reports.presence import minute_of, time_at
from app.use_cases.reports.workload import Stretch, load_workloads
from app.use_cases.roster.studio import find_studio
from app.use_cases.tickets.rights import require_programmer

BEHIND = timedelta(days=30)
AHEAD = timedelta(days=366)
REFRESH = timedelta(minutes=15)

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


def open_feed(context: Context, programmer_id: int) -> str:
    """Make a new address for a programmer's feed, and return its secret.

    Their earlier address stops working.
    """
    require_programmer(context, programmer_id)
    if find(context.session, ProgrammerRow, programmer_id).retired_at is not None:
        raise ConflictError(f"Programmer {programmer_id} is retired.")
    secret = secrets.token_urlsafe(32)
    state = {"digest": digest(secret), "created_at": context.now}
    feed = insert(FeedRow).values(programmer_id=programmer_id, **state)
    context.session.execute(feed.on_conflict_do_update("feeds_pkey", set_=state))
    return secret


def revoke_feed(context: Context, programmer_id: int) -> None:
    require_programmer(context, programmer_id)
    find(context.session, ProgrammerRow, programmer_id)
    context.session.execute(delete(FeedRow).filter_by(programmer_id=programmer_id))


def read_feed(context: Context, secret: str, board_url: str) -> bytes:
    """Return the iCalendar file of the programmer whose address holds this secret."""
    owner = select(ProgrammerRow).join(FeedRow).where(FeedRow.digest == digest(secret))
    programmer = context.session.scalar(owner.where(ProgrammerRow.retired_at.is_(None)))
    if programmer is None:
        raise NotFoundError("There is no such feed, or it has been revoked.")
    roster = load_roster(context.session, context.now)
    calendar = _calendar(f"{programmer.name} at {roster.settings.name}")
    # Two installations both have a task 1, and a calendar program may be subscribed to both.
    domain = f"{minute_of(find_studio(context).installed_at)}{OWN_UID_SUFFIX}"
    counted: Counter[int] = Counter()
    for stretch in _whole_tasks(context, roster, programmer):
        task = stretch.work.task_id
        counted[task] += 1
        if time_at(stretch.end) > context.now - BEHIND:
            event = _event(stretch, roster, board_url)
            event.add("uid", f"task-{task}-{programmer.id}-{counted[task]}@{domain}")
            event.add("dtstamp", context.now)
            calendar.add_component(event)
    return bytes(calendar.to_ical())


def _whole_tasks(context: Context, roster: Roster, programmer: ProgrammerRow) -> list[Stretch]:
    """Return the stretches of a programmer's recent and coming work.

    A task that began earlier is included from its first stretch on, so that the numbers in event
    ids never shift.
    """

    def since(start: int) -> list[Stretch]:
        period = start, minute_of(context.now + AHEAD)
        return load_workloads(context, roster, [programmer], period)[0].stretches

    recently = minute_of(context.now - BEHIND)
    stretches = since(recently)
    starts = [minute_of(each.work.started_at) for each in stretches if each.work.started_at]
    return since(min(starts)) if starts and min(starts) < recently else stretches


def _calendar(name: str) -> Calendar:
    """Return an empty calendar with this name."""
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//Studio Dispatch//Programmer feed//EN")
    calendar.add("name", _one_line(name))
    calendar.add("x-wr-calname", _one_line(name))
    calendar.add("refresh-interval", REFRESH, parameters={"VALUE": "DURATION"})
    calendar.add_component(_utc())
    return calendar


def _utc() -> Timezone:
    """Return a time zone component for UTC.

    RFC 5545 wants at least one component, also from somebody who has no work.
    """
    zone, standard = Timezone(), TimezoneStandard()
    zone.add("tzid", "UTC")
    standard.add("dtstart", datetime.fromisoformat("1970-01-01"))
    standard.add("tzoffsetfrom", timedelta())
    standard.add("tzoffsetto", timedelta())
    zone.add_component(standard)
    return zone


def _event(stretch: Stretch, roster: Roster, board_url: str) -> Event:
    work, event = stretch.work, Event()
    part = "" if work.key == ONLY_TASK else f" ({work.key})"
    state = f"{work.priority.capitalize()} priority, {work.status.replace('_', ' ')}."
    event.add("summary", _one_line(f"#{work.ticket_id} {work.title}{part}"))
    event.add("description", f"{_one_line(roster.clients[work.client_id].name)}\n{state}")
    event.add("dtstart", time_at(stretch.start))
    event.add("dtend", time_at(stretch.end))
    event.add("sequence", work.version)
    event.add("url", f"{board_url}/tickets/{work.ticket_id}")
    return event


def _one_line(text: str) -> str:
    """Replace control characters with spaces, since a line break could begin a new property."""
    return _CONTROL.sub(" ", text)
