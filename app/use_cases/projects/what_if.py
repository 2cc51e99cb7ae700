"""This module builds the roster as it would be with a tentative project, or with one
more person.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

from app.domain.errors import InvalidError
from app.live_plan.loading.roster import Roster
from app.store.tables.base import Record
from app.store.tables.roster import ProgrammerRow
from app.use_cases.references import require_not_retired

Row = TypeVar("Row", bound=Record)


def tentative_projects(roster: Roster) -> list[str]:
    """List the names of the projects that have a tentative allocation which has not ended."""
    today = roster.today.isoformat()
    names = {
        row.name
        for row in roster.allocations.values()
        if row.tentative and row.retired_at is None and (row.end is None or row.end >= today)
    }
    return sorted(names, key=str.casefold)


def supposing(roster: Roster, projects: Collection[str], one_more_like: int | None) -> Roster:
    """Return a copy of the roster in which these tentative projects are firm.

    With `one_more_like`, it also has a new person with that programmer's skills and hours. The new
    person has no leave, no projects and no time on call. Nothing is stored.
    """
    known = {name.casefold() for name in tentative_projects(roster)}
    for name in projects:
        if name.casefold() not in known:
            raise InvalidError("project", f"no tentative allocation is named {name!r}")
    wanted = {name.casefold() for name in projects}
    allocations = dict(roster.allocations)
    for row in roster.allocations.values():
        if row.tentative and row.name.casefold() in wanted:
            allocations[row.id] = _copy(row, tentative=False)

    programmers = dict(roster.programmers)
    if one_more_like is not None:
        model = programmers.get(one_more_like)
        require_not_retired(model, ProgrammerRow, "one_more_like", one_more_like)
        new_id = max(programmers) + 1
        programmers[new_id] = _copy(
            programmers[one_more_like], id=new_id, first_day=None, last_day=None, on_call=[]
        )
    return replace(roster, allocations=allocations, programmers=programmers)


def _copy(row: Row, **changes: object) -> Row:
    values = {column.key: getattr(row, column.key) for column in row.__table__.columns}
    return type(row)(**values | changes)
