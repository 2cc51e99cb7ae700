"""Defines the tables of the studio, its people and its clients.

The JSON columns hold models of `app.schemas`, which also explains the fields.
"""

from datetime import datetime

from sqlalchemy import BigInteger, CheckConstraint, Double, ForeignKey
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Json, Retirable, Versioned


class StudioRow(Versioned):
    """Stores the settings and what was learned, in one row.

    Whoever changes the plan locks it first.
    """

    __tablename__ = "studio"
    __table_args__ = (CheckConstraint("id = 1", name="one_row"),)

    installed_at: Mapped[datetime]
    settings: Mapped[Json]
    """Only those that were set, so that the rest follow the defaults."""
    schedule_version: Mapped[int] = mapped_column(BigInteger)
    roster_version: Mapped[int] = mapped_column(BigInteger)
    """Drawn at random whenever the `Roster` changes, so a rollback never repeats one."""
    spread: Mapped[list[float] | None] = mapped_column(ARRAY(Double))
    """The ratios of the `Spread` that was learned from logged time."""
    long_spread: Mapped[list[float] | None] = mapped_column(ARRAY(Double))
    """Those of its `long` tasks."""
    guessed_spread: Mapped[list[float] | None] = mapped_column(ARRAY(Double))
    """Those of tasks whose estimate triage guessed."""
    demand: Mapped[Json] = mapped_column(server_default="{}")
    """The `Problem.demand` that was learned from recent tickets."""


class CalendarRow(Retirable):
    __tablename__ = "calendars"

    timezone: Mapped[str]
    hours: Mapped[Json]
    holidays: Mapped[list[str]]
    yearly_holidays: Mapped[list[str]]
    country: Mapped[str | None]
    subdivision: Mapped[str | None]
    date_hours: Mapped[Json] = mapped_column(server_default="{}")
    other_weeks: Mapped[list[Json]] = mapped_column(server_default="[]")
    first_week: Mapped[str | None]
    studio_days_off: Mapped[bool] = mapped_column(default=False, server_default="false")


class TeamRow(Retirable):
    __tablename__ = "teams"

    reserve_percent: Mapped[float]
    targets: Mapped[list[Json]]
    resources: Mapped[list[Json]]


class ProgrammerRow(Retirable):
    __tablename__ = "programmers"

    email: Mapped[str | None]
    calendar_id: Mapped[int | None] = mapped_column(ForeignKey("calendars.id"))
    team_id: Mapped[int | None] = mapped_column(ForeignKey("teams.id"))
    skills: Mapped[Json]
    comfort: Mapped[Json]
    learned_productivity: Mapped[Json] = mapped_column(default=dict)
    """By skill. A productivity set in `skills` wins."""
    first_day: Mapped[str | None]
    last_day: Mapped[str | None]
    on_call: Mapped[list[Json]] = mapped_column(server_default="[]")
    overflow_hours_per_week: Mapped[float | None]


class AbsenceRow(Versioned):
    """Time off for a programmer, for a team or, with neither, for the whole studio."""

    __tablename__ = "absences"
    __table_args__ = (
        CheckConstraint('start < "end"', name="not_empty"),
        CheckConstraint("num_nonnulls(programmer_id, team_id) <= 1", name="one_owner"),
    )

    programmer_id: Mapped[int | None] = mapped_column(ForeignKey("programmers.id"), index=True)
    team_id: Mapped[int | None] = mapped_column(ForeignKey("teams.id"))
    start: Mapped[datetime]
    end: Mapped[datetime]
    note: Mapped[str]
    repeat: Mapped[str | None]


class ClientRow(Retirable):
    __tablename__ = "clients"

    calendar_id: Mapped[int | None] = mapped_column(ForeignKey("calendars.id"))
    sla: Mapped[Json]
    preferred_programmer_ids: Mapped[list[int]]
    monthly_hours: Mapped[float | None]
    rollover_hours: Mapped[float | None]
    over_hours: Mapped[str] = mapped_column(default="warn", server_default="warn")
    show_hours: Mapped[bool] = mapped_column(default=False, server_default="false")
    default_skill: Mapped[str | None]
    default_estimate_minutes: Mapped[int | None]
    penalty_per_hour: Mapped[float]
    email_domains: Mapped[list[str]]
    organizations: Mapped[list[str]]
