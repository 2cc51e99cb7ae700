"""Add rotas, repeating absences, on call, busy feeds and recurring tickets; unify skills."""

import unicodedata
from collections import Counter
from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0010"
down_revision = "0009"

TIME = sa.DateTime(timezone=True)
JSON = JSONB(none_as_null=True)


def upgrade() -> None:
    extend_roster()
    create_working_time()
    create_recurring_tickets()
    unify_skills()


def extend_roster() -> None:
    op.add_column("calendars", sa.Column("date_hours", JSONB, nullable=False, server_default="{}"))
    op.add_column("calendars", sa.Column("other_weeks", JSONB, nullable=False, server_default="[]"))
    op.add_column("calendars", sa.Column("first_week", sa.Text))
    op.add_column("programmers", sa.Column("first_day", sa.Text))
    op.add_column("programmers", sa.Column("last_day", sa.Text))
    op.add_column("programmers", sa.Column("on_call", JSONB, nullable=False, server_default="[]"))
    op.add_column("absences", sa.Column("team_id", sa.Integer, sa.ForeignKey("teams.id")))
    op.add_column("absences", sa.Column("repeat", sa.Text))
    op.alter_column("absences", "programmer_id", nullable=True)
    op.create_check_constraint("one_owner", "absences", "num_nonnulls(programmer_id, team_id) = 1")


def create_working_time() -> None:
    op.create_table(
        "busy_feeds",
        sa.Column("programmer_id", sa.Integer, sa.ForeignKey("programmers.id"), primary_key=True),
        *required(sa.Text, "url", "busy"),
        *required(TIME, "read_at", "tried_at"),
        sa.Column("error", sa.Text),
    )
    op.create_table(
        "call_outs",
        sa.Column("id", sa.Integer, primary_key=True),
        ticket_reference(),
        *required(sa.Text, "task_key"),
        *required(JSONB, "crew", "windows"),
        sa.Column("start", TIME),
        sa.Column("end", TIME, nullable=False, index=True),
    )


def create_recurring_tickets() -> None:
    op.create_table(
        "recurring_tickets",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("client_id", sa.Integer, sa.ForeignKey("clients.id"), nullable=False),
        *required(sa.Integer, "version", "days_ahead"),
        *required(sa.Text, "name", "description", "priority", "start", "repeat"),
        *required(ARRAY(sa.Text), "labels"),
        sa.Column("skill", sa.Text),
        sa.Column("estimate_minutes", sa.Integer),
        sa.Column("tasks", JSONB),
        sa.Column("made_until", TIME),
        sa.Column("error", sa.Text),
        sa.Column("retired_at", TIME),
    )
    series = sa.ForeignKey("recurring_tickets.id")
    op.create_table(
        "occurrences",
        sa.Column("recurring_ticket_id", sa.Integer, series, primary_key=True),
        sa.Column("at", TIME, primary_key=True),
        ticket_reference(),
        *required(sa.Text, "made_from"),
    )


def required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def ticket_reference() -> sa.Column[Any]:
    ticket = sa.ForeignKey("tickets.id", ondelete="CASCADE")
    return sa.Column("ticket_id", sa.Integer, ticket, nullable=False, index=True)


def unify_skills() -> None:
    """Give each skill the spelling that most programmers have, or else the earliest."""
    connection = op.get_bind()
    people = table("programmers", "skills", "learned_productivity")
    rows = connection.execute(sa.select(people).order_by(people.c.id)).all()
    counts = Counter(name for row in rows for name in row.skills)
    spellings = {"any": "any"}
    for name, _ in counts.most_common():
        spellings.setdefault(key(name), name)

    def spelled(name: str) -> str:
        return spellings.get(key(name), name)

    for row in rows:
        skills, learned = {}, {}
        for name in sorted(row.skills, key=lambda name: -row.skills[name]["level"]):
            skills[spelled(name)] = filled(skills.get(spelled(name)), row.skills[name])
            if name in row.learned_productivity:
                learned.setdefault(spelled(name), row.learned_productivity[name])
        if skills != row.skills:
            change = people.update().where(people.c.id == row.id)
            connection.execute(change.values(skills=skills, learned_productivity=learned))

    named = "SELECT DISTINCT jsonb_array_elements(needs || crew) ->> 'skill' FROM tasks"
    tasks = table("tasks", "needs", "crew", "pinned_crew")
    for name in [n for n in connection.scalars(sa.text(named)) if spelled(n) != n]:
        has_it = tasks.c.needs.concat(tasks.c.crew).contains([{"skill": name}])
        for row in connection.execute(sa.select(tasks).where(has_it)).all():
            needs, crew, pinned = (
                entries and [entry | {"skill": spelled(entry["skill"])} for entry in entries]
                for entries in (row.needs, row.crew, row.pinned_crew)
            )
            change = tasks.update().where(tasks.c.id == row.id)
            connection.execute(change.values(needs=joined(needs), crew=crew, pinned_crew=pinned))


def table(name: str, *json_columns: str) -> sa.TableClause:
    return sa.table(name, sa.column("id"), *(sa.column(each, JSON) for each in json_columns))


def key(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def filled(higher: dict[str, Any] | None, lower: dict[str, Any]) -> dict[str, Any]:
    """One person's two entries: the higher level's, with what only the other one states."""
    unstated = {"productivity": None, "cost_per_hour": 0, "risk": 0, "performance": 1}
    return lower | {name: v for name, v in (higher or {}).items() if v != unstated.get(name)}


def joined(needs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Two needs for one skill keep their seats, at the lower level, so that their crew stays."""
    by_skill: dict[str, dict[str, Any]] = {}
    for need in needs:
        if (first := by_skill.setdefault(need["skill"], need)) is not need:
            first["count"] += need["count"]
            first["level"] = min(first["level"], need["level"])
    return list(by_skill.values())
