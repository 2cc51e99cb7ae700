"""Trains the triage model on the studio's finished tickets."""

from collections.abc import Iterator
from datetime import timedelta

from sqlalchemy import delete, exists, func, select
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.life_cycle import Status
from app.live_plan.locking.lock import roster_changed
from app.schemas.studio import ANY_SKILL
from app.store.queue import defer
from app.store.tables.history import TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.store.tables.triage import TriageModelRow
from app.triage.model import MIN_EXAMPLES, Example
from app.triage.terms import DESCRIPTION_CHARACTERS, TicketText
from app.use_cases.triage.filling import Source

TRAINING_JOB = "train_triage"
MAX_EXAMPLES = 20_000
SHELF_LIFE = timedelta(days=1)
_STATED_BY_THE_STUDIO = (Source.LABEL, Source.KEYWORD)
"""A rule's values are the studio's own word, so the model may learn from them."""
_LOGGED_BY_STAFF = (
    select(func.sum(TimeLogRow.minutes))
    .where(TimeLogRow.task_id == TaskRow.id, ~TimeLogRow.by_client)
    .scalar_subquery()
)


def request_training(context: Context) -> None:
    """Queue the job that trains a new model."""
    defer(context.session, TRAINING_JOB, lock=TRAINING_JOB)


def is_stale(context: Context) -> bool:
    """Say whether there is no model, or it is a day old and tickets have been completed since."""
    trained_at = context.session.scalar(select(TriageModelRow.trained_at))
    if trained_at is None:
        return True
    news = exists().where(TicketRow.status == Status.COMPLETED, TicketRow.closed_at >= trained_at)
    return trained_at + SHELF_LIFE <= context.now and bool(context.session.scalar(select(news)))


def retrain(context: Context) -> None:
    """Train a new model and store it, if there are enough examples.

    The plan is locked only to store it.
    """
    examples = list(_newest_examples(context.session))[::-1]
    if len(examples) < MIN_EXAMPLES:
        return
    from app.triage.training import train  # scikit-learn takes a second and 100 MB to load.

    if (trained := train(examples)) is None:
        return
    model, accuracy = trained
    row = TriageModelRow(
        trained_at=context.now,
        ticket_count=len(examples),
        skills=model.skills,
        skill_accuracy=accuracy.skill_share,
        estimate_log_error=accuracy.log_error,
        estimate_within_double=accuracy.within_double,
        arrays=model.to_bytes(),
    )
    roster_changed(context)
    context.session.execute(delete(TriageModelRow))
    context.session.add(row)
    context.session.flush()


def _newest_examples(session: Session) -> Iterator[Example]:
    """Yield the latest completed tickets of one task, newest first.

    Values that triage guessed are left out, or the model would learn its own mistakes.
    """
    one_task = select(TaskRow.ticket_id).group_by(TaskRow.ticket_id).having(func.count() == 1)
    rows = session.execute(
        select(
            TicketRow.title,
            TicketRow.client_id,
            func.left(TicketRow.description, DESCRIPTION_CHARACTERS).label("description"),
            TicketRow.labels,
            TicketRow.triage,
            TaskRow.needs,
            TaskRow.estimate_minutes,
            _LOGGED_BY_STAFF.label("logged_minutes"),
        )
        .join_from(TicketRow, TaskRow)
        .where(TicketRow.status == Status.COMPLETED, TicketRow.id.in_(one_task))
        .order_by(TicketRow.created_at.desc(), TicketRow.id.desc())
        .limit(MAX_EXAMPLES)
    )
    for row in rows:
        guessed = {e["field"] for e in row.triage if e["source"] not in _STATED_BY_THE_STUDIO}
        skill = None
        if "skill" not in guessed and len(row.needs) == 1 and row.needs[0]["skill"] != ANY_SKILL:
            skill = row.needs[0]["skill"]
        minutes = row.logged_minutes
        if not minutes and "estimate_minutes" not in guessed:
            minutes = row.estimate_minutes
        if skill or minutes:
            request = TicketText(row.title, str(row.client_id), row.description, tuple(row.labels))
            yield Example(request, skill, minutes)
