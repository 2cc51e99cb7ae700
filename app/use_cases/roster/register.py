"""Creates, changes and retires records of one kind, such as clients, by the same steps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import ValidationError
from sqlalchemy import ColumnElement, func, select

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import follow_roster
from app.schemas.fields import AnyDraft, Draft
from app.store.queries import find, noun
from app.store.tables.base import Json, Retirable
from app.store.versions import Expected, require_version
from app.use_cases.roster import former_values

Row = TypeVar("Row", bound=Retirable)
Users = Mapping[str, ColumnElement[bool]]
"""By the name of their kind, the condition for records that keep another from being retired."""


@dataclass(frozen=True)
class Register(Generic[Row]):
    """One kind of record: what may be stored in it, and what keeps it from being retired."""

    table: type[Row]
    draft: type[Draft]
    require_valid: Callable[[Context, Row, set[str]], None] = lambda context, row, fields: None
    """Refuses a row, given the names of the fields that were stated. It runs under the lock."""
    users: Callable[[int], Users] = lambda row_id: {}
    follow: Callable[[Context, Row, str], object] = lambda context, row, cause: follow_roster(
        context, cause
    )
    """Brings the plan into line with a record that was added, changed or retired."""
    check_unlocked: Callable[[Context, Json], None] | None = None
    """Makes slow checks on the fields of a record as it would be, before the lock is taken."""
    warnings: Callable[[Context, Row], list[str]] = lambda context, row: []
    """Lists the values of a stored record that may not do what was meant."""
    has_own_name: bool = False
    """Whether two records of one name are probably a mistake."""

    @property
    def keeps_past(self) -> bool:
        """Whether reports depend on these records, so that a change applies from a date."""
        return self.table in former_values.REPORTED_FIELDS

    def create(self, context: Context, draft: Draft) -> Row:
        """Store a new record, and bring the plan into line with it."""
        row = self.add(context, draft)
        self.follow(context, row, f"A {noun(self.table)} was added.")
        return row

    def add(self, context: Context, draft: Draft) -> Row:
        """Store a new record and leave the plan alone. After one or many, call `follow_roster`."""
        fields = draft.model_dump(mode="json")
        if self.check_unlocked is not None:
            self.check_unlocked(context, fields)
        lock_plan(context)
        row = self.table(**fields)
        self.require_valid(context, row, set(fields))
        context.session.add(row)
        context.session.flush()
        former_values.keep_addition(context, row)
        return row

    def change(
        self,
        context: Context,
        row_id: int,
        change: Draft,
        expected: Expected = None,
        effective_from: str | None = None,
    ) -> Row:
        """Replace each stored field that the change gives, as a whole.

        Reports count the change from now, or from the day `effective_from`.
        """
        given = set(self.draft.model_fields) & change.model_fields_set
        changes = change.model_dump(mode="json", include=given, exclude_unset=True)
        if self.check_unlocked is not None:
            unlocked = find(context.session, self.table, row_id)
            self.check_unlocked(context, self._changed_fields(unlocked, changes))
        row = self._lock(context, row_id, expected)
        before = {name: getattr(row, name) for name in given}
        for name, value in self._changed_fields(row, changes).items():
            setattr(row, name, value)
        with context.session.no_autoflush:
            self.require_valid(context, row, given)
        former_values.keep_change(context, row, before, effective_from)
        row.version += 1
        self.follow(context, row, f"A {noun(self.table)} was changed.")
        return row

    def retire(self, context: Context, row_id: int, expected: Expected = None) -> Row:
        """Take a record out of use from now on, unless other records still depend on it."""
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

    def questions(self, context: Context, draft: Draft, row_id: int | None = None) -> list[str]:
        """List what a person should confirm before this draft, or change to `row_id`, is saved."""
        name = getattr(draft, "name", None)
        if not self.has_own_name or name is None:
            return []
        others = select(self.table.name).filter_by(retired_at=None).where(self.table.id != row_id)
        for other in context.session.scalars(others):
            if other.casefold().split() == name.casefold().split():
                return [f"There is a {noun(self.table)} called {other} already."]
        return []

    def _changed_fields(self, row: Row, changes: Json) -> Json:
        stored = {name: getattr(row, name) for name in self.draft.model_fields}
        return merged(self.draft, stored, changes).model_dump(mode="json")

    def _lock(self, context: Context, row_id: int, expected: Expected) -> Row:
        lock_plan(context)
        row = find(context.session, self.table, row_id)
        require_version(row, expected)
        return row


def merged(draft: type[AnyDraft], stored: Json, changes: Mapping[str, object]) -> AnyDraft:
    """Return a record as it would be after a change, validated as a whole."""
    try:
        return draft.model_validate({**stored, **changes})
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"])) or "body"
        raise InvalidError(field, first["msg"].removeprefix("Value error, ")) from None
