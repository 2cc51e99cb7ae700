"""Forecasting from the live plan: a copy is taken under the lock, and played outside it."""

import logging
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import inspect, select, text
from sqlalchemy.orm import Session
from sqlalchemy.orm.attributes import set_committed_value

from app.context import Context
from app.domain.grid import UNIT, unit_before, units_for
from app.domain.life_cycle import Status
from app.domain.policy import Policy
from app.live_plan.cache import LivePlan
from app.live_plan.promises import columns
from app.live_plan.returning import as_expected
from app.scheduling.forecast.arrivals import (
    MOST_ARRIVALS,
    REMEMBERED,
    Arrivals,
    PastTask,
    recent_arrivals,
)
from app.scheduling.forecast.loading import is_compiling
from app.scheduling.forecast.outlook import Outlook
from app.scheduling.model.problem import Ticket
from app.store.tables.tickets import TaskRow, TicketRow

ARRIVALS_KEPT = timedelta(minutes=15)

_STORE = text(
    # The worker would make a lost forecast again, so it waits for neither the disk nor a writer.
    "UPDATE tickets SET likely_finish = :likely_finish, safe_finish = :safe_finish,"
    " sla_chance = :sla_chance, queue_delay_minutes = :queue_delay_minutes"
    " WHERE set_config('synchronous_commit', 'off', true) = 'off' AND id = ("
    "  SELECT id FROM tickets WHERE id = :id AND schedule_version = :version"
    "  FOR NO KEY UPDATE SKIP LOCKED)"
)

logger = logging.getLogger(__name__)


class _Remembered(NamedTuple):
    arrivals: Arrivals
    policy: Policy
    read_at: datetime


class _ArrivalsCache:
    latest: _Remembered | None = None


def outlook_of(live: LivePlan) -> Outlook:
    """A copy of the plan, as yet without arrivals."""
    returning = (as_expected(each, live.studio) for each in live.returning.values())
    tickets, plan = (*live.timetable.tickets.values(), *returning), live.timetable.fork()
    reorders = live.roster.policy.guard_slas
    return Outlook(
        live.studio, tickets, live.now, live.roster.spread, reorders=reorders, timetable=plan
    )


def forecast_after_commit(context: Context, live: LivePlan, row: TicketRow) -> None:
    """Have a ticket that was just booked forecast once the lock is free; a quote's too."""
    ticket, finish = live.timetable.tickets.get(str(row.id)), row.planned_finish
    if ticket is None or finish is None:
        return
    outlook, policy = outlook_of(live), live.roster.policy

    def follow_up() -> None:
        try:
            # The same transaction may have gone on to move the ticket, or to close it.
            if row.planned_finish == finish and row.closed_at is None and not is_compiling():
                _forecast(context, outlook, policy, ticket, row)
        except Exception:  # The ticket is committed, so its sender must be told that it is.
            logger.exception("A forecast failed", extra={"action": "forecast_failed"})

    context.after_commit.append(follow_up)


def _forecast(
    context: Context, outlook: Outlook, policy: Policy, ticket: Ticket, row: TicketRow
) -> None:
    from app.scheduling.forecast.futures import forecast_one  # It loads numba.

    with Session(context.session.bind) as session, session.begin():
        arrivals = load_arrivals(replace(context, session=session), policy)
        outlook = replace(outlook, arrivals=arrivals)
        if (promise := forecast_one(outlook, ticket)) is None:
            return
        values: dict[str, Any] = columns(promise)
        if inspect(row).has_identity:
            session.execute(_STORE, values | {"id": row.id, "version": row.schedule_version})
    for name, value in values.items():
        set_committed_value(row, name, value)


def load_arrivals(context: Context, policy: Policy) -> Arrivals:
    """Return the recent tickets that future ones are drawn from, as this process last read them."""
    cache = context.caches.get(_ArrivalsCache)
    known, session, now = cache.latest, context.session, context.now
    if known is None or known.policy != policy or abs(now - known.read_at) >= ARRIVALS_KEPT:
        arrivals = recent_arrivals(_past_tasks(session, now), policy, unit_before(now))
        known = cache.latest = _Remembered(arrivals, policy, now)
    return known.arrivals


def _past_tasks(session: Session, now: datetime) -> list[PastTask]:
    """Each counts for its first need. A client's word for when a ticket came teaches nothing."""
    skill, created = TaskRow.needs[0]["skill"].astext, TicketRow.created_at
    latest = (
        select(created, skill, TaskRow.estimate_minutes, TicketRow.priority, TicketRow.due_at)
        .join_from(TicketRow, TaskRow)
        .where(created.between(now - REMEMBERED * UNIT, now), ~TicketRow.dated_by_client)
        .where(skill.is_not(None), TaskRow.status != Status.CANCELLED)
        .order_by(created.desc(), TaskRow.id)
        .limit(MOST_ARRIVALS)
    )
    return [
        PastTask(unit_before(at), name, units_for(minutes), priority, _unit(due))
        for at, name, minutes, priority, due in session.execute(latest)
    ]


def _unit(due: datetime | None) -> int | None:
    return None if due is None else unit_before(due)
