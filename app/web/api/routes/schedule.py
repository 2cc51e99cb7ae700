"""This module has the route that lists who is booked when."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Query
from sqlalchemy import select, tuple_

from app.schemas.fields import Id, Instant
from app.store.tables.tickets import BookingRow, TaskRow
from app.web.api.calls import ReaderOrAccounts
from app.web.api.paging import Page
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("/schedule", "Plan")


class Booking(View):
    """One unbroken stretch of work.

    A task that spans a lunch, a night or project time has several.
    """

    ticket_id: int
    task_key: str
    programmer_id: int
    start: datetime
    end: datetime


@router.get("")
def read_schedule(
    call: ReaderOrAccounts,
    start: Annotated[Instant | None, Query(alias="from")] = None,
    end: Annotated[Instant | None, Query(alias="to")] = None,
    programmer_id: Id | None = None,
    limit: Annotated[int, Query(ge=1, le=20_000)] = 5_000,
    cursor: Annotated[str | None, Query(pattern="^[0-9]{1,10}-[0-9]{1,9}$")] = None,
) -> Page[Booking]:
    """List the bookings of open tickets that overlap the period, in the order of their starts."""
    order = (BookingRow.start, BookingRow.programmer_id)
    query = select(TaskRow.ticket_id, TaskRow.key.label("task_key"), *order, BookingRow.end)
    if start is not None:
        query = query.where(BookingRow.end > start)
    if end is not None:
        query = query.where(BookingRow.start < end)
    if programmer_id is not None:
        query = query.where(BookingRow.programmer_id == programmer_id)
    if cursor is not None:
        seconds, who = map(int, cursor.split("-"))
        query = query.where(tuple_(*order) > (datetime.fromtimestamp(seconds, UTC), who))
    query = query.join_from(BookingRow, TaskRow).order_by(*order).limit(limit + 1)
    items = [Booking.model_validate(row) for row in call.session.execute(query)]
    next_cursor = None
    if len(items) > limit:
        last = items[limit - 1]
        next_cursor = f"{last.start.timestamp():.0f}-{last.programmer_id}"
    return Page(items=items[:limit], next_cursor=next_cursor)
