"""The track record: what was said of each ticket at intake, beside what then happened.

A date is judged once its ticket is completed or the date has passed, so a ticket that stays open
counts as a miss. It is not judged if the ticket was paused or reopened before that date, since no
forecast claims to know how long a client takes to answer. Cancelled tickets are left out.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from statistics import median

from sqlalchemy import select
from sqlalchemy.orm import load_only, selectinload

from app.context import Context
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.live_plan.loading.roster import Roster
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.reports.figures import percent
from app.use_cases.reports.period import Days

ALL = "all"


class Grouping(StrEnum):
    """What a row of the track record stands for."""

    MONTH_AND_PRIORITY = "month_and_priority"
    MONTH = "month"
    PRIORITY = "priority"


@dataclass(frozen=True)
class Outcome:
    """What was said of one ticket, and what happened. None means that it is not judged."""

    ticket_id: int
    title: str
    priority: Priority
    created_at: datetime
    completed_at: datetime | None
    was_paused: bool
    likely_finish: datetime
    likely_held: bool | None
    safe_finish: datetime
    safe_held: bool | None
    promised_until: datetime | None
    """The end of the first day that was promised."""
    promise_held: bool | None
    promise_changes: int
    due_at: datetime | None
    breached: bool
    warned_at: datetime | None
    """When it was first forecast to miss its SLA, if that was before the deadline."""
    named: str
    done_by: str
    done_as_named: bool | None


@dataclass(frozen=True)
class TrackRecord:
    """How the first answers held for the tickets that came in in one month, at one priority."""

    month: str
    """Such as 2026-03, or `all`."""
    priority: str
    """A priority, or `all`."""
    tickets: int
    paused: int
    """Those of them that were paused or reopened. Dates that lay after that are not judged."""
    likely_judged: int
    likely_held_percent: float | None
    """About 50 if the forecast is right."""
    safe_judged: int
    safe_held_percent: float | None
    """About 90 if the forecast is right."""
    promised_judged: int
    promised_held_percent: float | None
    """Of the first promised dates."""
    promises_changed: int
    """The tickets whose promised date changed at least once."""
    breaches: int
    breaches_foreseen: int
    """Those that were forecast as likely to be late before their deadline."""
    median_warning_hours: float | None
    """From that forecast to the deadline, by the clock."""
    false_alarms: int
    """The tickets that were forecast as likely to be late, and were completed in time."""
    named_judged: int
    done_as_named_percent: float | None
    """The share of completed tickets that were done by exactly the people first named."""


def outcomes(context: Context, roster: Roster, days: Days) -> list[Outcome]:
    """Return the outcome of each ticket that came in on these days and was given a forecast."""
    tickets = select(TicketRow).where(
        TicketRow.created_at >= days.start,
        TicketRow.created_at < days.end,
        TicketRow.first_likely_finish.is_not(None),
        TicketRow.status != Status.CANCELLED,
    )
    crews = selectinload(TicketRow.tasks).options(load_only(TaskRow.status, TaskRow.crew))
    rows = context.session.scalars(
        tickets.options(crews).order_by(TicketRow.id).execution_options(yield_per=1_000)
    )
    return [_outcome(ticket, roster, context.now) for ticket in rows]


def track_record(found: Iterable[Outcome], roster: Roster, by: Grouping) -> list[TrackRecord]:
    """Sum outcomes up in rows, by month and then from the highest priority down."""
    groups: dict[tuple[str, str], list[Outcome]] = defaultdict(list)
    for outcome in found:
        month = f"{outcome.created_at.astimezone(roster.zone):%Y-%m}"
        if by is Grouping.MONTH:
            groups[month, ALL].append(outcome)
        elif by is Grouping.PRIORITY:
            groups[ALL, outcome.priority].append(outcome)
        else:
            groups[month, outcome.priority].append(outcome)
    order: list[str] = [ALL, *reversed(Priority)]
    keys = sorted(groups, key=lambda key: (key[0], order.index(key[1])))
    return [summary(groups[key], *key) for key in keys]


def summary(found: Sequence[Outcome], month: str = ALL, priority: str = ALL) -> TrackRecord:
    """Sum these outcomes up in one row."""
    warning_hours = [
        (each.due_at - each.warned_at).total_seconds() / 3_600
        for each in found
        if each.breached and each.due_at and each.warned_at
    ]
    in_time = [each for each in found if each.completed_at and not each.breached]
    likely_judged, likely_percent = _tally(each.likely_held for each in found)
    safe_judged, safe_percent = _tally(each.safe_held for each in found)
    promised_judged, promised_percent = _tally(each.promise_held for each in found)
    named_judged, named_percent = _tally(each.done_as_named for each in found)
    return TrackRecord(
        month=month,
        priority=str(priority),
        tickets=len(found),
        paused=sum(each.was_paused for each in found),
        likely_judged=likely_judged,
        likely_held_percent=likely_percent,
        safe_judged=safe_judged,
        safe_held_percent=safe_percent,
        promised_judged=promised_judged,
        promised_held_percent=promised_percent,
        promises_changed=sum(each.promise_changes > 0 for each in found),
        breaches=sum(each.breached for each in found),
        breaches_foreseen=len(warning_hours),
        median_warning_hours=round(median(warning_hours), 1) if warning_hours else None,
        false_alarms=sum(each.warned_at is not None for each in in_time),
        named_judged=named_judged,
        done_as_named_percent=named_percent,
    )


def _tally(verdicts: Iterable[bool | None]) -> tuple[int, float | None]:
    """Count the verdicts that were reached, and give the share that are true in percent."""
    judged = [verdict for verdict in verdicts if verdict is not None]
    return len(judged), percent(sum(judged), len(judged))


def _outcome(ticket: TicketRow, roster: Roster, now: datetime) -> Outcome:
    """Judge what was said of a ticket that has had a forecast."""
    assert ticket.first_likely_finish is not None
    assert ticket.first_safe_finish is not None
    completed = [task for task in ticket.tasks if task.status is Status.COMPLETED]
    done_by = {seat["programmer_id"] for task in completed for seat in task.crew}
    named = set(ticket.first_programmer_ids)
    warned_at = ticket.late_foreseen_at
    if warned_at and ticket.due_at and warned_at >= ticket.due_at:
        warned_at = None
    return Outcome(
        ticket_id=ticket.id,
        title=ticket.title,
        priority=ticket.priority,
        created_at=ticket.created_at,
        completed_at=ticket.closed_at,
        was_paused=_first_pause(ticket) is not None,
        likely_finish=ticket.first_likely_finish,
        likely_held=_held(ticket, ticket.first_likely_finish, now),
        safe_finish=ticket.first_safe_finish,
        safe_held=_held(ticket, ticket.first_safe_finish, now),
        promised_until=ticket.first_promised_until,
        promise_held=_held(ticket, ticket.first_promised_until, now),
        promise_changes=ticket.promise_changes,
        due_at=ticket.due_at,
        breached=ticket.breached,
        warned_at=warned_at,
        named=_names(roster, named),
        done_by=_names(roster, done_by),
        done_as_named=named == done_by if ticket.closed_at and done_by else None,
    )


def _held(ticket: TicketRow, said: datetime | None, now: datetime) -> bool | None:
    """Say whether the ticket was done by the time that was said; None if that is not judged."""
    paused_at = _first_pause(ticket)
    if said is None or (paused_at is not None and paused_at <= said):
        return None
    if ticket.closed_at is not None:
        return ticket.closed_at <= said
    return False if said < now else None


def _first_pause(ticket: TicketRow) -> datetime | None:
    """Return when the ticket's clocks first stopped, unless that was its final close."""
    if not ticket.pauses:
        return None
    stopped = datetime.fromisoformat(ticket.pauses[0]["start"])
    return None if stopped == ticket.closed_at else stopped


def _names(roster: Roster, programmer_ids: set[int]) -> str:
    known = programmer_ids & roster.programmers.keys()
    return ", ".join(sorted(roster.programmers[who].name for who in known))
