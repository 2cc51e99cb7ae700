"""This module says when people are to work on their projects, for the timeline and for My work."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from sqlalchemy import select

from app.context import Context
from app.domain.grid import UNIT_MINUTES, UNITS_A_DAY, time_of, unit_after, unit_before
from app.live_plan.borrowing.priced_time import allocation_of, balance_of, week_start
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.working_time import usual_time
from app.scheduling.model.availability import Availability, Window
from app.scheduling.model.project_time import project_time
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import BookingRow
from app.use_cases.projects.debts import hours_behind

DAYS_SHOWN = timedelta(days=7)
LEAST_DEBT_SHOWN = 0.5
"""The hours that a project must be behind before My work says so."""

_WEEK = 7 * UNITS_A_DAY


@dataclass(frozen=True)
class ProjectDay:
    """The time that one person has for one project on one day. It may have gaps."""

    name: str
    day: date
    start: datetime
    end: datetime
    minutes: int


@dataclass(frozen=True)
class OwnProjects:
    """What My work tells a programmer of their projects."""

    days: list[ProjectDay]
    hours_behind: dict[str, float]
    """By project, for those that are noticeably behind."""


def project_windows(
    roster: Roster, person: ProgrammerRow, start: datetime, end: datetime
) -> dict[str, Availability]:
    """Return, by project, the person's project time in a period, in grid units.

    Tickets are not taken out. Somebody who is ahead still has their usual stretches here, although
    the plan would give those to any ticket. For days that are past, it is the usual stretches too.
    """
    shares = roster.project_shares[person.id]
    if not shares or person.retired_at is not None:
        return {}
    balance, first, last = balance_of(roster, person), unit_before(start), unit_after(end)
    monday = week_start(roster, person, start.date() - timedelta(days=1))
    hours = usual_time(roster, person, roster.today)
    hours = Availability(hours.between(min(monday, balance.since), last + _WEEK))
    allocations = [allocation_of(roster, share, balance) for share in shares]

    usual = [replace(each, behind=0.0) for each in allocations]
    with_debts = [replace(each, behind=max(0.0, each.behind)) for each in allocations]
    past = project_time(hours, usual, monday, week_start=monday) if first < balance.since else ()
    whole = project_time(hours, with_debts, balance.since, week_start=monday, earlier=past)
    return {each.name: Availability(each.windows.between(first, last)) for each in whole}


def own_projects(context: Context, roster: Roster, programmer_id: int) -> OwnProjects:
    """List a programmer's project time in the next seven days, less what tickets have borrowed."""
    person, now = roster.programmers[programmer_id], context.now
    by_project = project_windows(roster, person, now, now + DAYS_SHOWN)
    if not by_project:
        return OwnProjects([], {})
    zone = roster.calendar_of(person).zone
    booked = _booked(context, programmer_id, now + DAYS_SHOWN)

    by_day: dict[tuple[date, str], list[Window]] = defaultdict(list)
    for name, windows in by_project.items():
        for window in windows.without(booked):
            by_day[time_of(window[0]).astimezone(zone).date(), name].append(window)
    days = [
        ProjectDay(
            name=name,
            day=day,
            start=time_of(windows[0][0]),
            end=time_of(windows[-1][1]),
            minutes=UNIT_MINUTES * sum(end - start for start, end in windows),
        )
        for (day, name), windows in by_day.items()
    ]

    behind = {
        name: by_person[programmer_id]
        for name, by_person in hours_behind(roster).items()
        if by_person.get(programmer_id, 0.0) >= LEAST_DEBT_SHOWN
    }
    return OwnProjects(sorted(days, key=lambda each: each.start), behind)


def _booked(context: Context, programmer_id: int, until: datetime) -> list[Window]:
    query = select(BookingRow.start, BookingRow.end).filter_by(programmer_id=programmer_id)
    rows = context.session.execute(query.where(BookingRow.start < until))
    return [(unit_before(start), unit_after(end)) for start, end in rows]
