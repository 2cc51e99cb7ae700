"""References from one record to another."""

from app.context import Context
from app.domain.errors import InvalidError
from app.store.queries import noun
from app.store.tables.base import Retirable


def require_serving(
    context: Context, table: type[Retirable], field: str, row_id: int | None
) -> None:
    """The field must be empty, or name a record that exists and is not retired."""
    if row_id is not None:
        require_not_retired(context.session.get(table, row_id), table, field, row_id)


def require_not_retired(
    row: Retirable | None, table: type[Retirable], field: str, row_id: int
) -> None:
    if row is None:
        raise InvalidError(field, f"there is no {noun(table)} {row_id}")
    if row.retired_at is not None:
        raise InvalidError(field, f"{noun(table)} {row_id} is retired")
