"""This module works out each coming week's hours by skill, and what projects and
support leave free.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sqlalchemy import select

from app.context import Context
from app.domain.grid import UNIT_MINUTES, unit_after
from app.domain.projects import percent_on
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.working_time import usual_time
from app.scheduling.model.availability import Window
from app.schemas.studio import ANY_SKILL
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow
from app.use_cases.projects.skill_split import split_by_skill
from app.use_cases.projects.support_demand import SupportDemand
from app.use_cases.reports.figures import hours
from app.use_cases.reports.period import Days
from app.use_cases.reports.presence import minute_of, open_minutes

MOST_WEEKS = 27
USUAL_WEEKS = 13

_WEEK = timedelta(weeks=1)
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class SkillWeek:
    """One skill's hours in one week. The rows of a week add up to the studio's hours."""

    week: date
    """Its Monday. The present week counts from now on."""
    skill: str
    available_hours: float
    """Working hours less absences. A person's hours are split among their skills, in the way that
    loads those most evenly, so that no hour is counted twice."""
    project_hours: float
    """The part of those hours that is owed to projects."""
    booked_hours: float
    """The hours that are booked for open tickets."""
    expected_hours: float
    """The hours of tickets that have yet to arrive, going by the last half year."""
    free_hours: float
    """What is left. Below zero, there is more work than time."""
    most_free_hours: float
    """All the free hours of those who have the skill. Do not add these up across skills: a person
    with several skills is counted in each."""


@dataclass(frozen=True)
class _Person:
    """One person's minutes in one week."""

    skills: list[str]
    available: float
    project: float


@dataclass(frozen=True)
class _Booked:
    """The minutes that are booked in one week, by skill."""

    every: Counter[str]
    recurring: Counter[str]
    """The part for tickets that are dated ahead, which the history expects too."""


def weeks_ahead(roster: Roster, now: datetime, count: int) -> Days:
    """Return so many whole weeks, beginning with this one."""
    today = now.astimezone(roster.zone).date()
    monday = today - today.weekday() * _DAY
    return Days(monday, monday + count * _WEEK - _DAY, roster.calendars[None])


def outlook(context: Context, roster: Roster, days: Days, demand: SupportDemand) -> list[SkillWeek]:
    """Work out the rows for whole weeks, by week and then by skill."""
    people = [row for row in roster.programmers.values() if row.retired_at is None]
    booked = _booked_by_week(context, days)
    skills = {skill for row in people for skill in _skills_of(row)} | demand.rates.keys()
    skills.update(skill for week in booked.values() for skill in week.every)

    rows = []
    for number in range(((days.last - days.first).days + 1) // 7):
        monday = days.first + number * _WEEK
        week = Days(monday, monday + _WEEK - _DAY, days.calendar)
        ahead = _from_now(week, context.now)
        open_time = open_minutes(days.calendar, week.minutes).worked(*ahead)
        expected = {
            skill: max(0.0, rate * open_time - booked[monday].recurring[skill])
            for skill, rate in demand.rates.items()
        }
        day_windows = {day.first: _from_now(day, context.now) for day in week.each()}
        time = [_person(roster, row, day_windows) for row in people]
        rows += _rows_of_week(monday, sorted(skills), time, booked[monday].every, expected)
    return rows


def _rows_of_week(
    monday: date,
    skills: list[str],
    people: list[_Person],
    booked: Counter[str],
    expected: Mapping[str, float],
) -> list[SkillWeek]:
    """Split one week's people among the skills, and set each skill's work against its time."""
    work = {skill: booked[skill] + expected.get(skill, 0.0) for skill in skills}
    holdings = [person.skills for person in people]
    if work.get(ANY_SKILL):
        holdings = [sorted({*held, ANY_SKILL}) for held in holdings]
    support_time = [max(0.0, person.available - person.project) for person in people]
    splits = split_by_skill(holdings, support_time, work)

    available: dict[str, float] = defaultdict(float)
    project: dict[str, float] = defaultdict(float)
    for person, split in zip(people, splits, strict=True):
        for skill, part in split.items():
            available[skill] += part * person.available
            project[skill] += part * person.project
    free = {skill: available[skill] - project[skill] - work[skill] for skill in skills}

    most_free: dict[str, float] = defaultdict(float)
    for time, split in zip(support_time, splits, strict=True):
        # A person has their part of what each of their skills has free.
        own_free = sum(
            time * part * min(1.0, free[skill] / (available[skill] - project[skill]))
            for skill, part in split.items()
            if free[skill] > 0
        )
        for skill in {*split, ANY_SKILL}:
            most_free[skill] += own_free

    return [
        SkillWeek(
            week=monday,
            skill=skill,
            available_hours=hours(available[skill]),
            project_hours=hours(project[skill]),
            booked_hours=hours(booked[skill]),
            expected_hours=hours(expected.get(skill, 0.0)),
            free_hours=hours(free[skill]) + 0.0,  # Adding zero turns -0.0 into 0.0.
            most_free_hours=hours(most_free[skill]),
        )
        for skill in skills
    ]


def _skills_of(row: ProgrammerRow) -> list[str]:
    return list(row.skills) or [ANY_SKILL]


def _from_now(days: Days, now: datetime) -> Window:
    """Return the minutes of these days from the first quarter hour that can still be booked."""
    start, end = days.minutes
    return max(start, unit_after(now) * UNIT_MINUTES), end


def _person(roster: Roster, row: ProgrammerRow, days: Mapping[date, Window]) -> _Person:
    """Add up one person's available and project minutes on these days."""
    working = usual_time(roster, row, roster.today)
    available = project = 0.0
    for day, (start, end) in days.items():
        minutes = UNIT_MINUTES * working.worked(start // UNIT_MINUTES, end // UNIT_MINUTES)
        available += minutes
        project += minutes * percent_on(roster.project_shares[row.id], day) / 100
    if row.overflow_hours_per_week is not None:
        available = min(available, project + 60 * row.overflow_hours_per_week)
    return _Person(_skills_of(row), available, project)


def _booked_by_week(context: Context, days: Days) -> dict[date, _Booked]:
    """Add up the bookings ahead by Monday, each for the skill of the seat that it fills."""
    bookings = context.session.execute(
        select(
            BookingRow.programmer_id,
            BookingRow.start,
            BookingRow.end,
            TaskRow.crew,
            TicketRow.created_at,
        )
        .join_from(BookingRow, TaskRow)
        .join(TicketRow)
        .where(BookingRow.end > context.now, BookingRow.start < days.end)
    )
    mondays = [days.first + n * _DAY for n in range(0, (days.last - days.first).days, 7)]
    weeks = {
        monday: _from_now(Days(monday, monday + _WEEK - _DAY, days.calendar), context.now)
        for monday in mondays
    }
    found = {monday: _Booked(Counter(), Counter()) for monday in mondays}
    for who, start, end, crew, created_at in bookings:
        skill = next(seat["skill"] for seat in crew if seat["programmer_id"] == who)
        first, last = minute_of(start), minute_of(end)
        for monday, (opens, closes) in weeks.items():
            minutes = min(last, closes) - max(first, opens)
            if minutes > 0:
                found[monday].every[skill] += minutes
                if created_at > context.now:
                    found[monday].recurring[skill] += minutes
    return found
