"""The set-up, and the forms that are derived from the request schemas."""

import pytest

from app.web.board.forms import notation
from tests.integrations import senders
from tests.studio import at, crew, span, task

WEEK = {"mon": [["09:00", "12:30"], ["22:00", "02:00"]]}
RICH = {
    ("/settings/hours/1", "/calendars"): {
        **{"timezone": "Etc/GMT+3", "hours": WEEK, "country": "DE", "subdivision": "BE"},
        **{"holidays": ["2026-12-24"], "date_hours": {"2026-12-23": []}},
        **{"other_weeks": [{}, WEEK], "first_week": "2026-03-02"},
    },
    ("/settings/teams/1", "/teams"): {
        "targets": [{"start": "2026-03-02T09:00:30Z", "end": at("fri 17:00"), "percent": 62.5}],
        "resources": [{"name": "staging", "capacity": 2}],
    },
    ("/settings/people/2", "/programmers"): {
        **{"skills": {"node.js": {"level": 3, "productivity": 1.25}}, "comfort": {"1": 0.5}},
        **{"team_id": 1, "on_call": [{}], "last_day": "2030-01-01"},
    },
    ("/settings/clients/1", "/clients"): {
        **{"sla": {"urgent": {"resolution_minutes": 95}, "low": {}}, "monthly_hours": 0},
        **{"preferred_programmer_ids": [1], "organizations": ['Crumb, "Co"', "Bakery"]},
    },
    ("/settings/triage/1", "/triage-rules"): {"keywords": ["shopping cart"], "skill": "php"},
    ("/settings/recurring/1", "/recurring-tickets"): {
        **{"client_id": 1, "start": "2027-01-04T10:30:00Z", "repeat": "FREQ=MONTHLY;BYDAY=1MO"},
        "tasks": [task("update"), task("wait", skill=None, after=["update"])],
    },
    ("/settings/connections/1", "/connections"): {
        **{"preset": "github", "api": {"token": "ghp_secret", "catch_up": False}},
        "mapping": {"priorities": {"p1": "critical"}, "programmers": {"ada": 1}},
    },
}


def test_a_form_changes_only_what_was_edited(studio, manager):
    studio.programmer()
    for (form, route), fields in RICH.items():
        path = f"{route}/{studio.post(route, name='Old', **fields)['id']}"
        before = studio.get(path)

        manager.press(manager.open(form), "Save", name="New")

        assert studio.get(path) == before | {"name": "New", "version": 2}
        assert "ghp_secret" not in manager.http.get(form).text


def test_typed_values_reach_the_api_and_emptied_ones_go_back_to_their_defaults(studio, manager):
    studio.programmer()
    typed = {"name": "Bakery", "sla.urgent.response_minutes": "1.5 h", "penalty_per_hour": "20"}
    typed |= {"email_domains": "a.example, b.example", "preferred_programmer_ids.1": "on"}
    form = manager.open("/settings/clients/new")

    refused = manager.press(form, "Add", 422, **typed | {"sla.low.warn_minutes": "soon"})
    assert refused.one("#refusal").text.startswith(
        "SLA, Low, Warn ahead by: “soon” is not a duration"
    )
    page = manager.press(refused, "Add", **{"sla.low.warn_minutes": ""})
    client = studio.get("/clients/1")
    assert client["sla"]["urgent"]["response_minutes"] == 90
    assert (client["email_domains"], client["preferred_programmer_ids"]) == (
        ["a.example", "b.example"],
        [1],
    )

    assert "Name: is needed" in manager.press(page, "Save", 422, name="").text
    manager.press(page, "Save", penalty_per_hour="", email_domains="")
    assert studio.get("/clients/1") == client | {
        "penalty_per_hour": 0,
        "email_domains": [],
        "version": 2,
    }
    assert "changed while you were looking" in manager.press(page, "Save", 412, name="Late").text

    manager.press(manager.open("/settings/studio"), "Save", nightly_hour="")
    assert studio.get("/studio")["nightly_hour"] is None


def test_rows_are_added_and_changed_whole(studio, manager):
    studio.programmer()
    tasks = [task("build", max_crew=2), task("dns", skill=None, after=["build"])]
    before = studio.ticket(studio.client(), tasks=tasks)["tasks"]

    on_call = {"on_call.0.value.priority": "critical"}
    manager.press(manager.open("/settings/people/1"), "Save", **on_call)
    longer = {"tasks.1.value.estimate_minutes": "2 h"}
    manager.press(manager.press(manager.open("/tickets/1/edit"), "Save", **longer), "Save")

    assert studio.get("/programmers/1")["on_call"] == [
        {"priority": "critical", "calendar_id": None}
    ]
    build, dns = studio.get("/tickets/1")["tasks"]
    assert build == before[0]
    assert (dns["estimate_minutes"], dns["needs"], dns["after"]) == (120, [], ["build"])


def test_a_change_that_moves_work_is_previewed_and_so_is_retiring(studio, manager):
    ada, bo = studio.programmer("Ada"), studio.programmer("Bo")
    ticket = studio.ticket(studio.client())

    preview = manager.press(manager.open("/settings/people/1"), "Save", **{"skills.0.key": "css"})
    assert "1 ticket would move, and nothing would become late" in preview.text
    assert crew(studio.read(ticket)) == [ada]
    manager.press(preview, "Save")
    assert crew(studio.read(ticket)) == [bo]

    preview = manager.press(manager.open("/settings/people/2"), "Retire")
    assert studio.get("/programmers/2")["retired_at"] is None
    assert "Bo" not in manager.press(preview, "Retire").one("tbody").text


