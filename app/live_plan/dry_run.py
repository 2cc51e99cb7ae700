"""Trying a change out on a copy of the plan, with no lock held and nothing stored."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.context import Context
from app.live_plan.lock import copy_plan
from app.store.tables.history import EventRow


@contextmanager
def dry_run(context: Context) -> Iterator[list[EventRow]]:
    """Undo whatever the use cases in the block do. The list fills with the events they record.

    An event that moved bookings has `details["moves"]`, and its `ticket` as that would then stand.
    Only the records that a use case itself changes are written, and then rolled back; the tickets
    that would move are changed in memory. Build the answer inside the block.
    """
    events: list[EventRow] = []
    live, info = copy_plan(context), context.session.info
    live.version += 1
    info["private plan"], context.dry_run_events = live, events
    try:
        with context.session.begin_nested() as trial:
            yield events
            trial.rollback()
    finally:
        del info["private plan"]
        context.dry_run_events = None
