from sqlalchemy import text

from tests.studio import ADMIN_KEY


def test_a_missing_or_unknown_key_is_told_how_to_authenticate(api):
    for header in ("", "Bearer wrong"):
        answer = api.get("/v1/tickets", headers={"Authorization": header})
        assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, "Bearer")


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
