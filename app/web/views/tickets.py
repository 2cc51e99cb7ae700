"""Tickets: who, when and why."""

from datetime import datetime
from typing import Any, Self

from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.live_plan.critical_path import critical_path, slack_minutes
from app.live_plan.factors import forecast_factors
from app.live_plan.sla_clock import response_at_risk
from app.schemas.tickets import NeedDraft, TaskOptions
from app.store.tables.history import EventRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.web.views.base import View


class Seat(View):
    programmer_id: int
    skill: str


class Pin(View):
    crew: list[Seat]
    start: datetime | None


class Task(TaskOptions, View):
    model_config = View.model_config

    key: str
    status: Status
    estimate_minutes: int
    logged_minutes: int
    needs: list[NeedDraft]
    after: list[str]
    start: datetime | None
    """When it started, or else when it is planned to."""
    end: datetime | None
    crew: list[Seat]
    pin: Pin | None
    slack_minutes: int | None
    """The working time by which it can slip before the ticket's longest chain gets longer."""

    @classmethod
    def of_task(cls, row: TaskRow, slack: int | None) -> Self:
        pinned = row.pinned_crew is not None
        pin = {"crew": row.pinned_crew, "start": row.pinned_start} if pinned else None
        crew = row.crew if row.end else []
        start = row.running_since or row.start
        return cls.of(row, **row.options, start=start, crew=crew, pin=pin, slack_minutes=slack)


class Candidate(View):
    programmer_id: int
    name: str
    chosen: bool
    start: datetime | None
    end: datetime | None
    reason: str


class Choice(View):
    """Why a task has its crew, as of when they were chosen."""

    key: str
    reason: str
    candidates: list[Candidate]


class FilledValue(View):
    field: str
    value: str | int
    source: str
    confidence: float | None
    reason: str


class Explanation(View):
    summary: str
    factors: list[str]
    """What else shaped its plan and its forecast: quality, reserves, learned speed and the like."""
    filled_in: list[FilledValue]
    """What the ticket came without, and where each value came from."""
    tasks: list[Choice]


class Ticket(View):
    id: int
    version: int
    client_id: int
    external_id: str | None
    title: str
    description: str
    labels: list[str]
    priority: Priority
    status: Status
    created_at: datetime
    not_before: datetime | None
    deadline: datetime | None
    due_by: datetime | None
    min_quality: float | None
    max_overstay_minutes: int | None
    respond_by: datetime | None
    responded_at: datetime | None
    response_at_risk: bool
    """Nobody has responded, and work is not planned to start by `respond_by`."""
    due_at: datetime | None
    warn_at: datetime | None
    at_risk: bool
    """It is planned to end after `due_at`, or is unassigned."""
    breached: bool
    planned_start: datetime | None
    planned_finish: datetime | None
    likely_finish: datetime | None
    """P50: as likely to be done by then as not, given how estimates tend to miss."""
    safe_finish: datetime | None
    """P90."""
    sla_chance: float | None
    """The share of simulated runs that meet `due_at`. It follows a new booking within a minute."""
    queue_delay_minutes: int | None
    """How much sooner `likely_finish` would be with no other work ahead, by the clock."""
    quality: float | None
    """What its crews reach, to set against `min_quality`."""
    critical_path: list[str]
    """The keys of the open tasks that have no slack."""
    closed_at: datetime | None
    warnings: list[str]
    explanation: Explanation
    tasks: list[Task]

    @classmethod
    def of_ticket(cls, row: TicketRow, **others: Any) -> Self:
        slacks = slack_minutes(row)
        return cls.of(
            row,
            critical_path=critical_path(slacks),
            response_at_risk=response_at_risk(row),
            explanation={
                "summary": row.summary,
                "factors": [*row.factors, *forecast_factors(row)],
                "filled_in": row.triage,
                "tasks": row.tasks,
            },
            tasks=[Task.of_task(task, slacks.get(task.key)) for task in row.tasks],
            **others,
        )


class Slot(View):
    start: datetime
    end: datetime
    programmer_ids: list[int]


class TaskMove(View):
    key: str
    before: Slot | None
    after: Slot | None
    reason: str


class Move(View):
    ticket_id: int
    title: str
    at_risk: bool
    """Whether the ticket is at risk now."""
    tasks: list[TaskMove]

    @classmethod
    def of_event(cls, event: EventRow) -> Self:
        return cls.of(event.ticket, ticket_id=event.ticket_id, tasks=event.details["moves"])


class Dispatch(Ticket):
    moved: list[Move]
    """Other tickets that had to move. A key tied to a client sees only that client's."""


class Quote(Dispatch):
    id: None  # type: ignore[assignment]
    version: None  # type: ignore[assignment]


class Event(View):
    id: int
    at: datetime
    actor: str
    kind: EventKind
    reason: str
    plan_run_id: int | None
    details: dict[str, Any]


class TimeLog(View):
    id: int
    task_key: str
    programmer_id: int | None
    at: datetime
    minutes: int
    note: str
