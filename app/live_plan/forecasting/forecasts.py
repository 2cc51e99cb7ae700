"""Forecasts the live plan. A forecast works on a copy of the plan, and never holds the lock.

A small plan is forecast whole straight after each change that somebody makes. In a large one only
a new ticket is, and the others are marked as pending until the worker's next forecast.
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from sqlalchemy import inspect, select
from sqlalchemy.orm import Session
from sqlalchemy.orm.attributes import set_committed_value

from app.context import Context
from app.live_plan.forecasting import forecast_rows
from app.live_plan.forecasting.arrivals import load_arrivals
from app.live_plan.forecasting.forecast_rows import Values
from app.live_plan.loading.returning import as_expected
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import copy_plan
from app.scheduling.forecast.loading import is_compiling
from app.scheduling.forecast.outlook import Outlook
from app.scheduling.forecast.promise import Promise
from app.store.tables.roster import StudioRow
from app.store.tables.tickets import TicketRow

SMALL_PLAN_TASKS = 128
"""A request forecasts the whole plan only if that has at most so many open tasks."""

_UNKNOWN_ROSTER = -1

logger = logging.getLogger(__name__)


def outlook_of(context: Context, live: LivePlan) -> Outlook:
    """Return what a forecast of this plan starts from. The plan must be a copy.

    Tickets are put in the order of their ids, so that equal plans get equal forecasts.
    """
    booked = sorted(live.timetable.tickets.values(), key=lambda ticket: int(ticket.id))
    returning = [as_expected(each, live.studio) for _, each in sorted(live.returning.items())]
    return Outlook(
        live.studio,
        (*booked, *returning),
        live.now,
        live.roster.spread,
        load_arrivals(context, live.roster.policy),
        reorders=live.roster.policy.guard_slas,
        timetable=live.timetable,
    )


def forecast_plan(context: Context, live: LivePlan) -> dict[str, Promise]:
    """Forecast every booked ticket of a copy of the plan. It can take seconds."""
    from app.scheduling.forecast import futures  # It loads numba.

    return futures.forecast(outlook_of(context, live))


def forecast_quickly(context: Context, live: LivePlan, ticket_id: int) -> Promise | None:
    """Forecast one ticket of a copy of the plan, with few futures and a sample of the studio."""
    from app.scheduling.forecast import futures  # It loads numba.

    return futures.forecast_one(outlook_of(context, live), live.timetable.tickets[str(ticket_id)])


def refresh_forecasts(context: Context) -> dict[int, Values]:
    """Forecast the committed plan and store the result. Returns each ticket's new columns."""
    live = copy_plan(context)
    versions = select(StudioRow.schedule_version, StudioRow.roster_version)
    schedule_version, roster_version = context.session.execute(versions).one()
    if schedule_version != live.version:  # Somebody has written since the copy was made.
        roster_version = _UNKNOWN_ROSTER
    forecasts = forecast_plan(context, live)
    return forecast_rows.store_all(context.session, live, roster_version, forecasts, context.now)


def refresh_after_commit(context: Context, live: LivePlan, rows: Iterable[TicketRow] = ()) -> None:
    """Have a small plan forecast again once a caller's change is committed.

    `rows` get their new figures, for the answer. The service's own changes wait for the worker.
    """
    if context.principal is not None and context.dry_run_events is None and _is_small(live):
        _refresh_of(context).rows.extend(rows)


def forecast_after_commit(context: Context, live: LivePlan, row: TicketRow) -> None:
    """Have a ticket that was just booked or quoted forecast, once the lock is free."""
    if row.planned_finish is None or str(row.id) not in live.timetable.tickets:
        return
    if context.dry_run_events is None and _is_small(live):
        _refresh_of(context).rows.append(row)
        return
    plan, finish = live.fork(), row.planned_finish

    def follow_up() -> None:
        # The same transaction may have gone on to move the ticket, or to close it.
        if row.planned_finish == finish and row.closed_at is None and not is_compiling():
            with _own_transaction(context) as own:
                _forecast_ticket(own, plan, row)

    context.after_commit.append(follow_up)


@dataclass
class _Refresh:
    """The work after a commit that forecasts the whole plan. A transaction has at most one."""

    context: Context
    rows: list[TicketRow] = field(default_factory=list)

    def __call__(self) -> None:
        if is_compiling():
            return
        with _own_transaction(self.context) as own:
            found = refresh_forecasts(own)
            for row in self.rows:
                if row.id in found:
                    _show(row, found[row.id], is_final=True)


def _refresh_of(context: Context) -> _Refresh:
    """Return the transaction's refresh, and add one if it has none yet."""
    for work in context.after_commit:
        if isinstance(work, _Refresh):
            return work
    refresh = _Refresh(context)
    context.after_commit.append(refresh)
    return refresh


def _forecast_ticket(context: Context, live: LivePlan, row: TicketRow) -> None:
    """Forecast one ticket, and store the result unless the ticket is only a quote."""
    if _is_small(live):
        forecast = forecast_plan(context, live).get(str(row.id))
    else:
        forecast = forecast_quickly(context, live, row.id)
    if forecast is None:
        return
    values = forecast_rows.values_after(row, forecast, live, context.now)
    is_stored = inspect(row).has_identity
    if is_stored:
        forecast_rows.write(context.session, {row.id: values}, row.schedule_version)
    _show(row, values, is_final=not is_stored)  # The worker will forecast a stored one again.


def _show(row: TicketRow, values: Values, *, is_final: bool) -> None:
    """Put a forecast on the row that the answer is built from, without making that a change."""
    for name, value in (values | {"forecast_is_current": is_final}).items():
        set_committed_value(row, name, value)


@contextmanager
def _own_transaction(context: Context) -> Iterator[Context]:
    """Run the block in a new transaction, and only log its failure.

    The caller's change is committed by now, so the caller must be told that it succeeded.
    """
    try:
        with Session(context.session.bind) as session, session.begin():
            yield replace(context, session=session)
    except Exception:
        logger.exception("A forecast failed", extra={"action": "forecast_failed"})


def _is_small(live: LivePlan) -> bool:
    """Say whether a request can afford to forecast this plan whole."""
    tickets = live.timetable.tickets.values()
    if len(tickets) > SMALL_PLAN_TASKS:
        return False
    return sum(len(ticket.tasks) for ticket in tickets) <= SMALL_PLAN_TASKS
