"""Lets an import find the studio's records by name, and change them without the lock.

A new record is inserted at once, since nobody sees it before the commit. A known one is changed on
a copy, and `Directory.save` stores the copies once the plan is locked.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Generic, TypeVar

from pydantic_core import to_jsonable_python
from sqlalchemy import insert, select

from app.context import Context
from app.domain.errors import ConflictError
from app.domain.skills import skill_key
from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.text import name_key
from app.live_plan.loading.roster import Roster, load_roster
from app.live_plan.locking.lock import roster_changed
from app.schemas.fields import Draft
from app.schemas.studio import ANY_SKILL
from app.store.queries import find, noun
from app.store.tables.base import Json, Retirable
from app.use_cases.roster import directory as registers
from app.use_cases.roster.calendar_changes import follow_calendars
from app.use_cases.roster.former_values import keep_addition, keep_change
from app.use_cases.roster.register import Register
from app.use_cases.roster.skills import respell_tasks

Record = TypeVar("Record", bound=Retirable)


def stated_fields(register: Register[Any], record: Retirable) -> Json:
    """Return the fields of a record that a person can set, as JSON."""
    names = (*register.draft.model_fields, "retired_at")
    return {name: to_jsonable_python(getattr(record, name)) for name in names}


class Names(Generic[Record]):
    """Holds copies of all records of one kind, to be found by name, added to and changed."""

    def __init__(
        self,
        context: Context,
        register: Register[Record],
        aliases: Callable[[Record], Iterable[str | None]] = lambda record: (),
    ) -> None:
        self.register, self._session, self._aliases = register, context.session, aliases
        self._context = context
        self._by_key: dict[str, dict[int, Record]] = {}
        self.records: list[Record] = []
        self.before: dict[Record, Json | None] = {}
        """Each record that the import has stated, as it was. A new one has None."""
        table = register.table
        for row in self._session.execute(select(table.__table__).order_by(table.id)).mappings():
            self._enter(table(**row))

    def _enter(self, record: Record) -> Record:
        self.records.append(record)
        for name in filter(None, (record.name, *self._aliases(record))):
            self._by_key.setdefault(name_key(name), {})[record.id] = record
        return record

    def add(self, draft: Draft, **others: object) -> Record:
        table = self.register.table
        new = insert(table).values(**draft.model_dump(mode="json"), **others)
        row = self._session.execute(new.returning(*table.__table__.columns)).mappings().one()
        record = self._enter(table(**row))
        self.before[record] = None
        return record

    def change(self, record: Record, draft: Draft) -> None:
        self.before.setdefault(record, self.fields(record))
        for name, value in draft.model_dump(mode="json").items():
            setattr(record, name, value)

    def fields(self, record: Record) -> Json:
        return stated_fields(self.register, record)

    def changed(self) -> list[Record]:
        return [record for record, before in self.before.items() if before != self.fields(record)]

    def find(self, name: str) -> Record | None:
        """Find the record of this name that is in use, or else the last one to be retired."""
        found = list(self._by_key.get(name_key(name), {}).values())
        serving = [record for record in found if record.retired_at is None]
        if len(serving) > 1:
            raise RefusedFileError.because(
                f'{len(serving)} of the studio\'s {noun(self.register.table)}s go by "{name}". '
                "Give each a name of its own first."
            )
        return next(reversed(serving or found), None)

    def known(self, name: str) -> Record:
        record = self.find(name)
        assert record is not None
        return record

    def serving(self, name: str) -> Record | None:
        record = self.find(name)
        return record if record and record.retired_at is None else None

    def save(self) -> list[Json]:
        """Store the changed copies, and return what an undo needs to know of them."""
        table, saved = self.register.table, []
        for record in self.changed():
            row, before = find(self._session, table, record.id), self.before[record]
            if row.version != record.version:
                raise ConflictError(f"{row.name} was edited during the import. Import again.")
            after = self.fields(record)
            for name in after:
                setattr(row, name, getattr(record, name))
            if before is None:
                keep_addition(self._context, row)
            else:
                keep_change(self._context, row, before)
            row.version += before is not None
            saved.append(
                {"table": table.__tablename__, "id": row.id, "before": before, "after": after}
            )
        return saved


class Directory:
    """Holds an import's copies of the studio's calendars, teams, programmers and clients."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.calendars = Names(context, registers.calendars)
        self.teams = Names(context, registers.teams)
        self.programmers = Names(context, registers.programmers, lambda row: [row.email])
        self.clients = Names(context, registers.clients, lambda row: row.organizations)
        skills = [skill for row in self.programmers.records for skill in row.skills]
        self._skills = {skill_key(skill): skill for skill in (*reversed(skills), ANY_SKILL)}
        self._held_before = set(self._skills)

    def skill(self, name: str) -> str:
        """Return the spelling of a skill that is already in use, so that "PHP" and
        "php" stay one.
        """
        return self._skills.setdefault(skill_key(name), name)

    @property
    def has_changes(self) -> bool:
        return bool(self.teams.changed() or self.programmers.changed() or self.clients.changed())

    def roster(self) -> Roster:
        """Return the roster as it will be once the import is stored."""
        stored = load_roster(self._context.session, self._context.now)
        return replace(
            stored,
            programmers={row.id: row for row in self.programmers.records},
            clients={row.id: row for row in self.clients.records},
        )

    def save(self) -> list[Json]:
        """Store the changed records and replan, under the lock.

        Return what an undo needs of them.
        """
        saved = [*self.teams.save(), *self.programmers.save(), *self.clients.save()]
        held = {skill_key(name): name for row in self.programmers.changed() for name in row.skills}
        if new := {key: name for key, name in held.items() if key not in self._held_before}:
            respell_tasks(self._context, new)
        hired = any(row.retired_at is None for row in self.programmers.changed())
        if hired or any(record["before"] for record in saved):
            follow_calendars(self._context, "People or clients were imported.")
        elif saved:
            roster_changed(self._context)
        return saved
