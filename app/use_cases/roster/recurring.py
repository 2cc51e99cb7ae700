"""Makes and books a ticket ahead for each time that a recurring ticket's rule names."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic_core import to_jsonable_python
from sqlalchemy import delete, select

from app.context import Context
from app.domain.calendar import same_wall_clock
from app.domain.errors import InvalidError, RefusalError
from app.domain.life_cycle import CLOSED, Step
from app.domain.recurrence import occurrences, skips_short_months
from app.live_plan.loading.roster import Roster, load_roster
from app.live_plan.locking.lock import lock_plan
from app.schemas.recurring import RecurringTicketDraft
from app.schemas.tickets import StepDraft, TicketDraft
from app.store.queries import find, load_tickets
from app.store.tables.base import Json
from app.store.tables.recurring import OccurrenceRow, RecurringTicketRow
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow
from app.use_cases.references import require_serving
from app.use_cases.roster.absences import instant_of, require_rule_occurs
from app.use_cases.roster.register import Register, merged
from app.use_cases.tickets.intake import submit
from app.use_cases.tickets.life_cycle import take_step

MOST_AHEAD = 62
"""The most tickets that one rule may have booked ahead."""

_YEAR = timedelta(days=366)
_MOST_BETWEEN_ZONES = timedelta(days=2)
_COPIED = ("client_id", "description", "labels", "priority", "skill", "estimate_minutes", "tasks")


def serving_ids(context: Context) -> list[int]:
    """List the ids of the recurring tickets that are not retired."""
    serving = select(RecurringTicketRow.id).where(RecurringTicketRow.retired_at.is_(None))
    return list(context.session.scalars(serving.order_by(RecurringTicketRow.id)))


def make_due_tickets(context: Context, recurring_ticket_id: int) -> None:
    """Book the times that have come within reach. Those missed in downtime are made up for."""
    lock_plan(context)
    row = find(context.session, RecurringTicketRow, recurring_ticket_id)
    if row.retired_at is None:
        with _noting_refusal(context, row):
            _make_tickets(context, row, row.made_until or context.now)


def follow_client_calendars(context: Context, before: Roster) -> None:
    """Replace the tickets ahead that a client's new zone, or new days off, has outdated."""
    roster = lock_plan(context).roster
    changed = [
        client.id
        for client in before.clients.values()
        if before.calendar_of(client) != roster.calendar_of(roster.clients[client.id])
    ]
    if not changed:
        return
    serving = select(RecurringTicketRow).filter_by(retired_at=None).order_by(RecurringTicketRow.id)
    for row in context.session.scalars(serving.where(RecurringTicketRow.client_id.in_(changed))):
        old, new = _zone(row, before), _zone(row, roster)
        if old != new:
            _move_to_zone(context, row, old, new)
        if old != new or row.skip_days_off:
            with _noting_refusal(context, row):
                _follow(context, row, "Its client's calendar was changed.")


@contextmanager
def _noting_refusal(context: Context, row: RecurringTicketRow) -> Iterator[None]:
    """Undo the block if a ticket is refused, and keep the cause as the row's `error`."""
    try:
        with context.savepoint():
            yield
    except RefusalError as refusal:
        row.error = str(refusal)


def _move_to_zone(context: Context, row: RecurringTicketRow, old: ZoneInfo, new: ZoneInfo) -> None:
    """Give the rule's start, and the times that have a ticket, the same wall clock in a new zone.

    So a time whose ticket was cancelled or completed is still known, and gets no second one.
    """
    if "T" in row.start:
        start = same_wall_clock(datetime.fromisoformat(row.start), old, new)
        row.start = to_jsonable_python(start)
    recent = delete(OccurrenceRow).filter_by(recurring_ticket_id=row.id)
    recent = recent.where(OccurrenceRow.at > context.now - _MOST_BETWEEN_ZONES)
    columns = OccurrenceRow.at, OccurrenceRow.ticket_id, OccurrenceRow.made_from
    moved = {}
    for at, ticket_id, made_from in context.session.execute(recent.returning(*columns)).all():
        new_at = same_wall_clock(at, old, new)
        is_outdated = new_at != at and at > context.now
        moved[new_at] = {"ticket_id": ticket_id, "made_from": "" if is_outdated else made_from}
    for at, fields in moved.items():
        context.session.add(OccurrenceRow(recurring_ticket_id=row.id, at=at, **fields))


