"""Works out how much of a client's open work falls in a month, and has yet to be logged."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Integer, bindparam, func, select
from sqlalchemy.orm import Session

from app.domain.calendar import Period
from app.domain.life_cycle import OPEN
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow
from app.use_cases.retainers.logged import MONTHS, ClientMonth, parameters_for

_SEATS = func.jsonb_array_length(TaskRow.crew)
_UNLOGGED = func.greatest(0, TaskRow.estimate_minutes - TaskRow.logged_minutes) * _SEATS
_BEGUN_AT = func.coalesce(TaskRow.started_at, TaskRow.presumed_since)
_LIES_WITHIN = (func.least(_BEGUN_AT, TaskRow.start) >= MONTHS.c.start) & (
    TaskRow.end <= MONTHS.c.end
)
_OPEN_WORK = (
    select(
        TicketRow.client_id,
        func.sum(_UNLOGGED).filter(_LIES_WITHIN),
        func.array_agg(TaskRow.id).filter(~_LIES_WITHIN),
    )
    .select_from(MONTHS)
    .join(TicketRow, TicketRow.client_id == MONTHS.c.client_id)
    .join(TaskRow)
    .where(TicketRow.closed_at.is_(None), TaskRow.status.in_(sorted(OPEN)))
    .where(TaskRow.start < MONTHS.c.end, TaskRow.end > MONTHS.c.start)
    .where(TicketRow.id.is_distinct_from(bindparam("without", type_=Integer)))
    .group_by(TicketRow.client_id)
)
"""By client: the minutes of the tasks that lie within the month, and the ids of those across it."""


def booked_minutes(
    session: Session, months: Sequence[ClientMonth], without_ticket: int | None = None
) -> dict[int, float]:
    """Add up, by client, the estimates of open work in their month, less what is logged on it."""
    minutes: dict[int, float] = defaultdict(float)
    if not months:
        return minutes
    month_of_client = {month.client_id: month for month in months}
    month_of_task: dict[int, ClientMonth] = {}
    parameters = {**parameters_for(months), "without": without_ticket}
    for client_id, within, across in session.execute(_OPEN_WORK, parameters):
        minutes[client_id] += within or 0
        month_of_task |= dict.fromkeys(across or (), month_of_client[client_id])
    if not month_of_task:
        return minutes

    bookings: dict[int, list[Period]] = defaultdict(list)
    stored = select(BookingRow.task_id, BookingRow.start, BookingRow.end)
    for task_id, start, end in session.execute(stored.where(BookingRow.task_id.in_(month_of_task))):
        bookings[task_id].append((start, end))
    tasks = select(TaskRow.id, _UNLOGGED, _BEGUN_AT).where(TaskRow.id.in_(bookings))
    for task_id, unlogged, begun_at in session.execute(tasks):
        month = month_of_task[task_id]
        minutes[month.client_id] += _part_in(month, unlogged, begun_at, bookings[task_id])
    return minutes


def _part_in(
    month: ClientMonth, unlogged: int, begun_at: datetime | None, bookings: list[Period]
) -> float:
    """Give a month its part of a task that runs over its start or its end.

    A task that has not begun is shared out as its bookings are. Once it has begun, later months
    get what is booked in them, and the month of its beginning gets the rest.
    """
    booked: Counter[str] = Counter()
    for start, end in bookings:
        booked["all"] += _minutes(start, end)
        booked["within"] += _minutes(max(start, month.start), min(end, month.end))
        booked["later"] += _minutes(max(start, month.end), end)
    if begun_at is None:
        return unlogged * booked["within"] / booked["all"]
    by_its_end = max(0, unlogged - booked["later"])
    if begun_at < month.start:
        return min(by_its_end, booked["within"])
    return by_its_end


def _minutes(start: datetime, end: datetime) -> int:
    return max(0, (end - start) // timedelta(minutes=1))
