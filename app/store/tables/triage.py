"""This module defines the tables of triage rules and of the trained triage model.

Both tables change only together with the roster's version.
"""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Json, Record, Retirable


class TriageRuleRow(Retirable):
    __tablename__ = "triage_rules"

    labels: Mapped[list[str]]
    keywords: Mapped[list[str]]
    client_id: Mapped[int | None] = mapped_column(ForeignKey("clients.id"))
    skill: Mapped[str | None]
    estimate_minutes: Mapped[int | None]
    tasks: Mapped[list[Json] | None]


class TriageModelRow(Record):
    """This row stores the trained triage model and its accuracy.

    There is at most one row: a new model replaces the last.
    """

    __tablename__ = "triage_models"

    trained_at: Mapped[datetime]
    ticket_count: Mapped[int]
    skills: Mapped[list[str]]
    skill_accuracy: Mapped[float | None]
    estimate_log_error: Mapped[float | None]
    estimate_within_double: Mapped[float | None]
    arrays: Mapped[bytes] = mapped_column(deferred=True)
