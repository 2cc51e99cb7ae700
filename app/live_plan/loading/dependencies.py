"""This module works out what stored work must wait for, and who may not do it."""

from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar

from sqlalchemy import literal_column, select
from sqlalchemy.orm import Session

from app.domain.life_cycle import Status
from app.store.tables.tickets import TaskRow, TicketRow

HAS_BLOCKERS = TicketRow.blocked_by != literal_column("'[]'::jsonb")
"""Spelt exactly as the condition of the index, so that Postgres uses that."""

Name = TypeVar("Name", int, str)


def through_cancelled(
    predecessors: Iterable[Name], cancelled: Mapping[Name, Collection[Name]]
) -> list[Name]:
    """List the predecessors, and whatever the cancelled ones among them had waited for.

    `cancelled` gives the predecessors of each cancelled task or ticket. So if the review between a
    build and a deployment is cancelled, the deployment still follows the build.
    """
    found = list(dict.fromkeys(predecessors))
    seen = set(found)
    for name in found:  # The list grows while it is read.
        earlier = sorted(set(cancelled.get(name, ())) - seen)
        found += earlier
        seen.update(earlier)
    return found


def earlier_keys(ticket: TicketRow, tasks: Iterable[TaskRow]) -> dict[str, list[str]]:
    """Return, by key, the keys of the ticket's tasks that each of these tasks must follow."""
    cancelled = {each.key: each.after for each in ticket.tasks if each.status is Status.CANCELLED}
    return {task.key: through_cancelled(task.after, cancelled) for task in tasks}


def load_cancelled_links(session: Session) -> dict[int, list[int]]:
    """Return the `blocked_by` of each cancelled ticket that has one, by the ticket's id."""
    query = select(TicketRow.id, TicketRow.blocked_by).where(HAS_BLOCKERS)
    return dict(iter(session.execute(query.filter_by(status=Status.CANCELLED))))


def kept_apart_from(ticket: TicketRow, task: TaskRow) -> list[TaskRow]:
    """List the ticket's tasks that may share nobody with this one, whichever has the `not_by`."""
    named = task.options.get("not_by", ())
    return [
        other
        for other in ticket.tasks
        if other.key in named or task.key in other.options.get("not_by", ())
    ]


def barred_people(ticket: TicketRow, task: TaskRow) -> dict[int, str]:
    """Return who may not do a task because of `not_by`, each with the key of the task to blame.

    They are the people who have done, have begun or are pinned to the other task. Somebody who is
    merely booked for it is not barred, because the dispatcher can give that task to another.
    """
    barred = {}
    for other in kept_apart_from(ticket, task):
        if other.status is Status.CANCELLED:
            continue
        seats = other.pinned_crew or []
        if other.status is Status.COMPLETED or other.started_at is not None:
            seats = [*seats, *other.crew]
        for seat in seats:
            barred[seat["programmer_id"]] = other.key
    return barred
