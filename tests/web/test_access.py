import re

import pytest
from sqlalchemy import text

from tests.studio import ADMIN_KEY


def test_no_route_with_data_is_open(api):
    paths = api.get("/openapi.json").json()["paths"]
    guarded = [(m, path) for path, methods in paths.items() if path[:4] == "/v1/" for m in methods]
    assert len(guarded) > 50
    for method, path in guarded:
        for header in ("", "Bearer wrong"):
            url = re.sub(r"{\w+}", "1", path)
            response = api.request(method, url, headers={"Authorization": header}, json={})
            assert response.status_code == 401, (method, path)
    assert response.headers["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize(
    ("scope", "method", "path", "status"),
    [
        ("read", "GET", "/schedule", 200),
        ("read", "GET", "/tickets/1", 200),
        ("read", "GET", "/keys", 403),
        ("read", "POST", "/tickets/1/start", 403),
        ("read", "DELETE", "/programmers/1", 403),
        ("intake", "POST", "/tickets/1/start", 200),
        ("intake", "GET", "/programmers", 403),
        ("intake", "GET", "/schedule", 403),
        ("intake", "POST", "/plans", 403),
        ("intake", "DELETE", "/tickets/1/tasks/main/pin", 403),
    ],
)
def test_a_key_does_only_what_its_scope_allows(studio, api, scope, method, path, status):
    studio.programmer()
    studio.ticket(studio.client())

    assert api.request(method, f"/v1{path}", headers=studio.key(scope)).status_code == status


def test_a_key_tied_to_a_client_sees_nothing_of_the_others(studio, api):
    studio.programmer()
    own, other = studio.client_with_sla(critical=60), studio.client("Secret Ltd")
    studio.ticket(other, minutes=240, title="Secret launch")
    tied = studio.key("intake", client_id=own)
    body = {"client_id": own, "title": "Down", "priority": "critical"}

    for path in ("/v1/tickets/quote", "/v1/tickets"):
        answer = api.post(path, json=body, headers=tied)
        assert (answer.json()["at_risk"], answer.json()["moved"]) == (False, [])
        assert "Secret" not in answer.text
        assert api.post(path, json=body | {"client_id": other}, headers=tied).status_code == 403

    listed = api.get("/v1/tickets", headers=tied).json()["items"]
    assert [ticket["title"] for ticket in listed] == ["Down"]
    assert api.get(f"/v1/tickets?client_id={other}", headers=tied).json()["items"] == []
    for path, methods in api.get("/openapi.json").json()["paths"].items():
        for method in methods if path.startswith("/v1/tickets/{id}") else ():
            url = path.format(id=1, key="main", log_id=1)
            body = {"minutes": 5} if "time-logs" in path else {}
            assert api.request(method, url, json=body, headers=tied).status_code in (403, 404), path


def test_a_revoked_key_stops_working_at_once(studio, api):
    key = studio.post("/keys", name="Old", scope="read")
    headers = {"Authorization": f"Bearer {key['key']}"}
    assert api.get("/v1/tickets", headers=headers).status_code == 200

    studio.request("DELETE", f"/keys/{key['id']}")

    assert api.get("/v1/tickets", headers=headers).status_code == 401


def test_a_keys_secret_is_stored_nowhere(api, service):
    headers, body = {"Idempotency-Key": "k"}, {"name": "New", "scope": "read"}
    secret = api.post("/v1/keys", json=body, headers=headers).json()["key"]

    with service.database.transaction() as session:
        keys = session.execute(text("SELECT * FROM api_keys")).all()
        answers = session.execute(text("SELECT * FROM remembered_answers")).all()

    assert (len(keys), len(answers)) == (2, 1)
    assert secret not in str([keys, answers, api.get("/v1/keys").text])
    assert ADMIN_KEY not in str(keys)
    assert api.post("/v1/keys", json=body, headers=headers).status_code == 409
