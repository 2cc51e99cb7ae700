"""Defines the table of the planner's runs."""

from datetime import date, datetime
from enum import StrEnum

from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Json, Record


class RunStatus(StrEnum):
    """Says how far a run has come.

    `kept` means that it found nothing better than the present plan.
    """

    QUEUED = "queued"
    RUNNING = "running"
    PUBLISHED = "published"
    KEPT = "kept"
    FAILED = "failed"


class PlanRunRow(Record):
    """Stores one run of the planner: its request, its progress and its result."""

    __tablename__ = "plan_runs"

    status: Mapped[RunStatus]
    night: Mapped[date | None] = mapped_column(unique=True)
    """The local date of a run that started by itself. Being unique, a night has one run."""
    is_short: Mapped[bool] = mapped_column(default=False, server_default="false")
    """It started by itself during the day, to save a deadline."""
    requested_by: Mapped[str]
    time_limit_seconds: Mapped[float]
    seed: Mapped[int]
    method: Mapped[str]
    attempts: Mapped[int] = mapped_column(default=0)
    created_at: Mapped[datetime]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]

    progress: Mapped[Json] = mapped_column(default=dict)
    stages: Mapped[list[Json]] = mapped_column(default=list, server_default="[]")
    """Each stage's `name`, `seconds`, `objective` and `bound`, in order."""
    task_count: Mapped[int | None]
    moved_count: Mapped[int | None]
    tickets_saved: Mapped[int | None]
    weight_saved: Mapped[float | None]
    """The priority weights of the tickets saved from being late, less those made late."""
    waiting_hours_saved: Mapped[float | None]
    objective_before: Mapped[float | None]
    objective: Mapped[float | None]
    bound: Mapped[float | None]
    terms_before: Mapped[Json] = mapped_column(default=dict)
    terms: Mapped[Json] = mapped_column(default=dict)
    seconds: Mapped[Json] = mapped_column(default=dict)
    """Spent on `loading`, `solving` and `publishing`."""
    reason: Mapped[str | None]
    problem: Mapped[str | None] = mapped_column(deferred=True)
    """The problem file that was solved."""
