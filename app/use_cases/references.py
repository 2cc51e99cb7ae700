"""Checks that a field refers to a record that is still in use."""

from app.context import Context
from app.domain.errors import InvalidError
from app.store.queries import noun
from app.store.tables.base import Retirable


def require_serving(
    context: Context, table: type[Retirable], field: str, row_id: int | None
) -> None:
    """Refuse a field that names a missing or retired record. An empty field passes."""
    if row_id is not None:
        require_not_retired(context.session.get(table, row_id), table, field, row_id)


def require_not_retired(
    row: Retirable | None, table: type[Retirable], field: str, row_id: int
) -> None:
    """Refuse `field` if the row that it names is missing or retired."""
    if row is None:
        raise InvalidError(field, f"there is no {noun(table)} {row_id}")
    if row.retired_at is not None:
        raise InvalidError(field, f"{noun(table)} {row_id} is retired")
