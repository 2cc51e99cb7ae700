"""Routes for triage rules, and for the model that triage has learned."""

from datetime import datetime

from pydantic import Field
from sqlalchemy import select

from app.context import Context
from app.schemas.triage import TriageRuleDraft
from app.store.tables.triage import TriageModelRow
from app.use_cases.triage.learning import request_training
from app.use_cases.triage.rules import triage_rules
from app.web.api.calls import Admin, Reader
from app.web.api.routes.directory import register_router
from app.web.api.routing import api_router
from app.web.views.base import View
from app.web.views.roster import RecordView


class TriageRule(TriageRuleDraft, RecordView):
    """A rule that fills in what a ticket with certain labels or words needs."""

    model_config = View.model_config


class TriageModel(View):
    """What triage has learned from finished tickets.

    Its accuracy was measured on the newest fifth of those, which a trial fit had not seen.
    """

    trained_at: datetime | None = None
    """Null until there are enough finished tickets."""
    ticket_count: int = 0
    skills: list[str] = Field([])
    skill_accuracy: float | None = None
    estimate_log_error: float | None = None
    """The mean of |ln(guess / actual)|."""
    estimate_within_double: float | None = None
    """The share of tickets that took between half and twice the guess."""


rules = register_router(triage_rules, TriageRule, estimate_minutes=90)
model = api_router("/triage-model", "Triage Rules")


@model.get("")
def read_triage_model(call: Reader) -> TriageModel:
    """Say when triage last learned from finished tickets, and how accurate its guesses are."""
    return _current(call)


@model.post("", status_code=202)
def train_triage_model(call: Admin) -> TriageModel:
    """Queue training now.

    The answer describes the present model, which the new one will replace.
    """
    request_training(call)
    return _current(call)


def _current(context: Context) -> TriageModel:
    return TriageModel.of(context.session.scalar(select(TriageModelRow)))
