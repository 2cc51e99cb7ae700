import re

import pytest

from app.use_cases.access import idempotency
from tests.studio import at

FIRST_STEPS = [
    ("patch", "/v1/studio"),
    ("post", "/v1/calendars"),
    ("patch", "/v1/calendars/{id}"),
    ("post", "/v1/teams"),
    ("patch", "/v1/teams/{id}"),
    ("post", "/v1/programmers"),
    ("patch", "/v1/programmers/{id}"),
    ("post", "/v1/programmers/{id}/absences"),
    ("patch", "/v1/programmers/{id}/absences/{absence_id}"),
    ("post", "/v1/clients"),
    ("patch", "/v1/clients/{id}"),
    ("post", "/v1/tickets/quote"),
    ("post", "/v1/tickets"),
    ("patch", "/v1/tickets/{id}"),
    ("put", "/v1/tickets/{id}/tasks/{key}/pin"),
    ("post", "/v1/tickets/{id}/start"),
    ("post", "/v1/tickets/{id}/time-logs"),
    ("post", "/v1/plans"),
    ("post", "/v1/keys"),
]


def test_the_examples_on_the_docs_page_work_as_they_stand(api):
    spec = api.get("/openapi.json").json()
    for method, path in FIRST_STEPS:
        body = spec["paths"][path][method]["requestBody"]["content"]["application/json"]
        name = re.search(r"schemas/([\w-]+)", str(body))[1]
        (example,) = spec["components"]["schemas"][name]["examples"]

        response = api.request(method, path.format(id=1, absence_id=1, key="main"), json=example)

        assert response.is_success, (path, response.text)


def test_the_docs_page_loads_nothing_from_outside(api):
    assets = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)

    assert len(assets) == 3
    assert all(asset[0] == "/" and api.get(asset).status_code == 200 for asset in assets)


def test_a_change_leaves_the_other_fields_alone(studio):
    before = studio.get(f"/clients/{studio.client(monthly_hours=10, default_skill='php')}")

    after = studio.patch("/clients/1", name="Renamed", default_skill=None)

    assert after == before | {"name": "Renamed", "default_skill": None, "version": 2}


def test_a_retired_record_is_listed_apart_and_can_still_be_read(studio, api):
    gone, _ = studio.client("Gone"), studio.client("Here")

    studio.request("DELETE", f"/clients/{gone}")

    assert [each["name"] for each in studio.get("/clients")["items"]] == ["Here"]
    assert [each["name"] for each in studio.get("/clients", retired=True)["items"]] == ["Gone"]
    assert studio.get(f"/clients/{gone}")["retired_at"] == at("mon 09:00")
    assert "retired" in api.post("/v1/tickets", json={"client_id": gone, "title": "x"}).text


def test_a_record_in_use_cannot_be_retired(studio, api):
    hours = {"mon": [["09:00", "17:00"]]}
    calendar = studio.post("/calendars", name="Office", timezone="UTC", hours=hours)["id"]
    studio.ticket(studio.client(calendar_id=calendar))

    assert api.delete(f"/v1/calendars/{calendar}").status_code == 409
    assert api.delete("/v1/clients/1").status_code == 409


def test_dates_of_leave_are_whole_days_in_the_programmers_zone(studio):
    studio.patch("/studio", timezone="America/New_York")
    studio.programmer()

    leave = studio.post("/programmers/1/absences", start="2026-03-07", end="2026-03-08")

    # The clocks go forward on the 8th.
    assert (leave["start"], leave["end"]) == ("2026-03-07T05:00:00Z", "2026-03-09T04:00:00Z")


@pytest.mark.parametrize("path", ["/tickets", "/schedule"])
def test_pages_hold_every_item_once(studio, path):
    studio.programmer("Ada")
    studio.programmer("Bob")
    client = studio.client()
    for _ in range(7):
        studio.ticket(client)

    pages = [studio.get(path, limit=3)]
    while cursor := pages[-1]["next_cursor"]:
        pages.append(studio.get(path, limit=3, cursor=cursor))

    assert [len(page["items"]) for page in pages] == [3, 3, 1]
    assert [item for page in pages for item in page["items"]] == studio.get(path)["items"]


def test_lists_are_filtered_and_search_text_stays_text(studio):
    studio.programmer()
    client = studio.client()
    studio.ticket(client, title="100% down", priority="urgent")
    studio.ticket(client, title="100 things", skill="cobol")

    def found(**query):
        return [ticket["id"] for ticket in studio.get("/tickets", **query)["items"]]

    assert found(search="100%") == found(priority="urgent") == found(programmer_id=1) == [1]
    assert found(status="unassigned") == found(at_risk=True) == [2]
    assert studio.get("/schedule", **{"from": at("mon 10:00")})["items"] == []


@pytest.mark.parametrize(
    ("path", "change"), [("/v1/tickets/1", {"title": "New"}), ("/v1/clients/1", {"name": "New"})]
)
def test_of_two_edits_of_one_version_the_second_is_refused(studio, api, path, change):
    studio.ticket(studio.client())
    read = {"If-Match": api.get(path).headers["ETag"]}

    first, second = (api.patch(path, json=change, headers=read) for _ in range(2))

    assert (first.status_code, second.status_code) == (200, 412)
    assert first.headers["ETag"] == api.get(path).headers["ETag"] != read["If-Match"]


def test_a_request_sent_again_with_its_idempotency_key_does_nothing_new(studio, api):
    body = {"client_id": studio.client(), "title": "Once"}

    first = api.post("/v1/tickets", json=body, headers={"Idempotency-Key": '"abc"'})
    again = api.post("/v1/tickets", json=body, headers={"Idempotency-Key": "abc"})
    other = api.post("/v1/tickets", json=body | {"title": "B"}, headers={"Idempotency-Key": "abc"})

    assert (again.status_code, again.json()) == (201, first.json())
    assert other.status_code == 422
    assert len(studio.get("/tickets")["items"]) == 1


def test_an_idempotency_key_whose_request_is_still_running_is_a_conflict(api, service):
    with service.transaction() as context:
        idempotency.claim(context, 1, "abc", "the first request")

        response = api.post("/v1/clients", json={"name": "A"}, headers={"Idempotency-Key": "abc"})

    assert response.status_code == 409
