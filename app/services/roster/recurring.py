"""Recurring tickets: each time that a rule names gets a ticket of its own, booked ahead."""

import hashlib
import json
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from zoneinfo import ZoneInfo

from sqlalchemy import select

from app.context import Context
from app.domain.errors import InvalidError, RefusalError
from app.domain.life_cycle import CLOSED, Step
from app.domain.recurrence import occurrences
from app.live_plan.lock import lock_plan
from app.live_plan.roster import Roster
from app.schemas.recurring import RecurringTicketDraft
from app.schemas.tickets import StepDraft, TicketDraft
from app.services.references import require_serving
from app.services.roster.absences import instant_of, require_rule_occurs
from app.services.roster.directory import Register, merged
from app.services.tickets.intake import submit
from app.services.tickets.life_cycle import take_step
from app.store.queries import find, load_tickets
from app.store.tables.recurring import OccurrenceRow, RecurringTicketRow
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow

MOST_AHEAD = 62
"""The most tickets that one rule may have booked ahead."""

_YEAR = timedelta(days=366)
_COPIED = ("client_id", "description", "labels", "priority", "skill", "estimate_minutes", "tasks")


def serving_ids(context: Context) -> list[int]:
    serving = select(RecurringTicketRow.id).where(RecurringTicketRow.retired_at.is_(None))
    return list(context.session.scalars(serving.order_by(RecurringTicketRow.id)))


def make_due_tickets(context: Context, recurring_ticket_id: int) -> None:
    """Book the times that have come within reach. Those missed in downtime are made up for."""
    lock_plan(context)
    row = find(context.session, RecurringTicketRow, recurring_ticket_id)
    if row.retired_at is not None:
        return
    try:
        with context.savepoint():
            _make_tickets(context, row, row.made_until or context.now)
    except RefusalError as refusal:
        row.error = str(refusal)


def _require_valid(context: Context, row: RecurringTicketRow, fields: set[str]) -> None:
    require_serving(context, ClientRow, "client_id", row.client_id)
    roster = lock_plan(context).roster
    start = _start(row, roster)
    require_rule_occurs(row.repeat, start, _zone(row, roster))
    every = occurrences(row.repeat, start, _zone(row, roster))
    if fields & {"start", "repeat"} and all(at < _today(context, row, roster) for at in every):
        raise InvalidError("repeat", "matches no time from today on")
    _draft(row, start, roster)
    first = max(context.now, start)
    if len(_times(row, roster, first, first + timedelta(days=row.days_ahead))) > MOST_AHEAD:
        raise InvalidError("days_ahead", f"would book more than {MOST_AHEAD} tickets ahead")


def _follow(context: Context, row: RecurringTicketRow, cause: str) -> None:
    """Cancel the tickets ahead that it no longer describes, and make those that it lacks."""
    if row.retired_at is not None:
        _withdraw(context, row, keep=[])
        return
    roster, now = lock_plan(context).roster, context.now
    _withdraw(context, row, keep=_times(row, roster, now, now + _YEAR))
    since = _today(context, row, roster) if row.made_until is None else now
    _make_tickets(context, row, since)


def _make_tickets(context: Context, row: RecurringTicketRow, since: datetime) -> None:
    roster, until = lock_plan(context).roster, context.now + timedelta(days=row.days_ahead)
    made = select(OccurrenceRow.at).filter_by(recurring_ticket_id=row.id)
    times = set(_times(row, roster, since, until)).difference(context.session.scalars(made))
    for at in sorted(times)[-MOST_AHEAD:]:
        ticket = submit(context, _draft(row, at, roster)).ticket
        context.session.flush()
        link = {"recurring_ticket_id": row.id, "ticket_id": ticket.id}
        context.session.add(OccurrenceRow(**link, at=at, made_from=_digest(row)))
    row.made_until, row.error = until, None


def _withdraw(context: Context, row: RecurringTicketRow, keep: list[datetime]) -> None:
    """Cancel its tickets whose time has not come. One that somebody has begun or closed stays."""
    ahead = select(OccurrenceRow).filter_by(recurring_ticket_id=row.id)
    outdated = OccurrenceRow.at.not_in(keep) | (OccurrenceRow.made_from != _digest(row))
    ahead = ahead.where(OccurrenceRow.at > context.now, outdated)
    for occurrence in context.session.scalars(ahead.order_by(OccurrenceRow.at.desc())).all():
        [ticket] = load_tickets(context.session, TicketRow.id == occurrence.ticket_id)
        if ticket.status not in CLOSED and not any(task.started_at for task in ticket.tasks):
            why = StepDraft(reason="Its recurring ticket was changed or retired.")
            take_step(context, ticket.id, Step.CANCEL, why)
            context.session.delete(occurrence)


def _digest(row: RecurringTicketRow) -> str:
    copied = json.dumps([getattr(row, name) for name in ("name", *_COPIED)], sort_keys=True)
    return hashlib.sha256(copied.encode()).hexdigest()


def _times(
    row: RecurringTicketRow, roster: Roster, since: datetime, until: datetime
) -> list[datetime]:
    every = occurrences(row.repeat, _start(row, roster), _zone(row, roster))
    return [at.astimezone(UTC) for at in takewhile(lambda at: at < until, every) if at >= since]


def _zone(row: RecurringTicketRow, roster: Roster) -> ZoneInfo:
    return roster.calendar_of(roster.clients[row.client_id]).zone


def _today(context: Context, row: RecurringTicketRow, roster: Roster) -> datetime:
    """The midnight that began the client's day."""
    zone = _zone(row, roster)
    return instant_of(context.now.astimezone(zone).date().isoformat(), zone)


def _start(row: RecurringTicketRow, roster: Roster) -> datetime:
    given = datetime.fromisoformat(row.start) if "T" in row.start else row.start
    return instant_of(given, _zone(row, roster))


def _draft(row: RecurringTicketRow, at: datetime, roster: Roster) -> TicketDraft:
    title = f"{row.name} ({at.astimezone(_zone(row, roster)).date()})"
    copied = {name: getattr(row, name) for name in _COPIED}
    return merged(TicketDraft, copied, {"title": title, "created_at": at})


recurring_tickets = Register(
    RecurringTicketRow, RecurringTicketDraft, _require_valid, follow=_follow
)
