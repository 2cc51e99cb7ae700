"""Allocations through the API. The clock starts on Monday 2026-03-02 at 09:00."""

import pytest


def allocate(studio, who, percent, name="Portal", start="2026-03-02", **fields):
    return studio.post(
        "/allocations", programmer_id=who, name=name, percent=percent, start=start, **fields
    )


def test_an_allocation_is_one_entry_that_can_be_read_changed_and_ended(studio):
    ada = studio.programmer()
    made = allocate(studio, ada, 60, end="2026-03-31", client_id=studio.client())
    path = f"/allocations/{made['id']}"

    assert studio.get(path) == made == studio.get("/allocations", programmer_id=ada)["items"][0]
    assert (made["percent"], made["tentative"], made["warnings"]) == (60, False, [])
    changed = studio.patch(path, percent=40, end=None)
    assert (changed["percent"], changed["end"], changed["name"]) == (40, None, "Portal")

    studio.request("DELETE", path)
    assert studio.get("/allocations")["items"] == []


def test_more_than_all_of_somebodys_time_is_accepted_with_a_warning_that_says_when(studio):
    ada = studio.programmer()
    portal = allocate(studio, ada, 60, end="2026-03-31")
    assert allocate(studio, ada, 40, "App")["warnings"] == []
    assert allocate(studio, ada, 60, "Later", start="2026-04-01")["warnings"] == []

    maybe = allocate(studio, ada, 30, "Shop", start="2026-03-16", end="2026-03-20", tentative=True)
    assert "Ada would be allocated 130% from 16 Mar 2026 to 20 Mar 2026" in maybe["warnings"][0]
    assert studio.get(f"/allocations/{portal['id']}")["warnings"] == []

    studio.patch(f"/allocations/{maybe['id']}", tentative=False)
    (warning,) = studio.get(f"/allocations/{portal['id']}")["warnings"]
    assert "Ada is allocated 130% from 16 Mar 2026 to 20 Mar 2026" in warning


def test_a_project_is_not_split_by_how_its_name_is_typed(studio):
    allocate(studio, studio.programmer(), 60, "Customer Portal")
    assert allocate(studio, studio.programmer("Bo"), 20, "customer portal")["name"] == (
        "Customer Portal"
    )


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"percent": 0.6}, "percent"),
        ({"percent": 120}, "percent"),
        ({"end": "2026-03-01"}, "end must not be before start"),
        ({"programmer_id": 9}, "there is no programmer 9"),
        ({"client_id": 9}, "there is no client 9"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(studio, api, fields, cause):
    body = {"programmer_id": studio.programmer(), "name": "Portal", "percent": 60}
    answer = api.post("/v1/allocations", json=body | {"start": "2026-03-02"} | fields)
    assert (answer.status_code, cause in answer.text) == (422, True)
