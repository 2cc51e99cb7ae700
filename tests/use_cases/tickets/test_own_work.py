from tests.studio import at, crew, span, task
from tests.use_cases.tickets.callers import as_programmer, kinds


def test_a_programmer_works_through_their_list(studio, clock):
    ada, client = as_programmer(studio, studio.programmer()), studio.client()
    first = studio.ticket(client, priority="urgent")
    second = studio.ticket(client)

    work = ada.get("/me/work")["items"]
    assert [(item["ticket_id"], item["start"], item["end"]) for item in work] == [
        (first["id"], at("mon 09:00"), at("mon 10:00")),
        (second["id"], at("mon 10:00"), at("mon 11:00")),
    ]
    assert "higher priority" in work[0]["reason"]

    ada.step(first, "start")
    clock.set("mon 09:30")
    assert ada.step(first, "extend")["planned_finish"] == at("mon 12:00")
    assert studio.read(second)["planned_start"] == at("mon 12:00")
    assert ada.step(first, "break")["status"] == "scheduled"
    clock.set("mon 10:00")
    ada.step(first, "start")
    clock.set("mon 10:45")
    assert ada.get("/me/work")["items"][0]["measured_minutes"] == 30 + 45

    done = ada.step(first, "complete", minutes=75)
    assert (done["tasks"][0]["logged_minutes"], done["tasks"][0]["estimate_minutes"]) == (75, 60)
    assert "under way" not in str(studio.read(first)["explanation"])
    assert [item["ticket_id"] for item in ada.get("/me/work")["items"]] == [second["id"]]


def test_a_programmer_acts_only_on_their_own_work(studio):
    ada_id, ben_id = studio.programmer(), studio.programmer("Ben", ["css"])
    ada, client = as_programmer(studio, ada_id), studio.client()
    bens = f"/tickets/{studio.ticket(client, skill='css')['id']}"
    shared = studio.ticket(client, tasks=[task("look", skill="css"), task("code")])
    ours = f"/tickets/{shared['id']}"
    log = studio.post(f"{bens}/time-logs", minutes=5)

    steps = ("start", "complete", "pause", "resume", "cancel", "reopen", "respond")
    for step in (*steps, "break", "extend", "decline", "take"):
        assert ada.status("POST", f"{bens}/{step}") == 403, step
    assert ada.status("POST", f"{bens}/time-logs", minutes=5) == 403
    assert ada.status("DELETE", f"{bens}/time-logs/{log['id']}") == 403
    assert ada.status("POST", f"{ours}/complete") == 403
    assert ada.status("POST", f"{ours}/tasks/look/start") == 403
    assert ada.status("POST", f"{ours}/start", programmer_id=ben_id) == 403
    assert ada.status("POST", f"{ours}/time-logs", minutes=5, programmer_id=ben_id) == 403
    assert [t["status"] for t in ada.step(shared, "start")["tasks"]] == ["scheduled", "in_progress"]

    studio.request("DELETE", f"/programmers/{ada_id}")
    assert ada.status("GET", "/me/work") == 401


def test_a_programmer_takes_only_unstarted_work_that_they_can_do(studio):
    studio.programmer(skills={"php": {"level": 3}})
    client = studio.client()
    begun, free = studio.ticket(client), studio.ticket(client)
    hard = studio.ticket(client, tasks=[task("a") | {"needs": [{"skill": "php", "level": 3}]}])
    studio.step(begun, "start")
    ben_id = studio.programmer("Ben", calendar_id=_afternoons(studio))
    ben = as_programmer(studio, ben_id)

    assert [item["ticket_id"] for item in ben.get("/me/takeable")["items"]] == [free["id"]]
    assert [ben.status("POST", f"/tickets/{t['id']}/take") for t in (begun, hard)] == [403, 403]
    assert crew(ben.step(free, "take")) == [ben_id]
    assert "taken" in kinds(studio, free)


def test_declined_work_never_comes_back_unless_it_is_pinned(studio):
    ada, ben = studio.programmer(), studio.programmer("Ben", calendar_id=_afternoons(studio))
    ticket = studio.ticket(studio.client())
    assert crew(ticket) == [ada]

    assert crew(as_programmer(studio, ada).step(ticket, "decline")) == [ben]
    assert as_programmer(studio, ben).step(ticket, "decline")["status"] == "unassigned"
    assert studio.pin(ticket, ada)["tasks"][0]["declined_by"] == [ben]


def test_whoever_is_said_to_have_started_has_the_task(studio, api):
    studio.programmer()
    ticket = studio.ticket(studio.client())
    ben, cy = studio.programmer("Ben"), studio.programmer("Cy", ["css"])

    refused = api.post(f"/v1/tickets/{ticket['id']}/start", json={"programmer_id": cy})
    started = studio.step(ticket, "start", programmer_id=ben)

    assert refused.json()["errors"][0]["field"] == "programmer_id"
    assert (started["status"], crew(started)) == ("in_progress", [ben])
    assert span(started) == (at("mon 09:00"), at("mon 10:00"))


def test_hours_follow_a_time_log_that_is_corrected_moved_or_removed(studio):
    studio.programmer()
    first, second = studio.client(), studio.client("Shop")
    ticket = studio.ticket(first)
    logs = f"/tickets/{ticket['id']}/time-logs"
    log = studio.post(logs, minutes=1200, note="Typo")
    studio.step(ticket, "complete")

    def hours():
        return [studio.get(f"/clients/{each}/hours")["logged"] for each in (first, second)]

    assert studio.patch(f"{logs}/{log['id']}", minutes=120) == log | {"minutes": 120}
    assert (hours(), studio.read(ticket)["tasks"][0]["logged_minutes"]) == ([2, 0], 120)
    studio.patch(f"/tickets/{ticket['id']}", client_id=second)
    assert hours() == [0, 2]
    studio.request("DELETE", f"{logs}/{log['id']}")
    assert (hours(), studio.read(ticket)["tasks"][0]["logged_minutes"]) == ([0, 0], 0)
    assert studio.history(ticket)[-1]["details"]["minutes"] == 120


def _afternoons(studio):
    hours = {"mon": [["13:00", "17:00"]]}
    return studio.post("/calendars", name="Afternoons", timezone="UTC", hours=hours)["id"]
