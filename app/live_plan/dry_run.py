"""Trying a change out on a copy of the plan, with no lock held and nothing stored."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.context import Context
from app.live_plan.lock import copy_plan
from app.store.queries import tickets_unsaved
from app.store.tables.history import EventRow


@contextmanager
def dry_run(context: Context) -> Iterator[list[EventRow]]:
    """Undo whatever the use cases in the block do. The list fills with the events they record.

    An event that moved bookings has `details["moves"]`, and its `ticket` as that would then stand.
    Tickets are changed only in memory, since even an uncommitted booking makes others wait.
    A record of the roster is written, and rolled back. Build the answer inside the block.
    """
    events: list[EventRow] = []
    live, info = copy_plan(context), context.session.info
    live.version += 1
    info["private plan"], context.dry_run_events = live, events
    try:
        with context.session.begin_nested() as trial, tickets_unsaved(context.session):
            yield events
            trial.rollback()
    finally:
        del info["private plan"]
        context.dry_run_events = None
