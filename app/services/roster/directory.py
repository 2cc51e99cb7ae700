"""Creating, changing and retiring calendars, teams, programmers and clients."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import ValidationError
from sqlalchemy import ColumnElement, func, select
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
from app.store.queries import find, noun
from app.store.tables.base import Json, Retirable
from app.store.tables.roster import CalendarRow, ClientRow, ProgrammerRow, TeamRow
from app.store.tables.tickets import TicketRow
from app.store.versions import Expected, require_version

Row = TypeVar("Row", bound=Retirable)


@dataclass(frozen=True)
class Register(Generic[Row]):
    """One kind of record: what may be stored in it, and what keeps it from being retired."""

    table: type[Row]
    draft: type[Draft]
    require_valid: Callable[[Context, Row, set[str]], None] = lambda context, row, fields: None
    used_by: tuple[tuple[InstrumentedAttribute[int | None], ColumnElement[bool]], ...] = ()
    """Columns that refer to such a record, each with the condition under which that matters."""

    def create(self, context: Context, draft: Draft) -> Row:
        row = self.add(context, draft)
        follow_roster(context, f"A {noun(self.table)} was added.")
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
        follow_roster(context, f"A {noun(self.table)} was changed.")
        return row

    def retire(self, context: Context, row_id: int, expected: Expected = None) -> Row:
        row = self._lock(context, row_id, expected)
        if row.retired_at is not None:
            return row
        for column, matters in self.used_by:
            if count := context.session.scalar(
                select(func.count()).where(column == row_id, matters)
            ):
                users = column.class_.__tablename__
                raise ConflictError(f"It is still in use, by {count} of the studio's {users}.")
        row.retired_at = context.now
        row.version += 1
        follow_roster(context, f"A {noun(self.table)} was retired.")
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


def _valid_client(context: Context, row: ClientRow, fields: set[str]) -> None:
    require_serving(context, CalendarRow, "calendar_id", row.calendar_id)
    for preferred in row.preferred_programmer_ids if "preferred_programmer_ids" in fields else ():
        require_serving(context, ProgrammerRow, "preferred_programmer_ids", preferred)


_SERVING_PROGRAMMER = ProgrammerRow.retired_at.is_(None)

calendars = Register(
    CalendarRow,
    CalendarDraft,
    _valid_calendar,
    used_by=(
        (ProgrammerRow.calendar_id, _SERVING_PROGRAMMER),
        (ClientRow.calendar_id, ClientRow.retired_at.is_(None)),
    ),
)
teams = Register(TeamRow, TeamDraft, _valid_team, ((ProgrammerRow.team_id, _SERVING_PROGRAMMER),))
programmers = Register(ProgrammerRow, ProgrammerDraft, _valid_programmer)
clients = Register(
    ClientRow, ClientDraft, _valid_client, ((TicketRow.client_id, TicketRow.closed_at.is_(None)),)
)
