"""Works out what a programmer is told: firm work that is given or taken, and the day's list."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, tzinfo

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.domain.life_cycle import OPEN, Status
from app.domain.policy import Priority
from app.integrations.notifications.notice import News, Section, notice_of, one_line
from app.store.tables.base import Json
from app.store.tables.connections import ChannelRow
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow

_PRESSING = (Priority.URGENT, Priority.CRITICAL)


@dataclass(frozen=True, slots=True)
class Work:
    """An open task, as its crew hears of it."""

    label: str
    status: Status
    is_firm: bool
    start: datetime | None


@dataclass(frozen=True, slots=True)
class WorkingDay:
    """The rest of somebody's working day."""

    day: date
    start: datetime
    end: datetime


def work_by_programmer(session: Session) -> dict[int, dict[str, Work]]:
    """Return each programmer's open tasks, by task id and in the order of their starts."""
    query = select(
        *(TaskRow.id, TaskRow.key, TaskRow.status, TaskRow.firm, TaskRow.start, TaskRow.crew),
        *(TaskRow.ticket_id, TicketRow.title, TicketRow.priority),
    )
    query = query.join(TicketRow).where(TicketRow.closed_at.is_(None), TaskRow.status.in_(OPEN))
    work: dict[int, dict[str, Work]] = defaultdict(dict)
    for row in session.execute(query.order_by(TaskRow.start, TaskRow.id)):
        label = f"#{row.ticket_id} {one_line(row.title)}"
        if row.key != "main":
            label += f": {one_line(row.key)}"
        if row.priority in _PRESSING:
            label += f" [{row.priority}]"
        task = Work(label, row.status, row.firm, row.start)
        for seat in row.crew:
            work[seat["programmer_id"]][str(row.id)] = task
    return work


def news_for_programmer(
    session: Session,
    channel: ChannelRow,
    work: dict[str, Work],
    today: WorkingDay | None,
    zone: tzinfo,
    link: str | None,
) -> News:
    """Compare a programmer's work with what their channel last heard, and add the day's list if it
    is due.

    Work that stays theirs is no news, whatever happens to its time or its firmness.
    """
    told: Json = {
        task_id: task.label
        for task_id, task in work.items()
        if task_id in channel.told or (task.is_firm and task.start)
    }
    given = [
        f"{task.label}, from {task.start.astimezone(zone):%a %d %b %H:%M}"
        for task_id, task in work.items()
        if task.start and task.status is Status.SCHEDULED
        if task_id in told and task_id not in channel.told
    ]
    sections = [
        Section("Yours now", given),
        Section("No longer yours", _taken(session, channel.told, told)),
    ]
    listed_on = channel.listed_on
    if today is not None and today.day != listed_on:
        listed_on = today.day
        sections.append(Section("Today", _days_list(session, channel, work, today, zone)))
    return News(notice_of(sections, link), told, listed_on)


def _taken(session: Session, before: Json, after: Json) -> list[str]:
    """List the tasks that are no longer the programmer's, other than those that were completed."""
    gone = [task_id for task_id in before if task_id not in after]
    if not gone:
        return []
    query = select(TaskRow.id, TaskRow.status).where(TaskRow.id.in_(map(int, gone)))
    statuses = {str(task_id): status for task_id, status in session.execute(query)}
    lines = []
    for task_id in gone:
        if statuses.get(task_id) is Status.CANCELLED:
            lines.append(f"{before[task_id]}, cancelled")
        elif statuses.get(task_id) is not Status.COMPLETED:
            lines.append(before[task_id])
    return lines


def _days_list(
    session: Session, channel: ChannelRow, work: dict[str, Work], today: WorkingDay, zone: tzinfo
) -> list[str]:
    """List the programmer's bookings for the rest of today, one line for each task."""
    query = select(BookingRow.task_id, BookingRow.start).filter_by(
        programmer_id=channel.programmer_id
    )
    query = query.where(BookingRow.end > today.start, BookingRow.start < today.end)
    lines: dict[int, str] = {}
    for task_id, start in session.execute(query.order_by(BookingRow.start)):
        if task := work.get(str(task_id)):
            line = f"{start.astimezone(zone):%H:%M} {task.label}"
            lines.setdefault(task_id, line if task.is_firm else f"{line} (expected)")
    return list(lines.values())
