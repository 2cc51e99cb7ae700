"""Refuses edits that would overwrite somebody else's, by optimistic locking."""

from collections.abc import Collection

from app.domain.errors import StaleError
from app.store.tables.base import Versioned

Expected = Collection[int] | None
"""The versions that the caller is prepared to edit, or None for any."""


def require_version(row: Versioned, expected: Expected) -> None:
    """Refuse the edit unless the row is at a version that the caller expects."""
    if expected is not None and row.version not in expected:
        raise StaleError(
            f"It has changed since you read it, and is now at version {row.version}. "
            "Read it again, then repeat the change."
        )
