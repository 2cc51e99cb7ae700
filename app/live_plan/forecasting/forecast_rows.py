"""Writes forecasts to the tickets' rows, without the plan's lock.

A forecast is nobody's edit: the ticket keeps its version, so no If-Match fails over it.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, cast

from pydantic_core import to_json
from sqlalchemy import select, text
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.domain.grid import UNIT_MINUTES, time_of
from app.live_plan.forecasting.promises import clients_day, end_of_clients_day, needs_sizing
from app.live_plan.locking.cache import LivePlan
from app.scheduling.forecast.promise import Promise
from app.store.tables.tickets import ForecastRow, TicketRow

Values = dict[str, Any]

BOOKED = TicketRow.closed_at.is_(None) & TicketRow.planned_finish.is_not(None)

_WRITTEN = (
    *("likely_finish", "safe_finish", "sla_chance", "queue_delay_minutes"),
    *("promised_date", "promised_until", "late_foreseen_at"),
    *("first_likely_finish", "first_safe_finish", "first_promised_until", "first_programmer_ids"),
)
_READ = ("id", "client_id", "closed_at", "triage", *_WRITTEN)

# The worker would make a lost forecast again, so this waits for neither the disk nor a writer.
_WRITE = text(
    f"UPDATE tickets SET {', '.join(f'{name} = found.{name}' for name in _WRITTEN)}"
    " FROM jsonb_populate_recordset(NULL::tickets, CAST(:rows AS jsonb)) AS found"
    " WHERE set_config('synchronous_commit', 'off', true) = 'off'"
    " AND tickets.id = found.id AND tickets.id IN ("
    "  SELECT id FROM tickets WHERE id = ANY(:ids) AND schedule_version <= :version"
    "  FOR NO KEY UPDATE SKIP LOCKED)"
)


def values_after(row: TicketRow, forecast: Promise, live: LivePlan, now: datetime) -> Values:
    """Return the columns that a ticket has after a forecast.

    Besides the figures, these are a promised date if it has none, and what the track record keeps.
    """
    values = {name: getattr(row, name) for name in _WRITTEN}
    likely, safe = time_of(forecast.likely), time_of(forecast.safe)
    values |= {
        "likely_finish": likely,
        "safe_finish": safe,
        "sla_chance": forecast.on_time,
        "queue_delay_minutes": (forecast.queue_delay or 0) * UNIT_MINUTES,
    }
    if row.promised_date is None and not needs_sizing(row):
        day = clients_day(live.roster, row.client_id, safe)
        until = end_of_clients_day(live.roster, row.client_id, day)
        values |= {"promised_date": day, "promised_until": until}
        values["first_promised_until"] = row.first_promised_until or until
    if row.first_likely_finish is None:
        values |= {"first_likely_finish": likely, "first_safe_finish": safe}
        values["first_programmer_ids"] = _programmer_ids(live, row.id)
    if row.late_foreseen_at is None and forecast.is_alarming:
        values["late_foreseen_at"] = now
    return values


def store_all(
    session: Session,
    live: LivePlan,
    roster_version: int,
    forecasts: Mapping[str, Promise],
    now: datetime,
) -> dict[int, Values]:
    """Store the forecast of a whole plan, and return each ticket's columns by its id.

    Tickets that have changed since the plan was copied are left for the next forecast. Nothing is
    stored if that of a newer plan has been.
    """
    is_newest = _note_basis(session, live.version, roster_version)
    unchanged = select(*(getattr(TicketRow, name) for name in _READ)).where(
        BOOKED, TicketRow.schedule_version <= live.version
    )
    found, changes = {}, {}
    for row in cast(Sequence[TicketRow], session.execute(unchanged).all()):
        if (forecast := forecasts.get(str(row.id))) is None:
            continue
        values = found[row.id] = values_after(row, forecast, live, now)
        if any(value != getattr(row, name) for name, value in values.items()):
            changes[row.id] = values
    if is_newest:
        write(session, changes, live.version)
    return found


def write(session: Session, changes: Mapping[int, Values], version: int) -> None:
    """Write these columns to each ticket that is unchanged since `version`, and not locked."""
    if changes:
        rows = to_json([{"id": ticket_id, **values} for ticket_id, values in changes.items()])
        session.execute(_WRITE, {"rows": rows.decode(), "ids": list(changes), "version": version})


def _note_basis(session: Session, schedule_version: int, roster_version: int) -> bool:
    """Record which plan the stored forecast is of, unless that of a newer one is stored."""
    versions = {"schedule_version": schedule_version, "roster_version": roster_version}
    noted = (
        insert(ForecastRow)
        .values(id=1, **versions)
        .on_conflict_do_update(
            index_elements=["id"],
            set_=versions,
            where=ForecastRow.schedule_version <= schedule_version,
        )
    )
    return session.scalar(noted.returning(ForecastRow.id)) is not None


def _programmer_ids(live: LivePlan, ticket_id: int) -> list[int]:
    placements = [task.announced for task in live.timetable.tickets[str(ticket_id)].tasks]
    return sorted({int(seat.programmer) for at in placements if at for seat in at.crew})
