"""Loads the triage rules and the model that apply now.

A process keeps them for as long as it keeps its roster, so intake seldom has to read them.
"""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.context import Context
from app.live_plan.loading.roster import Roster
from app.store.tables.triage import TriageModelRow, TriageRuleRow
from app.triage.model import Model
from app.triage.rules import Rule, Rulebook
from app.use_cases.triage.filling import Triager


class _TriageCache:
    triager: Triager | None = None
    model: tuple[int, Model] | None = None
    """The trained model, after the id of its row."""


def triager(context: Context, roster: Roster) -> Triager:
    """Return the triager for this roster, which the process keeps until the roster changes."""
    session, cache = context.session, context.caches.get(_TriageCache)
    kept = cache.triager
    if kept is None or kept.roster is not roster:
        kept = cache.triager = Triager(roster, load_rulebook(session), _model(session, cache))
    return kept


def load_rulebook(session: Session) -> Rulebook:
    """Read the rules that are not retired, oldest first."""
    rows = session.scalars(select(TriageRuleRow).filter_by(retired_at=None).order_by("id"))
    return Rulebook(
        Rule(
            name=row.name,
            labels=tuple(row.labels),
            keywords=tuple(row.keywords),
            client=str(row.client_id or ""),
            skill=row.skill,
            estimate_minutes=row.estimate_minutes,
            tasks=tuple(row.tasks or ()),
        )
        for row in rows
    )


def _model(session: Session, cache: _TriageCache) -> Model | None:
    """Return the trained model. It is slow to load, so it is read only when it has changed."""
    model_id = session.scalar(select(TriageModelRow.id))
    if model_id is None:
        return None
    kept = cache.model
    if kept is None or kept[0] != model_id:
        arrays = session.scalars(select(TriageModelRow.arrays)).one()
        kept = cache.model = model_id, Model.from_bytes(arrays)
    return kept[1]
