"""The rules and the model that apply now.

A process keeps them as long as it keeps its roster, so triage costs intake no query.
"""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.live_plan.roster import Roster
from app.services.triage.filling import Triager
from app.store.tables.triage import TriageModelRow, TriageRuleRow
from app.triage.model import Model
from app.triage.rules import Rule, Rulebook


def triager(session: Session, roster: Roster) -> Triager:
    """Call it under the lock on the plan, which also guards this cache."""
    caches = session.info["caches"]
    kept: Triager | None = caches.get("triager")
    if kept is None or kept.roster is not roster:
        kept = caches["triager"] = Triager(roster, load_rulebook(session), _model(session))
    return kept


def load_rulebook(session: Session) -> Rulebook:
    rows = session.scalars(select(TriageRuleRow).filter_by(retired_at=None).order_by("id"))
    return Rulebook(
        Rule(
            name=row.name,
            labels=tuple(row.labels),
            keywords=tuple(row.keywords),
            client=str(row.client_id or ""),
            skill=row.skill,
            estimate_minutes=row.estimate_minutes,
        )
        for row in rows
    )


def _model(session: Session) -> Model | None:
    """The roster changes far more often than the model, which is slower to load."""
    model_id = session.scalar(select(TriageModelRow.id))
    if model_id is None:
        return None
    kept: tuple[int, Model] | None = session.info["caches"].get("triage model")
    if kept is None or kept[0] != model_id:
        arrays = session.scalars(select(TriageModelRow.arrays)).one()
        kept = session.info["caches"]["triage model"] = model_id, Model.from_bytes(arrays)
    return kept[1]