def test_the_set_up_gives_everybody_the_studios_hours_and_the_suggested_slas(studio, manager):
    hours = {"studio": "Pixel", "timezone": "Europe/Berlin", "country": "DE", "hours.mon": "13-18"}
    people = manager.press(manager.open("/"), "Continue", **hours)
    assert "at least one name" in manager.press(people, "Continue", 422).text
    ada = {"people.0.value.name": "Ada", "people.0.value.skills": "php, css"}
    client = manager.press(manager.press(people, "Continue", **ada), "Continue")
    form = manager.press(client, "Continue", name="Bakery")
    manager.press(form, "Dispatch it", title="Menu", skill="css", estimate_minutes="2h")

    ticket = studio.get("/tickets/1")
    assert span(ticket) == (at("mon 12:00"), at("mon 14:00"))
    assert ticket["due_at"] == at("thu 11:00")  # 24 hours: 5, 8, 8, and 3 from 09:00 in Berlin.
    assert "Fri 3 Apr: off Good Friday" in manager.open("/settings/hours/1").text


def test_a_client_shows_the_sla_in_force_and_where_it_is_set(studio, manager):
    studio.patch("/studio", default_sla={"urgent": {"response_minutes": 60}})
    studio.client_with_sla(normal=480)

    rows = manager.open("/settings/clients/1").one("#promised").one("tbody").all("tr")

    assert [row.text for row in rows[1:3]] == [
        "Urgent 1 h No limit The studio",
        "Normal No limit 8 h This client",
    ]


def test_a_recurring_ticket_is_booked_ahead_and_each_time_leads_back_to_it(studio, manager):
    studio.programmer()
    typed = {"name": "Updates", "start": "2026-03-09", "repeat": "FREQ=WEEKLY", "skill": "php"}

    form = manager.open("/settings/recurring/new")
    page = manager.press(form, "Add", client_id=studio.client(), **typed)

    first = page.one("#occurrences").all("p")[0]
    assert first.text.endswith("Planned for Mon 9 Mar, 09:00")
    links = manager.open(first.one("a")["href"]).one("#ticket").all("a")
    assert ("Recurring", "/settings/recurring/1") in [(a.text, a["href"]) for a in links]


def test_a_teams_meeting_repeats_until_its_last_day(studio, manager):
    studio.programmer(team_id=studio.post("/teams", name="Web")["id"])
    ticket = studio.ticket(studio.client(), 480)
    meeting = {"who": "team-1", "from_time": "09:00", "to_time": "10:00", "last_day": "2026-03-03"}
    daily = next(iter(notation.REPEATS))

    preview = manager.press(manager.open("/leave"), "See what would move", repeat=daily, **meeting)
    assert span(studio.read(ticket)) == span(ticket)
    page = manager.press(preview, "Book the time off")

    assert "Monday to Friday until 2026-03-03" in page.one("#absences").text
    assert span(studio.read(ticket)) == (at("mon 10:00"), at("tue 11:00"))


def test_an_import_asks_its_questions_is_previewed_and_can_be_undone(studio, manager):
    studio.programmer()
    file = "tickets.csv", b"Title,Client,Status,Estimate\nMenu,Bakery,Frobbing,1h\n"

    asked = manager.press(manager.open("/settings/import"), "Preview", 422, file=file)
    question = asked.one("#import-outcome").all("select")[-1]
    answer = {
        question["name"]: next(o["value"] for o in question.all("option") if "open" in o.text)
    }
    preview = manager.press(asked, "Preview with these answers", file=file, **answer)
    assert "1 to add" in preview.text
    assert studio.get("/tickets")["items"] == []

    page = manager.press(preview, "Import it", file=file)
    assert [each["title"] for each in studio.get("/tickets")["items"]] == ["Menu"]
    assert "was undone" in manager.press(page, "Undo").text
    assert studio.get("/tickets", status="scheduled")["items"] == []


def test_a_secret_is_shown_once_and_a_connection_shows_its_last_delivery(studio, manager):
    made = manager.press(manager.open("/settings/keys"), "Make it", name="Wall", scope="read")
    headers = {"Authorization": f"Bearer {made.one('.secret')['value']}"}
    assert studio.api.get("/v1/tickets", headers=headers).status_code == 200
    assert manager.press(manager.press(made, "Revoke"), "Revoke").all(".secret") == []
    assert studio.api.get("/v1/tickets", headers=headers).status_code == 401

    typed = {"name": "Desk", "preset": "github", "client_id": studio.client()}
    page = manager.press(manager.open("/settings/connections"), "Add", **typed)
    url, secret = (each["value"] for each in page.all(".secret"))
    body = senders.encode("github", senders.Issue(title="Menu"))
    studio.api.post(url, content=body, headers=senders.signed_headers("github", secret, body, "1"))
    assert "Mon 2 Mar, 09:00 Applied: Menu" in manager.open("/settings/connections").text
    tested = manager.press(page, "Test this connection")
    assert "It only receives" in tested.one("#checkup").text
    assert len(tested.all(".secret")) == 1


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (notation.parse_list, notation.format_list(['a, "b"', "c"]), ['a, "b"', "c"]),
        (notation.parse_days, "29.12.2026, Dec 30, 2026", ["2026-12-29", "2026-12-30"]),
        (notation.parse_days, "31.12.2026 to 1.1.2027", ["2026-12-31", "2027-01-01"]),
        (notation.parse_yearly_days, "12-24, 31.12., 29 Feb", ["12-24", "12-31", "02-29"]),
        (notation.parse_number, "1,5", "1.5"),
    ],
)
def test_lists_days_and_numbers_are_read_as_people_type_them(parse, text, value):
    assert parse(text) == value