def _check_rule(context: Context, fields: Json) -> None:
    """Refuse a rule that never matches. Finding that out is slow, so it is done before the lock."""
    require_serving(context, ClientRow, "client_id", fields["client_id"])
    row, roster = RecurringTicketRow(**fields), load_roster(context.session, context.now)
    require_rule_occurs(row.repeat, _start(row, roster), _zone(row, roster))


def _require_valid(context: Context, row: RecurringTicketRow, fields: set[str]) -> None:
    """Refuse a rule that is over, books too many tickets ahead, or gives an invalid ticket."""
    require_serving(context, ClientRow, "client_id", row.client_id)
    roster = lock_plan(context).roster
    start, today = _start(row, roster), _today(context, row, roster)
    every = occurrences(row.repeat, start, _zone(row, roster), skip_to=today)
    if fields & {"start", "repeat"} and all(at < today for at in every):
        raise InvalidError("repeat", "matches no time from today on")
    _draft(row, start, roster)
    first = max(context.now, start)
    if len(_times(row, roster, first, first + timedelta(days=row.days_ahead))) > MOST_AHEAD:
        raise InvalidError("days_ahead", f"would book more than {MOST_AHEAD} tickets ahead")


def _warnings(context: Context, row: RecurringTicketRow) -> list[str]:
    roster = load_roster(context.session, context.now)
    if not skips_short_months(row.repeat, _start(row, roster), _zone(row, roster)):
        return []
    return [
        "Months that lack this day get no ticket. For the last day of every month, "
        "repeat by FREQ=MONTHLY;BYMONTHDAY=-1."
    ]


def _follow(context: Context, row: RecurringTicketRow, cause: str) -> None:
    """Cancel the tickets ahead that the row no longer describes, and make those that it lacks."""
    if row.retired_at is not None:
        _withdraw(context, row, keep=[])
        return
    roster, now = lock_plan(context).roster, context.now
    _withdraw(context, row, keep=_times(row, roster, now, now + _YEAR))
    since = _today(context, row, roster) if row.made_until is None else now
    _make_tickets(context, row, since)


def _make_tickets(context: Context, row: RecurringTicketRow, since: datetime) -> None:
    """Submit a ticket for each time from `since` to `days_ahead` from now that has none yet."""
    roster, until = lock_plan(context).roster, context.now + timedelta(days=row.days_ahead)
    made = select(OccurrenceRow.at).filter_by(recurring_ticket_id=row.id)
    made = made.where(OccurrenceRow.at >= since)
    times = set(_times(row, roster, since, until)).difference(context.session.scalars(made))
    for at in sorted(times)[-MOST_AHEAD:]:
        ticket = submit(context, _draft(row, at, roster)).ticket
        if context.dry_run_events is not None:
            continue  # A dry run stores no ticket that an occurrence could refer to.
        context.session.flush()
        link = {"recurring_ticket_id": row.id, "ticket_id": ticket.id}
        context.session.add(OccurrenceRow(**link, at=at, made_from=_digest(row)))
    row.made_until, row.error = until, None


def _withdraw(context: Context, row: RecurringTicketRow, keep: list[datetime]) -> None:
    """Cancel the outdated tickets whose time has not come. One that is begun or closed stays."""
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
    """Hash what is copied into each ticket, to tell later whether that has changed."""
    copied = json.dumps([getattr(row, name) for name in ("name", *_COPIED)], sort_keys=True)
    return hashlib.sha256(copied.encode()).hexdigest()


def _times(
    row: RecurringTicketRow, roster: Roster, since: datetime, until: datetime
) -> list[datetime]:
    """List the times in [since, until) that should have a ticket, in UTC."""
    calendar = roster.calendar_of(roster.clients[row.client_id])
    times = []
    for at in occurrences(row.repeat, _start(row, roster), calendar.zone, skip_to=since):
        if at >= until:
            break
        is_skipped = row.skip_days_off and not calendar.day(at.date()).shifts
        if at >= since and not is_skipped:
            times.append(at.astimezone(UTC))
    return times


def _zone(row: RecurringTicketRow, roster: Roster) -> ZoneInfo:
    return roster.calendar_of(roster.clients[row.client_id]).zone


def _today(context: Context, row: RecurringTicketRow, roster: Roster) -> datetime:
    """Return the midnight that began the client's present day."""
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
    RecurringTicketRow,
    RecurringTicketDraft,
    _require_valid,
    follow=_follow,
    check_unlocked=_check_rule,
    warnings=_warnings,
)
