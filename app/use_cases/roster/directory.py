"""The registers of calendars, teams, programmers and clients, with the rules of each."""

from typing import Any

from sqlalchemy import ColumnElement, cast, func, select
from sqlalchemy.dialects.postgresql import JSONPATH
from sqlalchemy.orm import InstrumentedAttribute

from app.context import Context
from app.domain.errors import InvalidError
from app.schemas.calendars import CalendarDraft
from app.schemas.clients import ClientDraft
from app.schemas.people import ProgrammerDraft, TeamDraft
from app.store.tables.base import Json, Retirable
from app.store.tables.recurring import RecurringTicketRow
from app.store.tables.roster import CalendarRow, ClientRow, ProgrammerRow, StudioRow, TeamRow
from app.store.tables.tickets import TicketRow
from app.use_cases.references import require_serving
from app.use_cases.roster.calendar_changes import follow_calendars
from app.use_cases.roster.doubts import doubts_about_client, doubts_about_programmer
from app.use_cases.roster.register import Register, Users
from app.use_cases.roster.skills import respell_skills


def _valid_calendar(context: Context, row: CalendarRow, fields: set[str]) -> None:
    """Refuse a calendar that is never open, or whose fields do not fit together."""
    if row.subdivision is not None and row.country is None:
        raise InvalidError("subdivision", "needs a country")
    weeks = (row.hours, *row.other_weeks, row.date_hours)
    if not any(shifts for week in weeks for shifts in week.values()):
        raise InvalidError("hours", "a calendar needs working hours on at least one day")
    if row.other_weeks and row.first_week is None:
        raise InvalidError("first_week", "is needed with other_weeks, to say which week is which")
    if "first_week" in fields and row.first_week is not None and not row.other_weeks:
        raise InvalidError("first_week", "has no effect without other_weeks")


def _valid_team(context: Context, row: TeamRow, fields: set[str]) -> None:
    """Refuse a resource whose name another resource of any team has."""
    teams = context.session.scalars(select(TeamRow).where(TeamRow.retired_at.is_(None)))
    taken = {resource["name"] for team in teams if team is not row for resource in team.resources}
    for position, resource in enumerate(row.resources):
        if resource["name"] in taken:
            raise InvalidError(f"resources.{position}.name", "another resource has this name")
        taken.add(resource["name"])


def _valid_programmer(context: Context, row: ProgrammerRow, fields: set[str]) -> None:
    """Refuse references to unknown or retired records, and respell skills as the studio does."""
    require_serving(context, CalendarRow, "calendar_id", row.calendar_id)
    require_serving(context, TeamRow, "team_id", row.team_id)
    for colleague in map(int, row.comfort if "comfort" in fields else ()):
        if colleague == row.id:
            raise InvalidError("comfort", "is about colleagues, not about oneself")
        require_serving(context, ProgrammerRow, "comfort", colleague)
    for position, duty in enumerate(row.on_call):
        field = f"on_call.{position}.calendar_id"
        require_serving(context, CalendarRow, field, duty["calendar_id"])
    if "skills" in fields:
        respell_skills(context, row)


def require_sla_calendars(context: Context, field: str, sla: Json) -> None:
    """Refuse SLA terms that name a calendar which is unknown or retired."""
    for priority, terms in sla.items():
        place = f"{field}.{priority}.calendar_id"
        require_serving(context, CalendarRow, place, terms.get("calendar_id"))


def _valid_client(context: Context, row: ClientRow, fields: set[str]) -> None:
    require_serving(context, CalendarRow, "calendar_id", row.calendar_id)
    require_sla_calendars(context, "sla", row.sla)
    for preferred in row.preferred_programmer_ids if "preferred_programmer_ids" in fields else ():
        require_serving(context, ProgrammerRow, "preferred_programmer_ids", preferred)


def _calendar_users(row_id: int) -> Users:
    """Build the conditions for the people, clients and settings that still name a calendar."""

    def named_in(column: InstrumentedAttribute[Any], path: str) -> ColumnElement[bool]:
        return func.jsonb_path_exists(column, cast(f"{path} ? (@ == {row_id})", JSONPATH))

    return {
        "programmers": ProgrammerRow.retired_at.is_(None)
        & (
            (ProgrammerRow.calendar_id == row_id) | named_in(ProgrammerRow.on_call, "$.calendar_id")
        ),
        "clients": ClientRow.retired_at.is_(None)
        & ((ClientRow.calendar_id == row_id) | named_in(ClientRow.sla, "$.*.calendar_id")),
        "settings": named_in(StudioRow.settings, "$.default_sla.*.calendar_id")
        | named_in(StudioRow.settings, "$.default_calendar_id"),
    }


def _team_users(row_id: int) -> Users:
    return {"programmers": ProgrammerRow.retired_at.is_(None) & (ProgrammerRow.team_id == row_id)}


def _client_users(row_id: int) -> Users:
    return {
        "recurring tickets": RecurringTicketRow.retired_at.is_(None)
        & (RecurringTicketRow.client_id == row_id),
        "tickets": TicketRow.closed_at.is_(None) & (TicketRow.client_id == row_id),
    }


def _follow(context: Context, row: Retirable, cause: str) -> None:
    follow_calendars(context, cause)


calendars = Register(CalendarRow, CalendarDraft, _valid_calendar, _calendar_users, _follow)
teams = Register(TeamRow, TeamDraft, _valid_team, _team_users)
programmers = Register(
    ProgrammerRow,
    ProgrammerDraft,
    _valid_programmer,
    follow=_follow,
    warnings=doubts_about_programmer,
    has_own_name=True,
)
clients = Register(
    ClientRow,
    ClientDraft,
    _valid_client,
    _client_users,
    _follow,
    warnings=doubts_about_client,
    has_own_name=True,
)
