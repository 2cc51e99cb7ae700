"""Trying a change out, with nothing stored."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.context import Context
from app.store.tables.history import EventRow


@contextmanager
def dry_run(context: Context) -> Iterator[list[EventRow]]:
    """Undo whatever the use cases in the block do. The list fills with the events they record.

    An event that moved bookings has `details["moves"]`, and its `ticket` as that would then stand.
    Build the answer inside the block.
    """
    events: list[EventRow] = []
    context.dry_run_events = events
    try:
        with context.session.begin_nested() as trial:
            yield events
            trial.rollback()
    finally:
        context.dry_run_events = None
