"""Creating and changing connections, and what they never give away."""

import logging

import pytest

from app.worker.connections import tidy_connections
from tests.integrations.helpdesks import TOKEN, FakeZammad, only
from tests.integrations.senders import Issue


def test_a_paused_connection_asks_for_a_retry_and_a_removed_one_is_gone(studio, connect, bakery):
    typeform = connect("typeform")
    typeform.deliver()
    typeform.change(enabled=False)
    paused = typeform.post(b"{}")
    assert (paused.status_code, "retry-after" in paused.headers) == (503, True)
    assert studio.api.delete(f"/v1/connections/{typeform.id}").status_code == 204
    assert typeform.post(b"{}").status_code == 404
    assert typeform.ticket()["status"] == "scheduled"


def test_removing_a_connection_keeps_the_requests_that_are_not_yet_tickets(studio, connect, bakery):
    zammad = connect("zammad")
    zammad.deliver()
    stray = zammad.deliver(Issue(42, email="sam@elsewhere.example", organization="", title="Help"))
    path = f"/v1/connections/{zammad.id}"
    assert studio.api.delete(path).status_code == 204
    gone = [studio.api.get(path), studio.api.patch(path, json={}), zammad.post(b"{}")]
    assert [answer.status_code for answer in gone] == [404] * 3
    assert studio.get("/connections")["items"] == []

    tidy_connections(studio.service)
    assert [delivery["id"] for delivery in zammad.deliveries()] == [stray["id"]]
    placed = studio.post(f"/deliveries/{stray['id']}/replay", client_id=bakery)
    assert studio.read({"id": placed["ticket_id"]})["title"] == "Help"
    tidy_connections(studio.service)
    assert zammad.deliveries() == []


def test_a_forms_visitors_get_a_page_when_it_is_off_or_removed(studio, connect):
    form = connect("html_form")
    form.change(enabled=False)
    answers = [studio.api.get(form.url), studio.api.post(form.url, data={"message": "Help"})]
    studio.api.delete(f"/v1/connections/{form.id}")
    answers.append(studio.api.post(form.url, data={"message": "Help"}))
    assert [answer.status_code for answer in answers] == [405, 503, 404]
    assert all(answer.text.startswith("<!doctype html>") for answer in answers)


def test_a_secret_can_be_replaced_by_the_tools_own_or_a_new_one(connect):
    zendesk = connect("zendesk")
    assert zendesk.change(secret="zendesks-own-signing-secret=")["secret"] is None
    assert zendesk.post(b"{}").status_code == 401
    assert zendesk.post(b"{}", secret="zendesks-own-signing-secret=").status_code == 200
    assert zendesk.post(b"{}", secret=zendesk.change(secret=None)["secret"]).status_code == 200


@only(FakeZammad)
def test_secrets_appear_in_no_later_read_and_no_log(studio, desk, helpdesk, caplog):
    caplog.set_level(logging.DEBUG)
    subscription = studio.post("/subscriptions", name="Chat", url=f"{helpdesk.url}/secret-path")
    helpdesk.fail_once("PUT", "tickets", 401, body={"error": f"Bad token {TOKEN}"})
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    paths = ["connections", "subscriptions", "deliveries", "outgoing", f"connections/{desk.id}"]
    shown = "".join(studio.api.get(f"/v1/{path}").text for path in paths)
    assert "401" in shown
    assert "401" in caplog.text
    for secret in (TOKEN, desk.secret, subscription["secret"], "secret-path"):
        assert secret not in shown + caplog.text


def test_only_an_admin_sees_or_sets_connections(studio):
    for scope in ("read", "intake"):
        headers = studio.key(scope)
        for path in ("connections", "subscriptions", "deliveries", "outgoing"):
            assert studio.api.get(f"/v1/{path}", headers=headers).status_code == 403
        for path in ("connections", "subscriptions"):
            assert studio.api.post(f"/v1/{path}", json={}, headers=headers).status_code == 403


def test_a_faulty_connection_is_refused_with_its_field(studio):
    url = "https://desk.example"
    for fields, field in [
        ({"preset": "fax"}, "preset"),
        ({"client_id": 99}, "client_id"),
        ({"mapping": {"programmers": {"ann": 99}}}, "mapping.programmers"),
        ({"mapping": {"paths": {"title": "a..b"}}}, "mapping.paths.title"),
        ({"mapping": {"signature": {"scheme": "standard_webhooks"}}, "secret": "!" * 20}, "secret"),
        ({"api": {"token": TOKEN}}, "api.url"),
        ({"api": {"url": url}}, "api.token"),
        ({"preset": "zendesk", "api": {"url": url, "token": TOKEN}}, "api.oauth_client_id"),
        ({"preset": "jira", "api": {"url": url, "token": TOKEN}}, "api.email"),
        ({"preset": "tally", "api": {"url": url, "token": TOKEN}}, "api"),
        ({"form": {}}, "form"),
    ]:
        body = {"name": "Desk", "preset": "zammad"} | fields
        answer = studio.api.post("/v1/connections", json=body)
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)


class TestWithDefaultSettings:
    @pytest.fixture
    def settings(self, settings):
        update = {"allow_private_addresses": False, "public_url": "https://plan.example/"}
        return settings.model_copy(update=update)

    @only(FakeZammad)
    def test_a_private_url_is_refused(self, studio, helpdesk):
        for path, body in [
            ("connections", {"preset": "zammad", "api": helpdesk.access}),
            ("subscriptions", {"url": helpdesk.url}),
        ]:
            answer = studio.api.post(f"/v1/{path}", json={"name": "Inside"} | body)
            assert answer.status_code == 422
            assert "DISPATCH_ALLOW_PRIVATE_ADDRESSES" in answer.json()["detail"]

    def test_the_url_to_paste_is_the_public_one(self, connect):
        assert connect("github").url.startswith("https://plan.example/hooks/")
