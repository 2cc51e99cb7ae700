"""A skill is one skill, whatever its case or spacing."""

import json
from contextlib import closing

from sqlalchemy import text

from app.store.database import Database
from app.store.migrate import upgrade
from tests.studio import crew, task


def skills_of(ticket):
    return [need["skill"] for each in ticket["tasks"] for need in each["needs"]]


def test_every_spelling_becomes_the_one_that_the_studio_has(studio):
    ada = studio.programmer(skills=["Node JS"])
    bo = studio.programmer("Bo", {"nodejs": {"level": 2}, " NODE  js": {"cost_per_hour": 40}})
    [(name, skill)] = studio.get(f"/programmers/{bo}")["skills"].items()
    assert (name, skill["level"], skill["cost_per_hour"]) == ("Node JS", 2, 40)

    client = studio.client(default_skill="NODEJS")
    studio.post("/triage-rules", name="Packages", keywords=["npm"], skill="node js")
    tickets = [
        studio.ticket(client, skill="nodeJS"),
        studio.ticket(client, tasks=[task("build", skill="NODE JS")]),
        studio.post("/tickets", client_id=client, title="By the client's default"),
        studio.post("/tickets", client_id=client, title="Update npm"),
    ]
    for ticket in tickets:
        assert (ticket["status"], skills_of(ticket)) == ("scheduled", ["Node JS"])

    path = f"/tickets/{tickets[0]['id']}"
    assert skills_of(studio.patch(path, skill="node JS")) == ["Node JS"]
    seat = {"programmer_id": ada, "skill": "nodejs"}
    assert crew(studio.request("PUT", f"{path}/tasks/main/pin", {"crew": [seat]})) == [ada]


def test_a_waiting_ticket_goes_to_a_newcomer_who_spells_its_skill_otherwise(studio):
    waiting = studio.ticket(studio.client(), skill="PHP")
    ada = studio.programmer(skills=["php"])
    assert (crew(studio.read(waiting)), skills_of(studio.read(waiting))) == ([ada], ["php"])


def test_respelling_a_skill_keeps_its_bookings(studio):
    ada = studio.programmer(skills=["php"])
    ticket = studio.step(studio.ticket(studio.client()), "start")
    before = studio.bookings()
    studio.patch(f"/programmers/{ada}", skills={"PHP": {}})
    ticket = studio.read(ticket)
    assert (ticket["status"], skills_of(ticket), studio.bookings()) == (
        "in_progress",
        ["PHP"],
        before,
    )


def test_two_spellings_in_one_task_are_never_two_skills(studio, api):
    studio.programmer()
    pair = task("pair") | {"needs": [{"skill": "php"}, {"skill": "PHP"}]}
    answer = api.post(
        "/v1/tickets", json={"client_id": studio.client(), "title": "A", "tasks": [pair]}
    )
    assert (answer.status_code, "needs" in answer.text) == (422, True)


def test_an_upgrade_loses_nothing_of_somebody_who_had_two_spellings(empty_database_url):
    unstated = {"productivity": None, "cost_per_hour": 0, "risk": 0, "performance": 1}
    skills = {"PHP": unstated | {"level": 1, "cost_per_hour": 40}, "php": unstated | {"level": 3}}
    add_programmer = text(
        "INSERT INTO programmers (name, version, skills, comfort, learned_productivity)"
        """ VALUES ('Ada', 1, :skills, '{}', '{"php": 1.5}')"""
    )
    with closing(Database(empty_database_url)) as database, database.engine.begin() as connection:
        upgrade(connection, "0007")
        connection.execute(add_programmer, {"skills": json.dumps(skills)})

        upgrade(connection)

        found = connection.execute(text("SELECT skills, learned_productivity FROM programmers"))
        assert found.all() == [
            ({"PHP": unstated | {"level": 3, "cost_per_hour": 40}}, {"PHP": 1.5})
        ]
