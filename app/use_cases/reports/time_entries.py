"""The time entries report: every time log of a period, and the completed tickets that have none."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import exists, func, select

from app.context import Context
from app.domain.errors import InvalidError
from app.domain.life_cycle import Status
from app.store.tables.history import TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.reports.period import Days
from app.use_cases.roster.past import Past

_ROWS_AT_ONCE = 2_000
_MOST_BETWEEN_ZONES = timedelta(hours=26)
_JUST_AFTER = timedelta(microseconds=1)


class DaysOf(StrEnum):
    """Whose zone decides the day of an entry."""

    CLIENT = "client"
    STUDIO = "studio"


class EntryKind(StrEnum):
    """Whether a row is a time log, or a completed ticket that has none."""

    LOGGED = "logged"
    UNLOGGED = "unlogged"


@dataclass(frozen=True, slots=True)
class TimeEntry:
    """One time log. For a completed ticket with no time logged, the time is null."""

    kind: EntryKind
    day: date
    client: str
    ticket_id: int
    title: str
    programmer: str | None
    minutes: int | None
    hours: float | None
    billable: bool | None
    note: str
    estimate_minutes: int
    task_key: str | None
    external_id: str | None
    at: datetime
    client_id: int
    programmer_id: int | None
    time_log_id: int | None


class _ClientDays(NamedTuple):
    """When a report's period begins and ends for one client, and their name at its end."""

    start: datetime
    end: datetime
    name: str


class TimeEntries:
    """Reads the rows of one period in order of time, a few thousand at once."""

    def __init__(
        self,
        context: Context,
        past: Past,
        days: Days,
        days_of: DaysOf = DaysOf.CLIENT,
        client_id: int | None = None,
    ) -> None:
        if client_id is not None and client_id not in past.roster.clients:
            raise InvalidError("client_id", f"there is no client {client_id}")
        self._session, self._past, self._days = context.session, past, days
        self._days_of, self._client_id = days_of, client_id
        self._clients: dict[int, _ClientDays] = {}
        self._widest = days.start - _MOST_BETWEEN_ZONES, days.end + _MOST_BETWEEN_ZONES
        people = past.roster.programmers.items()
        self._names: dict[int | None, str] = {
            who: past.before(person, days.end).name for who, person in people
        }

    def __iter__(self) -> Iterator[TimeEntry]:
        yield from self.logged()
        yield from self.unlogged()

    def logged(self) -> Iterator[TimeEntry]:
        """Yield the period's time logs."""
        log = TimeLogRow
        query = select(log.id, log.client_id, log.programmer_id, log.at, log.minutes, log.billable)
        query = query.add_columns(log.note, TaskRow.key, TaskRow.estimate_minutes)
        query = query.add_columns(TaskRow.ticket_id, TicketRow.title, TicketRow.external_id)
        query = query.join_from(log, TaskRow).join(TicketRow).order_by(log.at, log.id)
        query = query.where(log.at.between(*self._widest))
        if self._client_id is not None:
            query = query.where(log.client_id == self._client_id)
        for row in self._session.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)):
            if (day := self._day(row.client_id, row.at)) is None:
                continue
            yield TimeEntry(
                kind=EntryKind.LOGGED,
                day=day,
                client=self._clients[row.client_id].name,
                ticket_id=row.ticket_id,
                title=row.title,
                programmer=self._names.get(row.programmer_id),
                minutes=row.minutes,
                hours=round(row.minutes / 60, 4),
                billable=row.billable,
                note=row.note,
                estimate_minutes=row.estimate_minutes,
                task_key=row.key,
                external_id=row.external_id,
                at=row.at,
                client_id=row.client_id,
                programmer_id=row.programmer_id,
                time_log_id=row.id,
            )

    def unlogged(self) -> Iterator[TimeEntry]:
        """Yield the tickets that were completed in the period, and on which no time is logged."""
        ticket, own_task = TicketRow, TaskRow.ticket_id == TicketRow.id
        done = own_task & (TaskRow.status == Status.COMPLETED)
        estimate = select(func.sum(TaskRow.estimate_minutes)).where(done).scalar_subquery()
        last_crew = select(TaskRow.crew).where(done).order_by(TaskRow.end.desc(), TaskRow.id)
        query = select(ticket.id, ticket.client_id, ticket.title, ticket.external_id)
        query = query.add_columns(ticket.closed_at, estimate.label("estimate"))
        query = query.add_columns(last_crew.limit(1).scalar_subquery().label("crew"))
        query = query.where(ticket.closed_at.between(*self._widest))
        query = query.where(ticket.status == Status.COMPLETED)
        query = query.where(~exists().where(own_task, TaskRow.logged_minutes > 0))
        if self._client_id is not None:
            query = query.where(ticket.client_id == self._client_id)
        query = query.order_by(ticket.closed_at, ticket.id)
        for row in self._session.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)):
            if (day := self._day(row.client_id, row.closed_at)) is None:
                continue
            who = row.crew[0]["programmer_id"] if row.crew else None
            yield TimeEntry(
                kind=EntryKind.UNLOGGED,
                day=day,
                client=self._clients[row.client_id].name,
                ticket_id=row.id,
                title=row.title,
                programmer=self._names.get(who),
                minutes=None,
                hours=None,
                billable=None,
                note="Completed with no time logged.",
                estimate_minutes=row.estimate or 0,
                task_key=None,
                external_id=row.external_id,
                at=row.closed_at,
                client_id=row.client_id,
                programmer_id=who,
                time_log_id=None,
            )

    def _day(self, client_id: int, at: datetime) -> date | None:
        """Return the day on which something of this client's counts, if it is in the period."""
        past, first, last = self._past, self._days.first, self._days.last
        client = past.roster.clients[client_id]
        owner = client if self._days_of is DaysOf.CLIENT else None
        if client_id not in self._clients:
            start, end = past.midnight(owner, first), past.midnight(owner, last + timedelta(days=1))
            self._clients[client_id] = _ClientDays(start, end, past.before(client, end).name)
        start, end, _ = self._clients[client_id]
        if not start <= at < end:
            return None
        day = at.astimezone(past.calendar_before(owner, at + _JUST_AFTER).zone).date()
        return min(max(day, first), last)  # A change of zone can set the date back.
