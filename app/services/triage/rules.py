"""Creating, changing and retiring rules of triage."""

from app.context import Context
from app.domain.errors import InvalidError
from app.schemas.triage import TriageRuleDraft
from app.services.references import require_serving
from app.services.roster.directory import Register
from app.store.tables.roster import ClientRow
from app.store.tables.triage import TriageRuleRow
from app.triage.terms import words


def _valid_rule(context: Context, row: TriageRuleRow, fields: set[str]) -> None:
    require_serving(context, ClientRow, "client_id", row.client_id)
    if not (row.labels or row.keywords):
        raise InvalidError("keywords", "a rule needs labels or keywords to match")
    if row.skill is None and row.estimate_minutes is None:
        raise InvalidError("skill", "a rule needs a skill or estimate_minutes to fill in")
    for position, keyword in enumerate(row.keywords):
        if not words(keyword):
            raise InvalidError(f"keywords.{position}", "has no letter or digit")


triage_rules = Register(TriageRuleRow, TriageRuleDraft, _valid_rule)
