"""Defines the API's answers about tickets: who will do them, when, and why."""

from datetime import date, datetime
from typing import Any, Self, TypeVar

from app.domain.access import Principal
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.domain.warnings import WarningCode
from app.live_plan.explaining.critical_path import critical_path, slack_minutes
from app.live_plan.explaining.factors import forecast_factors
from app.live_plan.forecasting.promises import forecast_pending, needs_sizing, promise_at_risk
from app.live_plan.saving.sla_clock import response_at_risk
from app.schemas.tickets import NeedDraft, TaskOptions
from app.store.tables.history import EventRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets.delays import warnings_of
from app.web.views import discretion
from app.web.views.base import View


class Seat(View):
    """One person in a crew, and the skill that they bring."""

    programmer_id: int
    skill: str


class Pin(View):
    """A manager's choice of who does a task and, with `start`, of when."""

    crew: list[Seat]
    start: datetime | None


class Overtime(View):
    """Time outside somebody's working hours that a manager has granted to one ticket."""

    programmer_id: int
    start: datetime
    end: datetime


class Task(TaskOptions, View):
    """One part of a ticket, with its crew and its times."""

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
    firm: bool
    """Its crew is no longer expected to change."""
    presumed_started: bool
    """Its time has come, and nobody has said otherwise."""
    paused_until: datetime | None
    pin: Pin | None
    declined_by: list[int]
    """The programmers who said that it is not for them."""
    slack_minutes: int | None
    """The working time by which it can slip before the ticket's longest chain gets longer."""

    @classmethod
    def of_task(cls, row: TaskRow, slack: int | None) -> Self:
        pinned = row.pinned_crew is not None
        pin = {"crew": row.pinned_crew, "start": row.pinned_start} if pinned else None
        crew = row.crew if row.end else []
        start = row.running_since or row.start
        return cls.of(
            row,
            **row.options,
            start=start,
            crew=crew,
            firm=bool(row.firm and crew),
            presumed_started=row.presumed_since is not None and row.status is Status.SCHEDULED,
            pin=pin,
            slack_minutes=slack,
        )

    def shown_to(self, principal: Principal) -> Self:
        if principal.sees_pay:
            return self
        hidden: dict[str, Any] = {"profit_by_programmer": {}, "minutes_by_programmer": None}
        if principal.client_id is not None:
            hidden["declined_by"] = []
        return self.model_copy(update=hidden)


class Candidate(View):
    """Somebody who was considered for a task, and why they were or were not chosen."""

    programmer_id: int
    name: str
    chosen: bool
    start: datetime | None
    end: datetime | None
    reason: str


class Choice(View):
    """The reason why a task has its crew, as of when they were chosen."""

    key: str
    reason: str
    candidates: list[Candidate]


class FilledValue(View):
    """A value that triage supplied, with where it came from."""

    field: str
    value: str | int
    source: str
    confidence: float | None
    reason: str


class Explanation(View):
    """The reasons for a ticket's people and dates."""

    summary: str
    factors: list[str]
    """What else shaped its plan and its forecast: quality, reserves, learned speed and the like."""
    filled_in: list[FilledValue]
    """What the ticket came without, and where each value came from."""
    tasks: list[Choice]


class Ticket(View):
    """A support ticket, with who will do it, when, and why."""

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
    blocked_by: list[int]
    may_borrow: bool
    """A manager lets it take project time as an urgent ticket would."""
    overtime: list[Overtime]
    awaiting_approval: bool
    """It is more than its client's key may book, or past their retainer, so it is paused."""
    past_retainer: bool
    """The retainer is why it awaits approval."""
    being_planned: bool
    """It is stored, and the worker is about to place it."""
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
    """The share of simulated runs that meet `due_at`."""
    forecast_pending: bool
    """The plan has changed, and the forecast's figures are being recomputed."""
    needs_sizing: bool
    """Its estimate is a guess too rough to give a date by."""
    promised_date: date | None
    """The day to tell the client, in their zone. It is null while the ticket needs sizing."""
    previous_promised_date: date | None
    """What `promised_date` was before it last changed."""
    promise_at_risk: bool
    """The chance of keeping `promised_date` is under a half. A client's key is not told."""
    queue_delay_minutes: int | None
    """How much sooner `likely_finish` would be with no other work ahead, by the clock."""
    quality: float | None
    """What its crews reach, to set against `min_quality`."""
    critical_path: list[str]
    """The keys of the open tasks that have no slack."""
    closed_at: datetime | None
    warnings: list[str]
    warning_codes: list[WarningCode]
    """The kind of each of `warnings`, in the same order."""
    explanation: Explanation
    tasks: list[Task]

    @classmethod
    def of_ticket(cls, row: TicketRow, **others: Any) -> Self:
        slacks, warnings = slack_minutes(row), warnings_of(row)
        return cls.of(
            row,
            forecast_pending=forecast_pending(row),
            needs_sizing=needs_sizing(row),
            promise_at_risk=promise_at_risk(row),
            critical_path=critical_path(slacks),
            response_at_risk=response_at_risk(row),
            warnings=[each["text"] for each in warnings],
            warning_codes=[each["code"] for each in warnings],
            explanation={
                "summary": row.summary,
                "factors": [*row.factors, *forecast_factors(row)],
                "filled_in": row.triage,
                "tasks": [Choice.of(task) for task in row.tasks],
            },
            tasks=[Task.of_task(task, slacks.get(task.key)) for task in row.tasks],
            **others,
        )

    def with_forecast_of(self, row: TicketRow) -> Self:
        """Return this answer with the forecast that was made after the commit."""
        names = ("likely_finish", "safe_finish", "sla_chance", "queue_delay_minutes")
        promised = ("promised_date", "previous_promised_date")
        factors = [*row.factors, *forecast_factors(row)]
        explanation = self.explanation.model_copy(update={"factors": factors})
        forecast = {name: getattr(row, name) for name in (*names, *promised)}
        forecast["promise_at_risk"] = promise_at_risk(row)
        forecast["forecast_pending"] = forecast_pending(row)
        return self.model_copy(update=forecast | {"explanation": explanation})

    def shown_to(self, principal: Principal) -> Self:
        if principal.sees_pay:
            return self
        # Choices and factors compare people's pay, pace and absences.
        chosen = [Choice(key=task.key, reason="", candidates=[]) for task in self.tasks]
        explanation: dict[str, Any] = {"factors": [], "tasks": chosen}
        shown: dict[str, Any] = {"quality": None}
        if self.status is Status.UNASSIGNED or any(
            t.status is Status.UNASSIGNED for t in self.tasks
        ):
            explanation["summary"] = "It is not booked yet."
        if principal.client_id is not None:
            filled = self.explanation.filled_in
            explanation["filled_in"] = [each.model_copy(update={"reason": ""}) for each in filled]
            shown |= {"overtime": [], "promise_at_risk": False}
            texts = zip(self.warning_codes, self.warnings, strict=True)
            allowed = [pair for pair in texts if pair[0] in discretion.WARNINGS_FOR_CLIENTS]
            shown["warning_codes"] = [code for code, _ in allowed]
            shown["warnings"] = [text for _, text in allowed]
        shown["explanation"] = self.explanation.model_copy(update=explanation)
        shown["tasks"] = [task.shown_to(principal) for task in self.tasks]
        return self.model_copy(update=shown)


