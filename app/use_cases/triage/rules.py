"""Creates, changes and retires triage rules."""

from app.context import Context
from app.domain.errors import InvalidError
from app.live_plan.locking.lock import lock_plan
from app.schemas.tickets import TaskDraft
from app.schemas.triage import TriageRuleDraft
from app.store.tables.roster import ClientRow
from app.store.tables.triage import TriageRuleRow
from app.triage.terms import words
from app.use_cases.references import require_serving
from app.use_cases.roster.register import Register
from app.use_cases.tickets.task_rows import require_known_names


def _valid_rule(context: Context, row: TriageRuleRow, fields: set[str]) -> None:
    """Refuse a rule that could never match, or would fill in nothing."""
    require_serving(context, ClientRow, "client_id", row.client_id)
    if not (row.labels or row.keywords):
        raise InvalidError("keywords", "a rule needs labels or keywords to match")
    if row.skill is None and row.estimate_minutes is None and row.tasks is None:
        raise InvalidError("skill", "a rule needs a skill, an estimate or parts to fill in")
    if row.tasks is not None and row.estimate_minutes is not None:
        raise InvalidError("estimate_minutes", "must be left out, since each part has its own")
    if row.tasks is not None and "tasks" in fields:
        tasks = [TaskDraft.model_validate(task) for task in row.tasks]
        require_known_names(tasks, lock_plan(context))
    for position, keyword in enumerate(row.keywords):
        if not words(keyword):
            raise InvalidError(f"keywords.{position}", "has no letter or digit")


triage_rules = Register(TriageRuleRow, TriageRuleDraft, _valid_rule)
