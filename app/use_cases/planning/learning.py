"""The hourly job that learns productivity and the spread of estimates from completed tasks."""

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.life_cycle import Status
from app.live_plan.locking.lock import lock_plan, roster_changed
from app.live_plan.saving.replanning import follow_roster
from app.scheduling.forecast.learning import Learned, Record, Spread, learn
from app.schemas.studio import ANY_SKILL
from app.store.tables.history import TimeLogRow
from app.store.tables.roster import ProgrammerRow, StudioRow
from app.store.tables.tickets import TaskRow, TicketRow

MAX_RECORDS = 20_000
SLOWEST, FASTEST = 0.2, 5.0
"""Learned productivity stays within these. Beyond them, it is likelier that estimates and
logs are in different units."""
WORTH_A_CHANGE = 0.05
"""A new productivity moves bookings, so a smaller difference is ignored."""


def learn_from_logs(context: Context) -> None:
    """Store what has been learned, and bring the plan into line with it."""
    history = _history(context.session)
    roster = lock_plan(context).roster
    stated = {
        (str(person.id), skill): values["productivity"]
        for person in roster.programmers.values()
        for skill, values in person.skills.items()
        if values["productivity"]
    }
    stated = {(str(person), ANY_SKILL): 1.0 for person in roster.programmers} | stated
    learned = learn(history, stated)
    changes = [
        {"id": person.id, "learned_productivity": figures}
        for person in roster.programmers.values()
        if person.retired_at is None
        and (figures := _figures(person, learned)) != person.learned_productivity
    ]
    if learned.spread != roster.spread:
        values = {
            "spread": _stored(learned.spread),
            "long_spread": _stored(learned.spread.long),
            "guessed_spread": _stored(learned.spread.guessed),
        }
        context.session.execute(update(StudioRow).values(values))
    if changes:
        context.session.execute(update(ProgrammerRow), changes)
        follow_roster(context, "Productivity was learned from logged time.")
    elif learned.spread != roster.spread:
        roster_changed(context)


def _stored(spread: Spread | None) -> list[float] | None:
    return None if spread is None else list(spread.ratios)


def _figures(person: ProgrammerRow, learned: Learned) -> dict[str, float]:
    """Return the productivities to store for a person, by skill. A figure of 1 is left out."""
    figures = {}
    for skill in person.skills:
        known = person.learned_productivity.get(skill, 1.0)
        found = round(min(max(learned.productivity(str(person.id), skill), SLOWEST), FASTEST), 2)
        figures[skill] = found if abs(found / known - 1) > WORTH_A_CHANGE else known
    return {skill: figure for skill, figure in figures.items() if figure != 1}


def _history(session: Session) -> list[Record]:
    """Return the completed tasks that one person did alone and logged time on, oldest first.

    Only the studio's own time logs count: not a client's, and no start or close, real or presumed.
    """
    who = TimeLogRow.programmer_id
    skill = TaskRow.crew[0]["skill"].astext
    is_guessed = TicketRow.triage.contains([{"field": "estimate_minutes"}])
    logged = func.sum(TimeLogRow.minutes)
    latest = (
        select(func.min(who), skill, TaskRow.estimate_minutes, logged, is_guessed)
        .select_from(TimeLogRow)
        .join(TaskRow)
        .join(TicketRow, TicketRow.id == TaskRow.ticket_id)
        .where(
            TaskRow.status == Status.COMPLETED,
            ~TimeLogRow.by_client,
            func.jsonb_array_length(TaskRow.crew) == 1,
            ~TaskRow.options.has_key("minutes_by_programmer"),
        )
        .group_by(TaskRow.id, TicketRow.id)
        .having(func.min(who) == func.max(who), func.count(who) == func.count())
        .order_by(TaskRow.end.desc().nulls_last(), TaskRow.id.desc())
        .limit(MAX_RECORDS)
    )
    rows = reversed(session.execute(latest).all())
    return [
        Record(str(person), name, estimate / 60, actual / 60, guessed)
        for person, name, estimate, actual, guessed in rows
    ]
