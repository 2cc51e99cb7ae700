"""Builds the rows of a new ticket and its tasks from their drafts, for intake and imports."""

from datetime import datetime

from app.domain.errors import InvalidError
from app.domain.life_cycle import Status
from app.live_plan.locking.cache import LivePlan
from app.schemas.tickets import ONLY_TASK, NeedDraft, TaskDraft, TaskOptions, TicketDraft
from app.store.tables.base import Json
from app.store.tables.tickets import TaskRow, TicketRow


def only_task(skill: str, estimate_minutes: int) -> TaskDraft:
    """Return the draft of the one task of a ticket that lists no parts."""
    needs = [NeedDraft(skill=skill)]
    return TaskDraft(key=ONLY_TASK, estimate_minutes=estimate_minutes, needs=needs)


def new_ticket_row(
    draft: TicketDraft, tasks: list[TaskDraft], filled: list[Json], now: datetime
) -> TicketRow:
    """Build an unbooked ticket that belongs to no session. `filled` is what triage supplied."""
    return TicketRow(
        **stated_columns(draft),
        status=Status.UNASSIGNED,
        created_at=draft.created_at or now,
        triage=filled,
        tasks=[new_task(task, position) for position, task in enumerate(tasks)],
    )


def stated_columns(draft: TicketDraft) -> Json:
    """Return the fields of a draft that are stored in the ticket's row as they are."""
    return draft.model_dump(exclude={"skill", "estimate_minutes", "tasks", "created_at"})


def new_task(draft: TaskDraft, position: int) -> TaskRow:
    """Build the row of an unbooked task."""
    return TaskRow(
        **stated_fields(draft),
        position=position,
        status=Status.UNASSIGNED,
        remaining_minutes=draft.estimate_minutes,
        bookings=[],
    )


def draft_of(task: TaskRow) -> TaskDraft:
    """Return the draft that would make this task as it now is."""
    stated = {"key": task.key, "estimate_minutes": task.estimate_minutes, "after": task.after}
    return TaskDraft.model_validate({**stated, "needs": task.needs, **task.options})


def stated_fields(draft: TaskDraft) -> Json:
    """Return the values of a task's columns that come from its draft."""
    options = set(TaskOptions.model_fields)
    return draft.model_dump(mode="json", exclude=options) | {
        "options": draft.model_dump(mode="json", include=options, exclude_defaults=True)
    }


def require_known_names(drafts: list[TaskDraft], live: LivePlan) -> None:
    """Refuse unknown resources and people, and give each skill the studio's spelling."""
    for position, draft in enumerate(drafts):
        for need in draft.needs:
            need.skill = live.roster.skill(need.skill)
        for name in draft.resources.keys() - live.studio.resources.keys():
            raise InvalidError(f"tasks.{position}.resources", f"no team has a resource {name!r}")
        for field in ("minutes_by_programmer", "profit_by_programmer"):
            for who in (getattr(draft, field) or {}).keys() - live.roster.programmers.keys():
                raise InvalidError(f"tasks.{position}.{field}", f"there is no programmer {who}")
