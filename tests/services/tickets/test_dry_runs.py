import re

from tests.studio import at
from tests.system.examples import documented_examples

TRY = {"params": {"dry_run": "true"}}


def test_a_dry_run_says_what_would_move_and_stores_nothing(studio, api):
    ada, client = studio.programmer(), studio.client_with_sla(normal=240)
    ticket = studio.ticket(client)
    path = f"/tickets/{ticket['id']}"
    pin = {"crew": [{"programmer_id": ada}], "start": at("mon 11:00")}
    leave = {"start": "2026-03-02", "end": "2026-03-03"}

    def stored():
        places = (path, f"{path}/history", "/programmers", f"/programmers/{ada}/absences")
        return [studio.get(each) for each in (*places, "/schedule")]

    before = stored()
    for method, where, body, finish, is_late in [
        ("POST", f"/programmers/{ada}/absences", leave, at("wed 10:00"), True),
        ("PUT", f"{path}/tasks/main/pin", pin, at("mon 12:00"), False),
        ("PATCH", path, {"estimate_minutes": 300}, at("mon 14:00"), True),
        ("PATCH", f"/programmers/{ada}", {"skills": {"css": {}}}, None, True),
        ("DELETE", f"/programmers/{ada}", None, None, True),
    ]:
        response = api.request(method, f"/v1{where}", json=body, **TRY)
        assert response.status_code == 200, response.text
        (moved,) = response.json()["moved"]
        assert (moved["ticket_id"], moved["planned_finish"]) == (ticket["id"], finish), where
        assert moved["tasks"][0]["before"]["start"] == at("mon 09:00")
        assert response.json()["late"] == [ticket["id"]] * is_late
        assert stored() == before
    assert studio.ticket(client)["planned_start"] == at("mon 10:00")


def test_every_write_that_cannot_be_tried_out_refuses_a_dry_run(studio, api):
    programmer = studio.key("programmer", programmer_id=studio.programmer())
    ticket = studio.ticket(studio.client())
    spec, refusals = api.get("/openapi.json").json(), {}

    for name, (method, url, body) in documented_examples(spec).items():
        parameters = spec["paths"][name.split()[1]][method].get("parameters", ())
        if method != "get" and "dry_run" not in [each["name"] for each in parameters]:
            answer = api.request(method, url, json=body, **TRY)
            if answer.status_code == 403:
                answer = api.request(method, url, json=body, headers=programmer, **TRY)
            refusals[name] = [error["field"] for error in answer.json().get("errors", ())]

    assert len(refusals) > 60
    assert {name: fields for name, fields in refusals.items() if fields != ["dry_run"]} == {}
    assert [each["version"] for each in studio.get("/tickets")["items"]] == [ticket["version"]]


def test_a_choice_that_delays_a_ticket_badly_is_warned_of_while_it_does(studio):
    ada, ben = studio.programmer(), studio.programmer("Ben")
    studio.post(f"/programmers/{ben}/absences", start="2026-03-02", end="2026-03-20")
    ticket = studio.ticket(studio.client())

    assert studio.pin(ticket, ada, start=at("mon 15:00"))["warnings"] == []
    (warning,) = studio.pin(ticket, ben)["warnings"]
    assert re.match("Giving it to Ben .* Mon 02 Mar 2026 16:00", warning)
    assert studio.pin(ticket, ada)["warnings"] == []
