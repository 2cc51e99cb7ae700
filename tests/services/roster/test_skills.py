"""A skill is one skill, whatever its case or spacing."""

from contextlib import closing
from dataclasses import replace
from runpy import run_path

from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import text

from app.live_plan.replanning import follow_roster
from app.store.database import Database
from tests.studio import crew, span


def skills(studio, programmer_id):
    return studio.get(f"/programmers/{programmer_id}")["skills"]


def test_spellings_of_a_skill_are_one_skill(studio):
    client = studio.client()
    early = studio.ticket(client, skill="node  js")
    ada = studio.programmer(skills={"PHP": {"cost_per_hour": 50}, "php": {"level": 3}})
    bo = studio.programmer("Bo", ["php", "NodeJS"])
    assert (list(skills(studio, ada)), sorted(skills(studio, bo))) == (["PHP"], ["NodeJS", "PHP"])
    assert skills(studio, ada)["PHP"].items() >= {"level": 3, "cost_per_hour": 50}.items()
    assert crew(studio.read(early)) == [bo]
    assert [studio.ticket(client, skill=name)["status"] for name in ("pHp", "Any")] == [
        "scheduled"
    ] * 2

    studio.step(early, "start")
    studio.patch(f"/programmers/{bo}", skills={"Node JS": {}})
    renamed = studio.read(early)
    assert (renamed["status"], renamed["tasks"][0]["crew"][0]["skill"]) == (
        "in_progress",
        "Node JS",
    )


def test_a_stored_studio_with_both_spellings_loses_nothing(studio, database_url):
    """Placeholders get past today's rules, and are then given the spellings that once could be."""
    ada = studio.programmer(skills={"php": {"cost_per_hour": 50}, "second": {"level": 3}})
    bo = studio.programmer("Bo", {"second": {"level": 2}})
    cy, client = studio.programmer("Cy", ["third"]), studio.client()
    both = [{"skill": "php"}, {"skill": "third"}]
    pair = studio.ticket(client, tasks=[{"key": "pair", "estimate_minutes": 60, "needs": both}])
    pinned = studio.pin(studio.ticket(client, skill="second"), bo)
    migration = run_path("migrations/versions/0011_calendars.py")
    with studio.service.transaction() as context:
        for place in ("programmers.skills", "tasks.needs", "tasks.crew", "tasks.pinned_crew"):
            table, column = place.split(".")
            spelled = f"replace(replace({column}::text, 'second', 'PHP'), 'third', 'P hp')"
            context.session.execute(text(f"UPDATE {table} SET {column} = {spelled}::jsonb"))
        with Operations.context(MigrationContext.configure(context.session.connection())):
            migration["unify_skills"]()

    found = [skills(studio, who) for who in (ada, bo, cy)]
    assert [list(each) for each in found] == [["PHP"]] * 3
    assert [(s["PHP"]["level"], s["PHP"]["cost_per_hour"]) for s in found] == [
        (3, 50),
        (2, 0),
        (1, 0),
    ]
    with (
        closing(Database(database_url)) as restarted,
        replace(studio.service, database=restarted).transaction() as context,
    ):
        follow_roster(context, "The service was upgraded.")
    for before in (pair, pinned):
        after = studio.read(before)
        assert (span(after), sorted(crew(after))) == (span(before), sorted(crew(before)))
    assert studio.read(pair)["tasks"][0]["needs"] == [{"skill": "PHP", "level": 1, "count": 2}]
