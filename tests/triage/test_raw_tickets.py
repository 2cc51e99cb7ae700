"""Tickets that are one sentence, in a studio with no rules and no history."""

import pytest

from app.triage.skill_names import SkillNames
from tests.studio import at, crew, task
from tests.triage.test_triage_at_intake import filled, finish_work, raw_ticket

SKILLS = ("PHP", "Laravel", "WordPress", "Node.js", "go", "C#", "css", "devops", "Ruby on Rails")


@pytest.mark.parametrize(
    ("text", "skill"),
    [
        ("Laravel queue is stuck", "Laravel"),
        ("PHP error in the laravel app", "Laravel"),
        ("WooCommerce checkout fails", "WordPress"),
        ("Cannot open wp-admin", "WordPress"),
        ("Drupal update", "PHP"),
        ("nodejs worker crashes", "Node.js"),
        ("Upgrade Rails", "Ruby on Rails"),
        ("The C# importer", "C#"),
        ("SSL certificate expired", "devops"),
        ("The Go service leaks memory", "go"),
        ("Go ahead, and go live on Friday", None),
        ("Access to the success page", None),
        ("Django admin is slow", None),
        ("", None),
    ],
)
def test_a_text_points_to_the_most_specific_skill_that_the_studio_has(text, skill):
    mention = SkillNames(SKILLS).in_text(text)
    assert (mention and mention.skill) == skill


def test_a_ticket_that_names_laravel_goes_to_somebody_who_has_it(studio):
    studio.programmer("Junior", {"wordpress": {"cost_per_hour": 10}})
    senior = studio.programmer("Senior", {"laravel": {"cost_per_hour": 90}})

    ticket = raw_ticket(studio, studio.client(default_skill="wordpress"), "Laravel API gives 500")

    assert (crew(ticket), filled(ticket)["skill"]) == ([senior], ("laravel", "skill_name"))


def test_a_vague_ticket_takes_the_skill_of_its_clients_work_or_people(studio):
    studio.programmer("Junior", ["css"])
    ada = studio.programmer("Ada", {"css": {"level": 1}, "php": {"level": 3}})
    known, preferring = studio.client(), studio.client("Mill", preferred_programmer_ids=[ada])
    studio.ticket(known, skill="css")

    guesses = [
        filled(raw_ticket(studio, client, "It is broken"))["skill"]
        for client in (known, preferring, studio.client("New"))
    ]

    assert guesses == [
        ("css", "client_history"),
        ("php", "client_history"),
        ("any", "studio_default"),
    ]


def test_a_rough_guess_is_booked_with_no_date_until_its_programmer_sizes_it(studio):
    ada, bob = studio.programmer("Ada"), studio.programmer("Bob")
    ticket = raw_ticket(studio, studio.client(), "Can we add a members area with logins?")
    [own] = crew(ticket)
    path, size = f"/v1/tickets/{ticket['id']}/size", {"estimate_minutes": 960}

    assert (ticket["status"], ticket["needs_sizing"]) == ("scheduled", True)
    assert ticket["promised_date"] is None
    colleague = studio.key("programmer", programmer_id=ada + bob - own)
    assert studio.api.post(path, json=size, headers=colleague).status_code == 403
    key = studio.key("programmer", programmer_id=own)
    sized = studio.api.post(path, json=size, headers=key).json()
    assert (sized["needs_sizing"], sized["planned_finish"]) == (False, at("tue 17:00"))
    assert "2026-03-03" < sized["promised_date"] == sized["safe_finish"][:10]
    assert studio.api.post(path, json=size, headers=key).status_code == 409
    undone = studio.step(ticket, "undo")
    assert (undone["needs_sizing"], undone["promised_date"]) == (True, None)


def test_confirming_the_guess_sizes_a_ticket_too(studio):
    studio.programmer()
    ticket = raw_ticket(studio, studio.client(), "Typo")
    sized = studio.patch(f"/tickets/{ticket['id']}", estimate_minutes=60)
    assert (sized["needs_sizing"], sized["promised_date"]) == (False, "2026-03-02")


def test_only_a_rough_guess_needs_sizing(studio):
    studio.programmer(skills=("php", "css"))
    plain, usual = studio.client(), studio.client("Mill", default_estimate_minutes=90)
    studio.post("/triage-rules", name="Shop", keywords=["cart"], estimate_minutes=45)
    finish_work(studio, plain, 30)
    studio.post("/triage-model")
    studio.run_jobs()
    cases = {
        (plain, "Cart is empty"): False,
        (plain, "Wrong font"): False,
        (plain, "Could you build a booking system?"): True,
        (usual, "Wrong price"): False,
        (usual, "Redesign of the shop"): True,
    }
    assert {case: raw_ticket(studio, *case)["needs_sizing"] for case in cases} == cases


def test_a_rule_gives_a_ticket_parts_and_a_reviewer_who_did_not_build_it(studio):
    studio.programmer("Ada"), studio.programmer("Bob")
    parts = [task("dev", 90, "any"), task("review", 30, "any", after=["dev"], not_by=["dev"])]
    studio.post("/triage-rules", name="Reviewed", labels=["change"], tasks=parts)
    client = studio.client()

    as_listed = raw_ticket(studio, client, "PHP upgrade", labels=["change"])
    scaled = raw_ticket(studio, client, "Upgrade", labels=["change"], estimate_minutes=240)

    def work(ticket):
        return [(each["key"], each["estimate_minutes"]) for each in ticket["tasks"]]

    assert work(as_listed) == [("dev", 90), ("review", 30)]
    assert work(scaled) == [("dev", 180), ("review", 60)]
    assert [each["needs"][0]["skill"] for each in as_listed["tasks"]] == ["php", "php"]
    assert crew(as_listed, 0) != crew(as_listed, 1)
    assert not as_listed["needs_sizing"]
