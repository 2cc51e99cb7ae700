"""Validates tickets, their tasks, and the steps that are taken on them."""

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from app.domain.policy import Priority
from app.domain.skills import skill_key
from app.schemas.fields import (
    Draft,
    Estimate,
    Factor,
    Id,
    Instant,
    Level,
    Line,
    Money,
    Name,
    Note,
    Numeric,
    Text,
    Word,
    example,
    partial,
)

MAX_TASKS = 200
MAX_CREW = 20
MAX_BLOCKERS = 20
ONLY_TASK = "main"
"""The key of the one task of a ticket that lists none."""

Headcount = Annotated[int, Field(ge=1, le=MAX_CREW), Numeric]


def _addressable(key: str) -> str:
    if "/" in key or key in (".", ".."):
        raise ValueError("is part of an address, so it cannot hold a slash or be only dots")
    return key


TaskKey = Annotated[Word, AfterValidator(_addressable)]


class NeedDraft(Draft):
    """A skill that a task calls for, at some level and from so many people."""

    skill: Word
    level: Level = 1
    count: Headcount = 1


class TaskOptions(Draft):
    """The optional fields of a task."""

    optimistic_minutes: Estimate | None = None
    pessimistic_minutes: Estimate | None = None
    """With `optimistic_minutes` and the estimate, a three-point estimate."""
    max_crew: Headcount = 1
    """Above 1, so many people may share the task's one seat, and their rates add up."""
    daily_limit_minutes: Annotated[int, Field(ge=15, le=1_440), Numeric] | None = None
    """The most that the task may take of a day, so that other work runs beside it."""
    minutes_by_programmer: Annotated[dict[Id, Estimate], Field(min_length=1)] | None = None
    """How long each takes, by id. It replaces the estimate, and nobody else may do the task."""
    profit_by_programmer: dict[Id, Money] = {}
    resources: dict[Word, Annotated[int, Field(ge=1, le=1_000), Numeric]] = {}
    """How many of each team resource the task holds, by name."""
    influence: dict[Word, Factor] = {}
    """Each earlier task's weight in the quality handed to this one, by key."""
    not_by: list[Word] = Field([], max_length=MAX_TASKS)
    """Keys of tasks in its ticket whose people may not do it, as when it reviews their work."""


