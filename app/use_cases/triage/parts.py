"""Turns the parts that a triage rule lists into the tasks of one ticket."""

from app.schemas.fields import MAX_ESTIMATE_MINUTES
from app.schemas.studio import ANY_SKILL
from app.schemas.tickets import TaskDraft
from app.triage.rules import Rule


def parts_of(rule: Rule, skill: str, minutes: int | None) -> list[TaskDraft]:
    """Return the rule's parts, fitted to a ticket with this skill and, if given, this estimate.

    A part whose only need is the skill `any` takes the ticket's skill. An estimate is shared out
    among the parts that need somebody, in the proportions of the rule's own estimates.
    """
    tasks = [TaskDraft.model_validate(task) for task in rule.tasks]
    for task in tasks:
        if [need.skill for need in task.needs] == [ANY_SKILL]:
            task.needs[0].skill = skill
    staffed = [task for task in tasks if task.needs]
    if minutes is not None and staffed:
        factor = minutes / sum(task.estimate_minutes for task in staffed)
        for task in staffed:
            _scale(task, factor)
    return tasks


def _scale(task: TaskDraft, factor: float) -> None:
    """Multiply a task's estimates by a factor, within the limits of an estimate."""

    def scaled(minutes: int) -> int:
        return min(MAX_ESTIMATE_MINUTES, max(1, round(minutes * factor)))

    task.estimate_minutes = scaled(task.estimate_minutes)
    if task.optimistic_minutes and task.pessimistic_minutes:
        task.optimistic_minutes = scaled(task.optimistic_minutes)
        task.pessimistic_minutes = scaled(task.pessimistic_minutes)