class Slot(View):
    """When a task is booked, and for whom."""

    start: datetime
    end: datetime
    programmer_ids: list[int]


class TaskMove(View):
    """One task's booking before and after a change. Null means that it had or has none."""

    key: str
    before: Slot | None
    after: Slot | None
    reason: str


class Move(View):
    """A ticket whose bookings changed."""

    ticket_id: int
    client_id: int
    title: str
    at_risk: bool
    """Whether the ticket is at risk now."""
    tasks: list[TaskMove]

    @classmethod
    def of_event(cls, event: EventRow) -> Self:
        return cls.of(event.ticket, ticket_id=event.ticket_id, tasks=event.details["moves"])

    def shown_to(self, principal: Principal) -> Self:
        if principal.sees_pay:
            return self
        tasks = [task.model_copy(update={"reason": ""}) for task in self.tasks]
        return self.model_copy(update={"tasks": tasks})


AnyMove = TypeVar("AnyMove", bound=Move)


def moves_shown_to(principal: Principal, moves: list[AnyMove]) -> list[AnyMove]:
    """Return the moves that a caller may see. A client's key sees only that client's."""
    visible = (move for move in moves if principal.client_id in (None, move.client_id))
    return [move.shown_to(principal) for move in visible]


class Dispatch(Ticket):
    """A ticket that has just been booked or changed, with what that did to other tickets."""

    moved: list[Move]
    """Other tickets that had to move. A key tied to a client sees only that client's."""

    def shown_to(self, principal: Principal) -> Self:
        moved = moves_shown_to(principal, self.moved)
        return super().shown_to(principal).model_copy(update={"moved": moved})


class RetainerLeft(View):
    """What a ticket would leave of its client's retainer, in hours."""

    month: date
    """The first day of the month in which the ticket can start."""
    allowance: float
    """The retainer, and what was carried over."""
    billable: float
    booked: float
    """For the client's other tickets."""
    needed: float
    remaining: float
    """After this ticket. It is negative past the retainer."""


class Quote(Dispatch):
    """What a ticket's answer would be if it were posted now."""

    retainer: RetainerLeft | None = None
    """Null for a client without monthly hours."""
    id: None  # type: ignore[assignment]
    version: None  # type: ignore[assignment]


class Event(View):
    """One entry in a ticket's history."""

    id: int
    at: datetime
    actor: str
    kind: EventKind
    reason: str
    plan_run_id: int | None
    details: dict[str, Any]

    def shown_to(self, principal: Principal) -> Self:
        if principal.sees_pay:
            return self
        shown: dict[str, Any] = {"details": discretion.plain_details(self.details)}
        is_own = self.actor == principal.name
        if self.kind not in discretion.SAID_BY_PEOPLE:
            shown["reason"] = ""
        if principal.client_id is not None and not self.details.get("by_client"):
            # Another client's key can be what moved this ticket, and its name may be that client's.
            shown |= {"actor": self.actor if is_own else "studio", "reason": ""}
        return self.model_copy(update=shown)


class TimeLog(View):
    """Time that somebody logged on a task."""

    id: int
    task_key: str
    programmer_id: int | None
    at: datetime
    minutes: int
    note: str
    billable: bool
    """Only billable time counts against the client's retainer."""
    by_client: bool
    """A client's key logged it. It counts against their hours, and teaches the planner nothing."""

    def shown_to(self, principal: Principal) -> Self:
        is_hidden = principal.client_id is not None and not self.by_client
        return self.model_copy(update={"note": ""}) if is_hidden else self
