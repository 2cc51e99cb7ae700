"""Guesses a ticket's skill from who has worked for its client, and on what."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.domain.life_cycle import Status
from app.live_plan.loading.roster import Roster
from app.store.tables.tickets import TaskRow, TicketRow

RECENT_TASKS = 20
"""So many of a client's latest tasks are looked at."""


class UsualSkill(NamedTuple):
    """The skill that a client's work usually needs, and the evidence as a sentence."""

    skill: str
    reason: str


def usual_skill(
    session: Session, roster: Roster, client_id: int, on_offer: Collection[str]
) -> UsualSkill | None:
    """Return the skill that the client's tasks needed most often, or else that of their people.

    Their people are the programmers whom they prefer, and those who have worked for them.
    """
    latest = (
        select(TaskRow.needs, TaskRow.crew, TaskRow.status, TicketRow.triage)
        .join(TicketRow)
        .where(TicketRow.client_id == client_id, TaskRow.status != Status.CANCELLED)
        .order_by(TaskRow.id.desc())
        .limit(RECENT_TASKS)
    )
    needed: Counter[str] = Counter()
    people = list(roster.clients[client_id].preferred_programmer_ids)
    for task in session.execute(latest):
        # Counting these guesses as evidence would let the first one decide for ever.
        if not any(entry["source"] == "client_history" for entry in task.triage):
            needed.update(need["skill"] for need in task.needs if need["skill"] in on_offer)
        if task.status in (Status.IN_PROGRESS, Status.COMPLETED):
            people += [seat["programmer_id"] for seat in task.crew]
    if needed:
        [(skill, _)] = needed.most_common(1)
        return UsualSkill(skill, f"This client's recent tickets mostly needed {skill}.")
    return _skill_of_people(roster, people)


def _skill_of_people(roster: Roster, programmer_ids: list[int]) -> UsualSkill | None:
    """Return the skill in which these people's levels add up to most. Somebody may count twice."""
    levels: Counter[str] = Counter()
    for programmer_id in programmer_ids:
        person = roster.programmers[programmer_id]
        if person.retired_at is None:
            levels.update({name: skill["level"] for name, skill in sorted(person.skills.items())})
    if not levels:
        return None
    [(skill, _)] = levels.most_common(1)
    return UsualSkill(skill, f"The people who work for this client are strongest in {skill}.")
