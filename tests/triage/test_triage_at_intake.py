import subprocess
import sys
from datetime import timedelta

import pytest

from app.worker.triage import train_if_stale
from tests.studio import at, crew

WORK = {"php": ("Checkout fails", 240), "css": ("Wrong font", 30)}


def raw_ticket(studio, client, title, **fields):
    return studio.post("/tickets", client_id=client, title=title, **fields)


def filled(ticket):
    return {e["field"]: (e["value"], e["source"]) for e in ticket["explanation"]["filled_in"]}


def finish_work(studio, client, count, stated=True):
    for number in range(count):
        skill = list(WORK)[number % 2]
        title, minutes = WORK[skill]
        work = {"skill": skill, "estimate_minutes": minutes} if stated else {}
        studio.step(raw_ticket(studio, client, title, **work), "complete")


def test_each_value_comes_from_the_strongest_source_that_has_one(studio):
    studio.programmer(skills=("php", "css", "sql"))
    client = studio.client(default_skill="sql")
    studio.post("/triage-rules", name="Shop", keywords=["cart"], skill="php", estimate_minutes=45)
    studio.post("/triage-rules", name="Looks", labels=["design"], skill="css")

    assert filled(raw_ticket(studio, client, "Cart is ugly", labels=["Design"])) == {
        "skill": ("css", "label"),
        "estimate_minutes": (45, "keyword"),
    }
    assert filled(raw_ticket(studio, client, "Something else")) == {
        "skill": ("sql", "client_default"),
        "estimate_minutes": (60, "studio_default"),
    }
    assert filled(raw_ticket(studio, client, "Cart", skill="sql", estimate_minutes=15)) == {}


def test_a_changed_or_retired_rule_applies_to_the_next_ticket(studio):
    client = studio.client()
    rule = studio.post("/triage-rules", name="Shop", keywords=["cart"], skill="php")
    assert filled(raw_ticket(studio, client, "Cart"))["skill"] == ("php", "keyword")
    studio.patch(f"/triage-rules/{rule['id']}", skill="sql")
    assert filled(raw_ticket(studio, client, "Cart"))["skill"] == ("sql", "keyword")
    studio.request("DELETE", f"/triage-rules/{rule['id']}")
    assert filled(raw_ticket(studio, client, "Cart"))["skill"] == ("any", "studio_default")


@pytest.mark.parametrize(
    ("rule", "field"),
    [
        ({"skill": "php"}, "keywords"),
        ({"keywords": ["cart"]}, "skill"),
        ({"keywords": ["?!"], "skill": "php"}, "keywords.0"),
        ({"keywords": ["cart"], "skill": "php", "client_id": 99}, "client_id"),
    ],
)
def test_a_rule_that_could_do_nothing_is_refused(api, rule, field):
    answer = api.post("/v1/triage-rules", json={"name": "Idle", **rule})
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)


def test_finished_tickets_teach_triage_and_a_correction_replans(studio):
    ada, bob = studio.programmer("Ada", ["php"]), studio.programmer("Bob", ["css"])
    client = studio.client()
    finish_work(studio, client, 30)
    assert studio.post("/triage-model")["trained_at"] is None
    studio.run_jobs()
    assert studio.get("/triage-model")["skills"] == ["css", "php"]

    ticket = raw_ticket(studio, client, "The checkout fails again")
    skill, estimate = ticket["explanation"]["filled_in"]
    assert (skill["value"], skill["source"], crew(ticket)) == ("php", "history", [ada])
    assert 0.5 < skill["confidence"] <= 1
    assert 120 < estimate["value"] <= 250

    ticket = studio.patch(f"/tickets/{ticket['id']}", skill="css", estimate_minutes=30)
    assert (crew(ticket), ticket["planned_finish"]) == ([bob], at("mon 09:30"))
    assert filled(ticket) == {}


def test_triage_does_not_learn_from_its_own_guesses(studio):
    studio.programmer()
    finish_work(studio, studio.client(default_skill="php"), 30, stated=False)
    train_if_stale(studio.service)
    assert studio.get("/triage-model")["trained_at"] is None


def test_the_model_is_renewed_once_a_day_if_more_work_was_finished(studio):
    studio.programmer(skills=list(WORK))
    client = studio.client()
    finish_work(studio, client, 30)
    train_if_stale(studio.service)
    finish_work(studio, client, 2)
    train_if_stale(studio.service)
    assert studio.get("/triage-model")["ticket_count"] == 30
    studio.clock.now += timedelta(days=1)
    train_if_stale(studio.service)
    assert studio.get("/triage-model")["ticket_count"] == 32


def test_an_api_process_loads_neither_the_trainer_nor_the_workbook_reader():
    script = "import sys, app.web.application; print({'sklearn', 'openpyxl'} & set(sys.modules))"
    found = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert found.stdout.strip() == "set()"
