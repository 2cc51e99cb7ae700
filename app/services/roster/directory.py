"""Creating, changing and retiring calendars, teams, programmers and clients."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import ValidationError
from sqlalchemy import ColumnElement, cast, func, select
from sqlalchemy.dialects.postgresql import JSONPATH
from sqlalchemy.orm import InstrumentedAttribute

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.live_plan.lock import lock_plan
from app.live_plan.replanning import follow_roster
from app.schemas.calendars import CalendarDraft
from app.schemas.clients import ClientDraft
from app.schemas.fields import AnyDraft, Draft
from app.schemas.people import ProgrammerDraft, TeamDraft
from app.services.references import require_serving
from app.services.roster.skills import respell_skills
from app.store.queries import find, noun
from app.store.tables.base import Json, Retirable
from app.store.tables.recurring import RecurringTicketRow
from app.store.tables.roster import CalendarRow, ClientRow, ProgrammerRow, StudioRow, TeamRow
from app.store.tables.tickets import TicketRow
from app.store.versions import Expected, require_version

Row = TypeVar("Row", bound=Retirable)
Users = Mapping[str, ColumnElement[bool]]
"""By the name of their kind, the condition for records that keep another from being retired."""


@dataclass(frozen=True)
class Register(Generic[Row]):
    """One kind of record: what may be stored in it, and what keeps it from being retired."""

    table: type[Row]
    draft: type[Draft]
    require_valid: Callable[[Context, Row, set[str]], None] = lambda context, row, fields: None
    users: Callable[[int], Users] = lambda row_id: {}
    follow: Callable[[Context, Row, str], object] = lambda context, row, cause: follow_roster(
        context, cause
    )
    """Brings the plan into line with a record that was added, changed or retired."""

    def create(self, context: Context, draft: Draft) -> Row:
        row = self.add(context, draft)
        self.follow(context, row, f"A {noun(self.table)} was added.")
        return row

    def add(self, context: Context, draft: Draft) -> Row:
        """Store only. After one or many, call `follow_roster`."""
        lock_plan(context)
        fields = draft.model_dump(mode="json")
        row = self.table(**fields)
        self.require_valid(context, row, set(fields))
        context.session.add(row)
        context.session.flush()
        return row

    def change(
        self, context: Context, row_id: int, change: Draft, expected: Expected = None
    ) -> Row:
        """Each field that is given replaces the stored one as a whole."""
        row = self._lock(context, row_id, expected)
        stored = {name: getattr(row, name) for name in self.draft.model_fields}
        fields = merged(self.draft, stored, change.model_dump(mode="json", exclude_unset=True))
        for name, value in fields.model_dump(mode="json").items():
            setattr(row, name, value)
        with context.session.no_autoflush:
            self.require_valid(context, row, change.model_fields_set)
        row.version += 1
        self.follow(context, row, f"A {noun(self.table)} was changed.")
        return row

    def retire(self, context: Context, row_id: int, expected: Expected = None) -> Row:
        row = self._lock(context, row_id, expected)
        if row.retired_at is not None:
            return row
        for users, refers_to_it in self.users(row_id).items():
            if count := context.session.scalar(select(func.count()).where(refers_to_it)):
                raise ConflictError(f"It is still in use, by {count} of the studio's {users}.")
        row.retired_at = context.now
        row.version += 1
        self.follow(context, row, f"A {noun(self.table)} was retired.")
        return row

    def _lock(self, context: Context, row_id: int, expected: Expected) -> Row:
        lock_plan(context)
        row = find(context.session, self.table, row_id)
        require_version(row, expected)
        return row


def merged(draft: type[AnyDraft], stored: Json, changes: Mapping[str, object]) -> AnyDraft:
    """The record as it would be after a change, validated as a whole."""
    try:
        return draft.model_validate({**stored, **changes})
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"])) or "body"
        raise InvalidError(field, first["msg"].removeprefix("Value error, ")) from None


def _valid_calendar(context: Context, row: CalendarRow, fields: set[str]) -> None:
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
    teams = context.session.scalars(select(TeamRow).where(TeamRow.retired_at.is_(None)))
    taken = {resource["name"] for team in teams if team is not row for resource in team.resources}
    for position, resource in enumerate(row.resources):
        if resource["name"] in taken:
            raise InvalidError(f"resources.{position}.name", "another resource has this name")
        taken.add(resource["name"])


def _valid_programmer(context: Context, row: ProgrammerRow, fields: set[str]) -> None:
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
    for priority, terms in sla.items():
        place = f"{field}.{priority}.calendar_id"
        require_serving(context, CalendarRow, place, terms.get("calendar_id"))


def _valid_client(context: Context, row: ClientRow, fields: set[str]) -> None:
    require_serving(context, CalendarRow, "calendar_id", row.calendar_id)
    require_sla_calendars(context, "sla", row.sla)
    for preferred in row.preferred_programmer_ids if "preferred_programmer_ids" in fields else ():
        require_serving(context, ProgrammerRow, "preferred_programmer_ids", preferred)


def _calendar_users(row_id: int) -> Users:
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


calendars = Register(CalendarRow, CalendarDraft, _valid_calendar, _calendar_users)
teams = Register(TeamRow, TeamDraft, _valid_team, _team_users)
programmers = Register(ProgrammerRow, ProgrammerDraft, _valid_programmer)
clients = Register(ClientRow, ClientDraft, _valid_client, _client_users)
