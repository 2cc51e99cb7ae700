"""A skill is one skill, whatever its case or spacing."""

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
