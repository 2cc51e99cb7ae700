"""Loads the studio's recent tickets, from which forecasts draw the tickets that are yet to come."""

from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.grid import UNIT, unit_before, units_for
from app.domain.life_cycle import Status
from app.domain.policy import Policy
from app.scheduling.forecast.arrivals import (
    MOST_ARRIVALS,
    REMEMBERED,
    Arrivals,
    PastTask,
    recent_arrivals,
)
from app.store.tables.tickets import TaskRow, TicketRow

ARRIVALS_KEPT = timedelta(minutes=15)
"""A process reads them again after this long."""


class _Remembered(NamedTuple):
    arrivals: Arrivals
    policy: Policy
    read_at: datetime


class _ArrivalsCache:
    latest: _Remembered | None = None


def load_arrivals(context: Context, policy: Policy) -> Arrivals:
    """Return the recent tickets that future ones are drawn from, as this process last read them."""
    cache = context.caches.get(_ArrivalsCache)
    known, session, now = cache.latest, context.session, context.now
    if known is None or known.policy != policy or abs(now - known.read_at) >= ARRIVALS_KEPT:
        arrivals = recent_arrivals(_past_tasks(session, now), policy, unit_before(now))
        known = cache.latest = _Remembered(arrivals, policy, now)
    return known.arrivals


def _past_tasks(session: Session, now: datetime) -> list[PastTask]:
    """Read the latest tasks, each under its first skill, but none that a client's key dated."""
    skill, created = TaskRow.needs[0]["skill"].astext, TicketRow.created_at
    is_guessed = TicketRow.triage.contains([{"field": "estimate_minutes"}])
    latest = (
        select(created, skill, TaskRow.estimate_minutes, TicketRow.priority, TicketRow.due_at)
        .add_columns(is_guessed)
        .join_from(TicketRow, TaskRow)
        .where(created.between(now - REMEMBERED * UNIT, now), ~TicketRow.dated_by_client)
        .where(skill.is_not(None), TaskRow.status != Status.CANCELLED)
        .order_by(created.desc(), TaskRow.id)
        .limit(MOST_ARRIVALS)
    )
    return [
        PastTask(unit_before(at), name, units_for(minutes), priority, _unit(due), guessed)
        for at, name, minutes, priority, due, guessed in session.execute(latest)
    ]


def _unit(due: datetime | None) -> int | None:
    return None if due is None else unit_before(due)
