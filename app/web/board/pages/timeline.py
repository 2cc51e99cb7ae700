"""This module has the timeline page, and the pulse by which every page knows when to refresh."""

from collections.abc import Iterator
from datetime import date, timedelta
from enum import StrEnum
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import PlainTextResponse
from sqlalchemy import func, select

from app.scheduling.model.availability import Availability, Window
from app.store.tables.history import StintRow
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import BookingRow, TicketRow
from app.use_cases.reports.period import Days, parse_day
from app.use_cases.reports.presence import minute_of, open_minutes, time_at
from app.use_cases.reports.workload import Workload, load_workloads
from app.use_cases.tickets.attention import Trouble, in_trouble
from app.web.board.axis import Axis
from app.web.board.forms.drafts import OptionalId
from app.web.board.lanes import Lane, Painter
from app.web.board.page_request import Anybody, PageRequest
from app.web.board.pages.attention import needs_of
from app.web.board.routing import board_router, go_to

router = board_router()


class Span(StrEnum):
    DAY = "day"
    WEEK = "week"
    MONTH = "month"


DAYS_IN = {Span.DAY: 1, Span.WEEK: 7, Span.MONTH: 30}
MOST_TICKS = 24
MOST_ROOMY_LANES = 12
NEEDS_SHOWN = 3

_DAY = timedelta(days=1)
_SEARCHED = timedelta(days=31)


@router.get("/")
def show_timeline(
    page: Anybody,
    span: Span = Span.WEEK,
    since: Annotated[str, Query(alias="from")] = "",
    team: OptionalId = None,
    client: OptionalId = None,
) -> Response:
    """Draw everybody's lanes for a day, a week or a month, above what needs a person."""
    if page.principal.programmer_id is not None:
        return go_to("/my-work")
    if page.is_manager and not (page.roster.programmers or page.roster.clients):
        return go_to("/setup")
    roster, length = page.roster, DAYS_IN[span] * _DAY
    people = [each for each in roster.programmers.values() if team in (None, each.team_id)]
    first = parse_day("from", since) if since else _opening_day(page, people, span)
    days = Days(first, first + length - _DAY, roster.calendars[None])
    workloads = load_workloads(page, roster, people, days.minutes)
    if client is not None:
        workloads = [each for each in workloads if _works_for(each, client)]
    axis = Axis(days, (window for each in workloads for window in (*each.hours, *each.busy)))
    likely_late = set(page.session.scalars(select(TicketRow.id).where(in_trouble(Trouble.AT_RISK))))
    painter = Painter(axis, roster, page.times, days.minutes, client, likely_late)
    earlier, later = first - length, first + length
    if span is Span.DAY:
        earlier = _working_day(page, people, earlier, -1)
        later = _working_day(page, people, later, 1)
    return page.render(
        "timeline.html",
        span=span,
        spans=Span,
        since=since,
        days=days,
        earlier=earlier,
        later=later,
        team=team,
        client=client,
        columns=axis.columns(),
        shown=list(axis.shown),
        roomy=len(workloads) <= MOST_ROOMY_LANES,
        ticks=axis.ticks(MOST_TICKS),
        now_at=axis.at(minute_of(page.now)) if days.start <= page.now < days.end else None,
        groups=_by_team(page, [painter.lane(each) for each in workloads]),
        unusual_days=_unusual_days(page, people, days),
        needs=needs_of(page, NEEDS_SHOWN),
        needs_shown=NEEDS_SHOWN,
    )


@router.get("/pulse")
def read_pulse(page: Anybody) -> Response:
    """Answer with a text that changes whenever the plan or the minute does."""
    return PlainTextResponse(page.pulse())


def _opening_day(page: PageRequest, people: list[ProgrammerRow], span: Span) -> date:
    """Choose the first day to show.

    The longer views begin with the last working day before today.
    """
    if span is Span.DAY:
        return _working_day(page, people, page.times.today, 1)
    today = page.times.today
    return max(_working_day(page, people, today - _DAY, -1), today - 3 * _DAY)


def _working_day(page: PageRequest, people: list[ProgrammerRow], day: date, direction: int) -> date:
    """Return the nearest day on which anybody works: this one, or else one in that direction."""
    roster = page.roster
    ends = sorted([day, day + direction * _SEARCHED])
    period = Days(ends[0], ends[1], roster.calendars[None]).minutes
    calendars = {person.calendar_id for person in people if person.retired_at is None}
    usual = (each for key in calendars for each in open_minutes(roster.calendars[key], period))
    hours = Availability([*usual, *_worked(page, people, period)])
    if not hours.starts:
        return day
    nearest = hours.starts[0] if direction > 0 else hours.ends[-1] - 1
    return time_at(nearest).astimezone(roster.zone).date()


def _worked(page: PageRequest, people: list[ProgrammerRow], period: Window) -> Iterator[Window]:
    """Yield the first and the last minute of the period in which work begins, even out of hours."""
    for table in (StintRow, BookingRow):
        query = select(func.min(table.start), func.max(table.start))
        query = query.where(table.start >= time_at(period[0]), table.start < time_at(period[1]))
        query = query.where(table.programmer_id.in_(person.id for person in people))
        starts = page.session.execute(query).one()
        yield from ((minute_of(start), minute_of(start) + 1) for start in starts if start)


def _unusual_days(
    page: PageRequest, people: list[ProgrammerRow], days: Days
) -> list[tuple[date, str]]:
    """List the holidays and other unusual days in view, with their reasons.

    The axis folds them away, which would otherwise look like a fault.
    """
    calendars = [page.roster.calendars[key] for key in {person.calendar_id for person in people}]
    reasons = {(d.first, each.day(d.first).reason) for d in days.each() for each in calendars}
    return sorted((day, reason) for day, reason in reasons if reason)


def _works_for(workload: Workload, client_id: int) -> bool:
    return any(stretch.work.client_id == client_id for stretch in workload.stretches)


def _by_team(page: PageRequest, lanes: list[Lane]) -> list[tuple[str, list[Lane]]]:
    """Group the lanes by team, with those of no team last."""
    teams = sorted(page.roster.teams.values(), key=lambda team: team.name.casefold())
    names = {team.id: team.name for team in teams} | {None: "No team"}
    groups = [
        (name, [lane for lane in lanes if lane.programmer.team_id == team_id])
        for team_id, name in names.items()
    ]
    return [group for group in groups if group[1]]
