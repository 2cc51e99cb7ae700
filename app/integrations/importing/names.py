"""Finding the studio's records by the names that a file has for them."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.text import name_key
from app.schemas.studio import ANY_SKILL
from app.store.queries import noun
from app.store.tables.base import Retirable
from app.store.tables.roster import CalendarRow, ClientRow, ProgrammerRow, TeamRow

Record = TypeVar("Record", bound=Retirable)


class Names(Generic[Record]):
    def __init__(
        self,
        session: Session,
        table: type[Record],
        aliases: Callable[[Record], Iterable[str | None]] = lambda record: (),
    ) -> None:
        self._table, self._aliases = table, aliases
        self._by_key: dict[str, dict[int, Record]] = {}
        self.records: list[Record] = []
        for record in session.scalars(select(table).order_by(table.id)):
            self.add(record)

    def add(self, record: Record) -> Record:
        self.records.append(record)
        for name in filter(None, (record.name, *self._aliases(record))):
            self._by_key.setdefault(name_key(name), {})[record.id] = record
        return record

    def find(self, name: str) -> Record | None:
        """One who serves, if there is one, and else the last to retire under that name."""
        found = list(self._by_key.get(name_key(name), {}).values())
        serving = [record for record in found if record.retired_at is None]
        if len(serving) > 1:
            raise RefusedFileError.because(
                f'{len(serving)} of the studio\'s {noun(self._table)}s go by "{name}". '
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


class Directory:
    def __init__(self, session: Session) -> None:
        self.calendars = Names(session, CalendarRow)
        self.teams = Names(session, TeamRow)
        self.programmers = Names(session, ProgrammerRow, lambda row: [row.email])
        self.clients = Names(session, ClientRow, lambda row: row.organizations)
        skills = [skill for row in self.programmers.records for skill in row.skills]
        self._skills = {name_key(skill): skill for skill in (*reversed(skills), ANY_SKILL)}

    def skill(self, name: str) -> str:
        """The spelling already in use, since the planner takes "PHP" and "php" for two skills."""
        return self._skills.setdefault(name_key(name), name)
