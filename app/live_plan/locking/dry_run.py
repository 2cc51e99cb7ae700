"""Tries a change out on a copy of the plan, with no lock held and nothing stored."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.context import Context
from app.live_plan.locking.lock import PrivatePlan, copy_plan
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
    live = copy_plan(context)
    live.version += 1
    lease, outer_events = context.state.lease, context.dry_run_events
    context.state.lease, context.dry_run_events = PrivatePlan(live), events
    try:
        with context.savepoint() as trial, tickets_unsaved(context.session):
            yield events
            trial.rollback()
    finally:
        context.state.lease, context.dry_run_events = lease, outer_events
