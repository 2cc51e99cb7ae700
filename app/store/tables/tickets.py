"""Defines the tables of tickets, their tasks, and the time that is booked for them."""

from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from sqlalchemy import (
    BigInteger,
    ForeignKey,
    Index,
    UniqueConstraint,
    event,
    exists,
    func,
    literal_column,
    select,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB, ExcludeConstraint
from sqlalchemy.orm import Mapped, column_property, mapped_column, relationship

from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.domain.warnings import TicketWarning
from app.store.tables.base import Base, Json, Record, Versioned
from app.store.tables.roster import StudioRow


class TicketRow(Versioned):
    """Stores a ticket: what was asked for, its SLA clocks, its planned dates and its forecast."""

    __tablename__ = "tickets"
    __table_args__ = (
        UniqueConstraint("client_id", "external_id"),
        Index("tickets_open_index", "client_id", postgresql_where=text("closed_at IS NULL")),
        Index("tickets_blocked_index", "id", postgresql_where=text("blocked_by <> '[]'::jsonb")),
        Index("tickets_overtime_index", "id", postgresql_where=text("overtime <> '[]'::jsonb")),
    )

    client_id: Mapped[int] = mapped_column(ForeignKey("clients.id"))
    external_id: Mapped[str | None]
    title: Mapped[str]
    description: Mapped[str] = mapped_column(default="")
    labels: Mapped[list[str]] = mapped_column(default=list)
    priority: Mapped[Priority]
    status: Mapped[Status]
    not_before: Mapped[datetime | None]
    deadline: Mapped[datetime | None]
    """Hard, unlike `due_at`."""
    due_by: Mapped[datetime | None]
    """If set, it is `due_at`, whatever the SLA says."""
    min_quality: Mapped[float | None]
    max_overstay_minutes: Mapped[int | None]
    blocked_by: Mapped[list[int]] = mapped_column(default=list, server_default="[]")
    """The tickets that must end before it starts."""

    awaiting_approval: Mapped[bool] = mapped_column(default=False, server_default="false")
    """A client's key asked for more work than it may book, so it is paused for a manager."""
    past_retainer: Mapped[bool] = mapped_column(default=False, server_default="false")
    """It is awaiting approval because it would exceed its client's retainer."""
    booked_by_client: Mapped[bool] = mapped_column(default=False, server_default="false")
    """A client's key booked it or made it larger, and no manager has approved that."""
    may_interrupt: Mapped[bool] = mapped_column(default=True, server_default="true")
    """False if its client had used up their turn to have running work stopped."""
    interrupt_granted_at: Mapped[datetime | None]
    """When it took its client's turn to have running work stopped."""
    may_borrow: Mapped[bool] = mapped_column(default=False, server_default="false")
    """A manager lets it take project time as an urgent ticket would."""
    overtime: Mapped[list[Json]] = mapped_column(default=list, server_default="[]")
    """Time outside working hours that a manager granted: each `programmer_id`, `start`, `end`."""
    dated_by_client: Mapped[bool] = mapped_column(default=False, server_default="false")
    """A client's key stated `created_at`, so nothing is learned from that."""

    created_at: Mapped[datetime]
    responded_at: Mapped[datetime | None] = mapped_column(index=True)
    closed_at: Mapped[datetime | None] = mapped_column(index=True)
    pauses: Mapped[list[Json]] = mapped_column(default=list)
    """When the SLA clocks stood still: `start`, and `end` once they run again."""
    respond_by: Mapped[datetime | None] = mapped_column(index=True)
    due_at: Mapped[datetime | None] = mapped_column(index=True)
    warn_at: Mapped[datetime | None]
    warned: Mapped[bool] = mapped_column(default=False)
    breached: Mapped[bool] = mapped_column(default=False)
    at_risk: Mapped[bool] = mapped_column(default=False)
    response_warned_for: Mapped[datetime | None]
    response_breached_for: Mapped[datetime | None]
    """With `response_warned_for`, the `respond_by` that the event was raised for."""
    unconfirmed: Mapped[bool] = mapped_column(default=False, server_default="false")
    """The event of that name was raised."""

    being_planned: Mapped[bool] = mapped_column(default=False, server_default="false")
    """Placing it takes more work than a request may do, so the worker will."""
    planned_start: Mapped[datetime | None]
    planned_finish: Mapped[datetime | None]
    likely_finish: Mapped[datetime | None]
    safe_finish: Mapped[datetime | None]
    sla_chance: Mapped[float | None]
    queue_delay_minutes: Mapped[int | None]
    """With `sla_chance`, None from each new booking until the next forecast."""
    quality: Mapped[float | None]

    promised_date: Mapped[date | None]
    """The day to tell the client, in their zone."""
    promised_until: Mapped[datetime | None]
    """The end of that day."""
    previous_promised_date: Mapped[date | None]
    promise_changed_at: Mapped[datetime | None]
    promise_changes: Mapped[int] = mapped_column(default=0, server_default="0")
    first_likely_finish: Mapped[datetime | None]
    first_safe_finish: Mapped[datetime | None]
    first_promised_until: Mapped[datetime | None]
    first_programmer_ids: Mapped[list[int]] = mapped_column(default=list, server_default="[]")
    """With the three above, what was said at intake. The track record is made from them."""
    late_foreseen_at: Mapped[datetime | None]
    """When a forecast first found it likely to miss its SLA."""
    if TYPE_CHECKING:
        forecast_is_current: Mapped[bool]

    summary: Mapped[str] = mapped_column(default="")
    factors: Mapped[list[str]] = mapped_column(default=list, server_default="{}")
    warnings: Mapped[list[TicketWarning]] = mapped_column(JSONB, default=list)
    delay_warning: Mapped[str | None]
    delayed_beyond: Mapped[datetime | None]
    """A person's choice delayed it badly. The warning holds while it ends later than this."""
    triage: Mapped[list[Json]] = mapped_column(default=list)
    """Each value that was filled in: its `field`, `value`, `source`, `confidence` and `reason`."""
    schedule_version: Mapped[int] = mapped_column(BigInteger, default=0, index=True)
    """When it last changed, so that another process can catch up."""

    tasks: Mapped[list["TaskRow"]] = relationship(
        lazy="raise", order_by="TaskRow.position", cascade="all, delete-orphan"
    )


class TaskRow(Record):
    """Stores one part of a ticket: what it needs, its crew, and how far it has come."""

    __tablename__ = "tasks"
    __table_args__ = (
        UniqueConstraint("ticket_id", "key"),
        Index(None, "paused_until", postgresql_where=text("paused_until IS NOT NULL")),
        Index("tasks_completed_index", "end", postgresql_where=text("status = 'completed'")),
    )

    ticket_id: Mapped[int] = mapped_column(ForeignKey("tickets.id"))
    key: Mapped[str]
    position: Mapped[int] = mapped_column(default=0)
    status: Mapped[Status]
    estimate_minutes: Mapped[int]
    remaining_minutes: Mapped[int]
    """The estimate less the work done before `running_since`."""
    logged_minutes: Mapped[int] = mapped_column(default=0)
    """The sum of its time logs."""
    needs: Mapped[list[Json]]
    after: Mapped[list[str]] = mapped_column(default=list)
    options: Mapped[Json] = mapped_column(default=dict)
    """The fields of `TaskOptions` that are set."""

    pinned_crew: Mapped[list[Json] | None]
    pinned_start: Mapped[datetime | None]
    declined_by: Mapped[list[int]] = mapped_column(default=list, server_default="[]")
    """The programmers who said that it is not for them. Only a pin gives it to them again."""
    crew: Mapped[list[Json]] = mapped_column(default=list)
    """Each seat's `programmer_id` and `skill`."""
    borrows: Mapped[list[str]] = mapped_column(default=list, server_default="{}")
    """The keys of the priced time, such as project time, that its bookings may use."""
    start: Mapped[datetime | None]
    end: Mapped[datetime | None]
    """With `start`: as planned while the task is open, and as it happened once it is completed."""
    running_since: Mapped[datetime | None]
    started_at: Mapped[datetime | None]
    paused_until: Mapped[datetime | None]
    timed_by_client: Mapped[bool] = mapped_column(default=False, server_default="false")
    """A client's key reported one of its steps, so nothing is learned from its times."""
    presumed_since: Mapped[datetime | None]
    """Since when it is taken to be under way, because its time came and nobody said otherwise."""
    firm: Mapped[bool] = mapped_column(default=False, server_default="false")
    """Its crew is no longer expected to change."""
    reason: Mapped[str] = mapped_column(default="")
    candidates: Mapped[list[Json]] = mapped_column(default=list)

    bookings: Mapped[list["BookingRow"]] = relationship(
        lazy="raise", order_by="BookingRow.start", cascade="all, delete-orphan"
    )


class BookingRow(Base):
    """Stores an unbroken stretch of one programmer's time. Only open work has bookings."""

    __tablename__ = "bookings"
    __table_args__ = (
        # A range of one id stands in for `=`, which would need the btree_gist extension.
        # The check waits for the commit, so that bookings can trade places.
        ExcludeConstraint(
            (literal_column("int4range(programmer_id, programmer_id, '[]')"), "&&"),
            (literal_column('tstzrange(start, "end")'), "&&"),
            name="bookings_never_overlap",
            deferrable=True,
            initially="DEFERRED",
        ),
    )

    task_id: Mapped[int] = mapped_column(ForeignKey("tasks.id"), primary_key=True)
    programmer_id: Mapped[int] = mapped_column(ForeignKey("programmers.id"), primary_key=True)
    start: Mapped[datetime] = mapped_column(primary_key=True)
    end: Mapped[datetime]


class ForecastRow(Base):
    """The state of the plan from which all open tickets were last forecast. At most one row."""

    __tablename__ = "forecasts"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    schedule_version: Mapped[int] = mapped_column(BigInteger)
    roster_version: Mapped[int] = mapped_column(BigInteger)


_all_tickets = TicketRow.__table__.alias()
_last_change = select(func.max(_all_tickets.c.schedule_version)).scalar_subquery()
FORECAST_IS_CURRENT = exists().where(
    ForecastRow.roster_version == select(StudioRow.roster_version).scalar_subquery(),
    ForecastRow.schedule_version >= _last_change,
)
"""Whether no ticket, and nothing in the roster, has changed since the last forecast."""
TicketRow.forecast_is_current = column_property(FORECAST_IS_CURRENT, expire_on_flush=False)


def _apply_defaults_at_once(table: type[Base]) -> None:
    """Make a table's new rows take their column defaults when they are constructed.

    SQLAlchemy waits for the flush, but a new ticket is planned and shown before that.
    """
    columns: Any = table.__table__.columns
    defaults = [(column.key, column.default) for column in columns if column.default is not None]

    @event.listens_for(table, "init")
    def fill(row: Base, arguments: object, given: dict[str, object]) -> None:
        for name, default in defaults:
            if name not in given:
                given[name] = default.arg(None) if default.is_callable else default.arg


_apply_defaults_at_once(TicketRow)
_apply_defaults_at_once(TaskRow)
