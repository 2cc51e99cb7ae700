import json

import pytest

from tests.studio import task

CALENDAR = {"name": "Office", "timezone": "UTC", "hours": {"mon": [["09:00", "17:00"]]}}
TICKET = {"client_id": 1, "title": "Fix it"}
CYCLE = [task("a", after=["b"]), task("b", after=["a"])]
AWAY = "/programmers/1/absences"

CASES = [
    ("/tickets", TICKET | {"tasks": CYCLE}, "tasks", "cycle"),
    ("/tickets", TICKET | {"tasks": [task("a", after=["z"])]}, "tasks", "'z'"),
    ("/tickets", TICKET | {"tasks": [task("a"), task("a")]}, "tasks", "two tasks"),
    ("/tickets", TICKET | {"tasks": [task(str(n)) for n in range(201)]}, "tasks", "200"),
    ("/tickets", TICKET | {"tasks": [task("a", resources={"x": 1})]}, "tasks.0.resources", "'x'"),
    ("/tickets", TICKET | {"tasks": [task("a")], "skill": "php"}, "body", "not both"),
    ("/tickets", TICKET | {"client_id": 99}, "client_id", "no client 99"),
    ("/tickets", TICKET | {"client_id": 10**30}, "client_id", "less than"),
    ("/tickets", TICKET | {"title": "a\x00b"}, "title", "NUL"),
    ("/tickets", TICKET | {"title": "\ud83d"}, "title", "string"),
    ("/tickets", TICKET | {"title": "  "}, "title", "at least 1"),
    ("/tickets", TICKET | {"created_at": "2026-03-02T09:00:00"}, "created_at", "timezone"),
    ("/tickets", TICKET | {"created_at": 1772442000}, "created_at", "offset"),
    ("/tickets", TICKET | {"not_before": "9999-12-31T23:59:59-10:00"}, "not_before", "years"),
    ("/tickets", TICKET | {"estimate_minutes": 0}, "estimate_minutes", "greater than"),
    ("/tickets", TICKET | {"estimate_minutes": 10**9}, "estimate_minutes", "120000"),
    ("/tickets", TICKET | {"estimate_minutes": True}, "estimate_minutes", "number"),
    ("/tickets", TICKET | {"estimate": 60}, "estimate", "not a known field"),
    ("/calendars", CALENDAR | {"timezone": "Mars/Olympus"}, "timezone", "time zone"),
    ("/calendars", CALENDAR | {"hours": {"mon": []}}, "hours", "working hours"),
    ("/calendars", CALENDAR | {"hours": {"mon": [["09:00", "09:00"]]}}, "hours.mon.0", "24:00"),
    ("/calendars", CALENDAR | {"holidays": ["2026-02-30"]}, "holidays.0", "day"),
    ("/calendars", CALENDAR | {"country": "Atlantis"}, "country", "ISO 3166"),
    ("/programmers", {"name": "A", "skills": {}, "calendar_id": 9}, "calendar_id", "no calendar"),
    (
        "/programmers",
        {"name": "A", "skills": {"php": {"productivity": float("nan")}}},
        "skills.php.productivity",
        "finite",
    ),
    ("/clients", {"name": "A", "preferred_programmer_ids": [9]}, "preferred_programmer_ids", "9"),
    (AWAY, {"start": "2026-03-05", "end": "2026-03-03"}, "end", "after start"),
    (AWAY, {"start": "2026-03-05T09:00", "end": "2026-03-06"}, "start.time", "timezone"),
]


def test_bad_input_is_refused_with_its_field_and_cause_and_stores_nothing(studio, api):
    studio.programmer()
    studio.client()
    for path, body, field, cause in CASES:
        before = studio.get(path)

        headers = {"Content-Type": "application/json"}
        response = api.post(f"/v1{path}", content=json.dumps(body), headers=headers)

        assert response.status_code == 422, body
        assert response.headers["Content-Type"] == "application/problem+json"
        (error,) = response.json()["errors"]
        assert (error["field"], cause in error["message"]) == (field, True), error
        assert studio.get(path) == before


@pytest.mark.parametrize(
    ("content", "content_type", "status"),
    [
        (b"{", "application/json", 422),
        (b"\xff\xfe\xfd", "application/json", 400),
        (b"[" * 100_000, "application/json", 400),
        (b"title=x", "application/x-www-form-urlencoded", 415),
        (b" " * 3_000_000, "application/json", 413),
    ],
    ids=["broken", "not text", "nested", "a form", "too large"],
)
def test_a_body_that_is_not_json_or_too_large_is_refused(api, content, content_type, status):
    response = api.post("/v1/tickets", content=content, headers={"Content-Type": content_type})

    assert (response.status_code, response.json()["status"]) == (status, status)


def test_a_ticket_beyond_the_horizon_is_kept_unassigned(studio):
    studio.programmer()

    ticket = studio.ticket(studio.client(), not_before="2150-01-01T00:00:00Z")

    assert ticket["status"] == "unassigned"


def test_a_change_cannot_blank_a_required_field(studio, api):
    studio.ticket(studio.client())

    assert api.patch("/v1/clients/1", json={"name": None}).status_code == 422
    assert api.patch("/v1/tickets/1", json={"priority": None}).status_code == 422
