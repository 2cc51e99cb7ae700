"""Records what a helpdesk knows of the work on a ticket: its first response, and the time spent."""

from collections.abc import Sequence
from datetime import date, datetime

from sqlalchemy import select

from app.context import Context
from app.domain.errors import InvalidError
from app.integrations.incoming.mapping import Mapping
from app.integrations.incoming.matching import find_programmer
from app.integrations.incoming.snapshot import TimeEntry
from app.integrations.lead import leading_task
from app.live_plan.locking.lock import lock_plan
from app.schemas.fields import MAX_ESTIMATE_MINUTES
from app.schemas.tickets import StepDraft, TimeLogChange, TimeLogDraft
from app.store.tables.history import TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets import life_cycle, time_logs

_NOTE = "Logged in the helpdesk."
_TOTAL = "total"
"""The `remote_id` of a log that stands for part of a helpdesk's total, and for no single entry."""


def record_first_response(context: Context, ticket: TicketRow, at: datetime) -> bool:
    """Record a response unless an earlier one is known, and return whether it was recorded."""
    at = max(at, ticket.created_at)
    if ticket.responded_at is not None and ticket.responded_at <= at:
        return False
    ticket.responded_at = None
    life_cycle.record_response(context, ticket.id, StepDraft(at=at))
    return True


def record_time_spent(
    context: Context, ticket: TicketRow, earlier: int, total: int, at: datetime | None
) -> None:
    """Follow a helpdesk's total. Only what exceeds the time logged here is added."""
    _require_loggable(total)
    missing = total - sum(task.logged_minutes for task in ticket.tasks)
    if missing > 0:
        moment = _within_its_life(context, ticket, at)
        draft = TimeLogDraft(minutes=missing, task_key=_task(ticket).key, at=moment, note=_NOTE)
        time_logs.log_time(context, ticket.id, draft).remote_id = _TOTAL
    elif total < earlier:
        _take_back(context, ticket, min(earlier - total, -missing))


def record_time_entries(
    context: Context,
    ticket: TicketRow,
    mapping: Mapping,
    before: Sequence[TimeEntry],
    after: Sequence[TimeEntry],
) -> None:
    """Follow a helpdesk's time entries, with one log here for each.

    Only entries that differ from `before` are written, so a correction made here stands.
    """
    entry_ids = {entry.id for entry in after}
    copies = {}
    for log in _logs(context, ticket):
        if log.remote_id in entry_ids:
            copies[log.remote_id] = log
        elif log.remote_id is not None and (after or log.remote_id != _TOTAL):
            time_logs.remove_log(context, ticket.id, log.id)
    for entry in after:
        if entry not in before:
            _write_entry(context, ticket, mapping, entry, copies.get(entry.id))


def attribute_time_entries(
    context: Context, ticket: TicketRow, mapping: Mapping, entries: Sequence[TimeEntry]
) -> None:
    """Give a person to the logs of entries whose account has only now been matched."""
    roster, people = lock_plan(context).roster, {entry.id: entry.person for entry in entries}
    for log in _logs(context, ticket):
        who = find_programmer(roster, mapping, people.get(log.remote_id or "", []))
        if log.programmer_id is None and who is not None:
            change = TimeLogChange.model_validate({"programmer_id": who})
            time_logs.correct_log(context, ticket.id, log.id, change)


def _write_entry(
    context: Context, ticket: TicketRow, mapping: Mapping, entry: TimeEntry, log: TimeLogRow | None
) -> None:
    _require_loggable(entry.minutes)
    roster = lock_plan(context).roster
    who = find_programmer(roster, mapping, entry.person)
    if entry.day is not None:
        at = time_logs.moment_on(context, roster, ticket, entry.day)
    else:
        at = _within_its_life(context, ticket, entry.at)
    draft = TimeLogDraft(minutes=entry.minutes, programmer_id=who, at=at, note=entry.note or _NOTE)
    if log is not None:
        change = TimeLogChange.model_validate(draft.model_dump(exclude_unset=True))
        time_logs.correct_log(context, ticket.id, log.id, change)
        return
    log = _logged_here_too(context, ticket, draft)
    if log is None:
        draft.task_key = _task(ticket, who).key
        log = time_logs.log_time(context, ticket.id, draft)
        log.programmer_id = who  # A stranger's time must not default to the task's crew.
    log.remote_id = entry.id


def _logged_here_too(context: Context, ticket: TicketRow, draft: TimeLogDraft) -> TimeLogRow | None:
    """Find a log of our own with the same person, day and length, which is the same work."""
    zone = lock_plan(context).roster.calendars[None].zone

    def day_of(at: datetime | None) -> date:
        return (at or context.now).astimezone(zone).date()

    for log in _logs(context, ticket):
        is_same = (log.programmer_id, log.minutes) == (draft.programmer_id, draft.minutes)
        if log.remote_id is None and is_same and day_of(log.at) == day_of(draft.at):
            return log
    return None


def _take_back(context: Context, ticket: TicketRow, minutes: int) -> None:
    """Take minutes off the logs that came from the helpdesk's total, newest first."""
    for log in reversed(_logs(context, ticket)):
        if log.remote_id != _TOTAL or minutes <= 0:
            continue
        kept, minutes = log.minutes - minutes, minutes - log.minutes
        if kept > 0:
            change = TimeLogChange.model_validate({"minutes": kept})
            time_logs.correct_log(context, ticket.id, log.id, change)
        else:
            time_logs.remove_log(context, ticket.id, log.id)


def _logs(context: Context, ticket: TicketRow) -> Sequence[TimeLogRow]:
    query = select(TimeLogRow).where(TimeLogRow.task_id.in_(task.id for task in ticket.tasks))
    return context.session.scalars(query.order_by(TimeLogRow.id)).all()


def _task(ticket: TicketRow, who: int | None = None) -> TaskRow:
    """Choose the task for a helpdesk's time: the person's own, or else the one under way."""
    leading = leading_task(ticket) or ticket.tasks[-1]
    for task in (leading, *ticket.tasks):
        if any(seat["programmer_id"] == who for seat in task.crew):
            return task
    return leading


def _within_its_life(context: Context, ticket: TicketRow, at: datetime | None) -> datetime:
    return min(max(at or context.now, ticket.created_at), context.now)


def _require_loggable(minutes: int) -> None:
    if not 0 <= minutes <= MAX_ESTIMATE_MINUTES:
        raise InvalidError("minutes", f"must be between 0 and {MAX_ESTIMATE_MINUTES:,}")
