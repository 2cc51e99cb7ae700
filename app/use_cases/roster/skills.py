"""Keeps one stored spelling for each skill, so that everything else can compare names."""

from sqlalchemy import func, select

from app.context import Context
from app.domain.skills import skill_key
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.derived import touch
from app.schemas.studio import ANY_SKILL
from app.store.queries import load_tickets
from app.store.tables.base import Json
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TaskRow, TicketRow


def respell_skills(context: Context, person: ProgrammerRow) -> None:
    """Give a person's skills their colleagues' spelling, and give tasks that of any new skill."""
    session = context.session
    held = select(func.jsonb_object_keys(ProgrammerRow.skills)).distinct()
    others = session.scalars(held.where(ProgrammerRow.id.is_distinct_from(person.id)))
    spellings = {skill_key(name): name for name in (*others, ANY_SKILL)}
    new = {skill_key(name): name for name in person.skills if skill_key(name) not in spellings}
    spellings |= new

    def respelled(by_skill: Json) -> Json:
        return {spellings.get(skill_key(name), name): value for name, value in by_skill.items()}

    person.skills = respelled(person.skills)
    person.learned_productivity = respelled(person.learned_productivity or {})
    if set(new.values()).difference(session.scalars(held)):
        respell_tasks(context, new)


def respell_tasks(context: Context, spellings: dict[str, str]) -> None:
    """Give stored tasks these spellings, which are by `skill_key`."""

    def spelled(name: str) -> str:
        return spellings.get(skill_key(name), name)

    def respelled(entries: list[Json]) -> list[Json]:
        return [entry | {"skill": spelled(entry["skill"])} for entry in entries]

    live = lock_plan(context)
    needed = select(func.jsonb_array_elements(TaskRow.needs).op("->>")("skill")).distinct()
    for name in [each for each in context.session.scalars(needed) if spelled(each) != each]:
        needing = select(TaskRow.ticket_id).where(TaskRow.needs.contains([{"skill": name}]))
        tickets = load_tickets(context.session, TicketRow.id.in_(needing))
        for ticket in tickets:
            for task in ticket.tasks:
                task.needs, task.crew = respelled(task.needs), respelled(task.crew)
                task.pinned_crew = task.pinned_crew and respelled(task.pinned_crew)
            touch(ticket, live)
        live.mirror(tickets)
        context.session.flush()