class TaskDraft(TaskOptions):
    """One part of a ticket, for one crew."""

    key: TaskKey
    estimate_minutes: Estimate
    needs: list[NeedDraft] = Field(max_length=MAX_CREW)
    """A task with no needs, such as waiting for DNS, takes its estimate and nobody's time."""
    after: list[Word] = Field([], max_length=MAX_TASKS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seats = sum(need.count for need in self.needs)
        low, high = self.optimistic_minutes, self.pessimistic_minutes
        if len({skill_key(need.skill) for need in self.needs}) < len(self.needs):
            raise ValueError("needs names a skill twice; use count for several people")
        if seats > MAX_CREW:
            raise ValueError(f"needs asks for more than {MAX_CREW} people")
        if self.max_crew > 1 and seats != 1:
            raise ValueError("max_crew is for a task that needs exactly one person")
        if not self.needs and (self.daily_limit_minutes or self.minutes_by_programmer):
            raise ValueError("daily_limit_minutes and minutes_by_programmer are for staffed tasks")
        if (low is None) != (high is None):
            raise ValueError("give both optimistic_minutes and pessimistic_minutes, or neither")
        if low is not None and high is not None and not low <= self.estimate_minutes <= high:
            raise ValueError("estimate_minutes must lie between the optimistic and pessimistic")
        if not self.influence.keys() <= set(self.after):
            raise ValueError("influence names a task that is not in after")
        if self.key in self.not_by:
            raise ValueError("not_by names the task itself")
        if self.influence and not any(self.influence.values()):
            raise ValueError("influence needs a weight above 0")
        return self


def _orderable(tasks: list[TaskDraft]) -> list[TaskDraft]:
    """Refuse tasks with repeated keys, references to unknown keys, or a dependency cycle."""
    keys = Counter(task.key for task in tasks)
    for task in tasks:
        if keys[task.key] > 1:
            raise ValueError(f"two tasks have the key {task.key!r}")
        if unknown := sorted(set(task.after) - keys.keys()):
            raise ValueError(f"task {task.key!r} is after {unknown[0]!r}, which is not a task")
        if unknown := sorted(set(task.not_by) - keys.keys()):
            raise ValueError(
                f"not_by of task {task.key!r} names {unknown[0]!r}, which is not a task"
            )
    try:
        TopologicalSorter({task.key: task.after for task in tasks}).prepare()
    except CycleError as error:
        raise ValueError(f"after forms a dependency cycle: {' -> '.join(error.args[1])}") from None
    return tasks


def _as_text(value: Any) -> Any:
    """Turn an integer into text, since most helpdesks number their tickets."""
    return str(value) if type(value) is int else value


ExternalId = Annotated[Name, BeforeValidator(_as_text)]
Tasks = Annotated[
    list[TaskDraft], Field(min_length=1, max_length=MAX_TASKS), AfterValidator(_orderable)
]


class TicketFields(Draft):
    """The fields of a ticket that can also be changed after intake."""

    client_id: Id
    title: Line
    description: Text = ""
    labels: list[Name] = Field([], max_length=100)
    priority: Priority = Priority.NORMAL
    not_before: Instant | None = None
    deadline: Instant | None = None
    """A hard limit. A ticket that cannot meet it is left unassigned, for a person to decide."""
    due_by: Instant | None = None
    """An agreed finish. It takes the place of the SLA's resolution deadline, and never moves."""
    min_quality: Annotated[float, Field(ge=0, le=10_000), Numeric] | None = None
    max_overstay_minutes: Annotated[int, Field(ge=0, le=525_600), Numeric] | None = None
    """The most working time that may pass between one task's end and the next one's start."""
    blocked_by: list[Id] = Field([], max_length=MAX_BLOCKERS)
    """The tickets that must end before it starts."""
    external_id: ExternalId | None = None
    """The helpdesk's own id. A second post with the same one answers with the first ticket."""
    skill: Word | None = None
    estimate_minutes: Estimate | None = None
    tasks: Tasks | None = None
    """In place of `skill` and `estimate_minutes`, for work in several parts."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.tasks is not None and (self.skill or self.estimate_minutes):
            raise ValueError("give either tasks, or skill and estimate_minutes, but not both")
        return self


class TicketDraft(TicketFields):
    """A new ticket. Triage fills in a missing skill or estimate."""

    model_config = example(
        client_id=1, title="Checkout fails on Safari", skill="php", estimate_minutes=90
    )

    created_at: Instant | None = None
    """When the SLA clocks started; by default, now."""


@partial
class TicketChange(TicketFields):
    """A change to a ticket, with only the fields that change.

    `tasks` is the whole new list. A task that keeps its key keeps its progress.
    """

    model_config = example(priority="urgent", reason="Nobody can pay")

    reason: Note = ""


class StepDraft(Draft):
    """When and why a step was taken on a ticket."""

    model_config = example(reason="Asked for by the client")

    at: Instant | None = None
    """When it happened; by default, now."""
    reason: Note = ""


class StartDraft(StepDraft):
    """A report that work has begun."""

    programmer_id: Id | None = None
    """Who started it. If it was booked for somebody else, it becomes this person's."""
    overrule_skills: bool = False
    """Lets a manager give the task to somebody who lacks its skill."""


class CompleteDraft(StepDraft):
    """A report that work is done."""

    minutes: Estimate | None = None
    """Time to log with it, such as the `measured_minutes` of `/v1/me/work`."""


class PauseDraft(StepDraft):
    """A report that a ticket waits, which stops its SLA clocks."""

    until: Instant | None = None
    """When it resumes by itself."""


class ReasonDraft(Draft):
    """The reason for a step, for the ticket's history."""

    model_config = example(reason="The cause lies deeper")

    reason: Note = ""


class ExtensionDraft(ReasonDraft):
    """A report that a task needs more time."""

    minutes: Estimate = 120
    """The working time that it needs beyond what is booked."""


class SeatDraft(Draft):
    """One person in a pinned crew."""

    programmer_id: Id
    skill: Word | None = None
    """Which need this person fills. It can be left out where there is only one."""


class PinDraft(Draft):
    """A manager's choice of who does a task and, with `start`, of when."""

    model_config = example(crew=[{"programmer_id": 1}], reason="She built this site")

    crew: list[SeatDraft] = Field(max_length=MAX_CREW)
    start: Instant | None = None
    """Pins when as well as who. It is rounded up to a quarter hour."""
    overrule_skills: bool = False
    """Lets a manager give the task to somebody who lacks its skill."""
    reason: Note = ""


class TimeLogDraft(Draft):
    """Time that somebody spent on a ticket."""

    model_config = example(minutes=45, note="Found the cause")

    minutes: Estimate
    task_key: Word | None = None
    """It can be left out where the ticket has one task, or one in progress."""
    programmer_id: Id | None = None
    """By default, whoever has the task."""
    at: Instant | None = None
    note: Note = ""
    billable: bool = True
    """Only billable time counts against the client's retainer."""


@partial
class TimeLogChange(TimeLogDraft):
    """A correction of a time log, with only the fields that change."""

    model_config = example(minutes=120)
