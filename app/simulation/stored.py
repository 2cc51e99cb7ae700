"""A studio's own history and people, read from its database for a replay."""

from dataclasses import replace
from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.domain.calendar import Calendar, Period
from app.domain.grid import UNITS_A_DAY, unit_after, unit_before
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.domain.time_off import Absence
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.studio import studio_problem
from app.scheduling.model.availability import Availability
from app.schemas.studio import ANY_SKILL
from app.simulation.history import PastTicket
from app.simulation.scenario import Member
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TaskRow, TicketRow


def stored_history(session: Session, roster: Roster) -> list[PastTicket]:
    """Return each completed task that has a crew and logged time, as a ticket of its own.

    A task whose skill nobody in today's team has becomes one that anybody can do.
    """
    rows = session.execute(
        select(
            TicketRow.created_at,
            TicketRow.priority,
            TicketRow.due_at,
            TaskRow.estimate_minutes,
            TaskRow.logged_minutes,
            TaskRow.crew,
        )
        .join(TicketRow.tasks)
        .where(
            TaskRow.status == Status.COMPLETED,
            TaskRow.logged_minutes > 0,
            func.jsonb_array_length(TaskRow.crew) > 0,
        )
        .order_by(TaskRow.id)
    )
    held = {skill: skill for person in _serving(roster) for skill in person.skills}
    return [
        PastTicket(
            created_at=row.created_at.astimezone(roster.zone),
            priority=row.priority,
            skill=held.get(roster.skill(row.crew[0]["skill"]), ANY_SKILL),
            estimate_minutes=row.estimate_minutes,
            actual_minutes=row.logged_minutes,
            people=tuple(str(seat["programmer_id"]) for seat in row.crew),
            due_at=row.due_at,
        )
        for row in rows
    ]


class StoredWorkplace:
    """Today's team, with the skills, calendars, allocations and rota that it has today.

    Repeating absences count as part of somebody's hours. Leave and sickness are left out.
    """

    def __init__(self, roster: Roster) -> None:
        self._roster = roster

    def hours(self, monday: datetime, days: int) -> Availability:
        return _open_units(self._roster.calendars[None], monday, days)

    def team(self, monday: datetime, days: int) -> dict[str, Member]:
        planned = studio_problem(self._roster, self._roster.today).people
        team = {}
        for row in _serving(self._roster):
            hours = self._hours_of(row, monday, days)
            # Teams' targets and resources are not replayed, and the replay prices time itself.
            person = replace(planned[str(row.id)], available=hours, team=None, priced=())
            team[person.id] = Member(
                person,
                project_share=self._project_share(row),
                on_call=self._on_call(row, monday, days),
                is_overflow=row.overflow_hours_per_week is not None,
            )
        return team

    def _hours_of(self, row: ProgrammerRow, monday: datetime, days: int) -> Availability:
        away = [
            period
            for each in self._roster.time_off.get(row.id, ())
            if isinstance(each, Absence) and each.repeat
            for period in each.periods(monday, monday + timedelta(days))
        ]
        hours = _open_units(self._roster.calendar_of(row), monday, days)
        hours = hours.without(_from_monday(away, monday))
        if row.overflow_hours_per_week is None:
            return hours
        return _first_of_each_week(hours, round(row.overflow_hours_per_week * UNITS_A_DAY / 24))

    def _project_share(self, row: ProgrammerRow) -> float:
        """Return the share of somebody's time that today's firm allocations take."""
        shares = self._roster.project_shares[row.id]
        return min(
            1.0, sum(each.percent for each in shares if each.covers(self._roster.today)) / 100
        )

    def _on_call(
        self, row: ProgrammerRow, monday: datetime, days: int
    ) -> dict[Priority, Availability]:
        """Return, by priority, when somebody is on call."""
        on_call: dict[Priority, Availability] = {}
        for duty in row.on_call:
            windows = Availability([(0, days * UNITS_A_DAY)])
            if duty["calendar_id"] is not None:
                windows = _open_units(self._roster.calendars[duty["calendar_id"]], monday, days)
            priority = Priority(duty["priority"])
            on_call[priority] = Availability([*on_call.get(priority, ()), *windows])
        return on_call


def _serving(roster: Roster) -> list[ProgrammerRow]:
    """Return the people who are neither retired nor past their last day."""
    today = roster.today.isoformat()
    return [
        row
        for row in roster.programmers.values()
        if row.retired_at is None and (row.last_day is None or row.last_day >= today)
    ]


def _open_units(calendar: Calendar, monday: datetime, days: int) -> Availability:
    return _from_monday(list(calendar.periods(monday, monday + timedelta(days))), monday)


def _from_monday(periods: list[Period], monday: datetime) -> Availability:
    """Return the whole quarter hours within these periods, counted from the replay's start."""
    origin = unit_before(monday)
    return Availability((unit_after(a) - origin, unit_before(b) - origin) for a, b in periods)


def _first_of_each_week(hours: Availability, units: int) -> Availability:
    week, kept = 7 * UNITS_A_DAY, []
    for start in range(0, max(hours.ends, default=0), week):
        kept += hours.between(start, min(start + week, hours.finish(start, units) or start + week))
    return Availability(kept)
