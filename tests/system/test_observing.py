"""Logs, metrics and probes."""

import json
import re
from urllib.parse import urlsplit

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from app.logs import configure_logs
from app.settings import Settings
from app.store.queue import defer
from app.use_cases.tickets import intake
from app.web.api.observing import Observed
from app.web.api.routes import health
from app.worker.routine import tidy
from tests.studio import ADMIN_KEY
from tests.system.containers import ROOT


@pytest.fixture
def api(api):
    """As `serve` wraps it."""
    with TestClient(Observed(api.app), headers=api.headers) as client:
        yield client


@pytest.fixture
def start_logs(own_logs, capsys):
    """Called in the test, because pytest gives each phase another stderr."""

    def start(log_format="json"):
        configure_logs(Settings(log_level="debug", log_format=log_format))
        return lambda: capsys.readouterr().err

    return start


def records(log):
    return [json.loads(line) for line in log.splitlines()]


def scrape(api):
    families = text_string_to_metric_families(api.get("/metrics").raise_for_status().text)
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def test_a_request_is_logged_under_the_id_that_its_answer_carries(api, start_logs):
    log = start_logs()

    answers = [
        api.get("/v1/tickets/7", headers=headers)
        for headers in ({}, {"X-Request-Id": "proxy-1"}, {"X-Request-Id": 'a "forged" id'})
    ]

    ids = [answer.headers["X-Request-Id"] for answer in answers]
    assert re.fullmatch("[0-9a-f]{16} proxy-1 [0-9a-f]{16}", " ".join(ids))
    assert [(each["request_id"], each["route"], each["status"]) for each in records(log())] == [
        (request_id, "/v1/tickets/{id}", 404) for request_id in ids
    ]


def test_a_fault_is_logged_with_its_id_and_not_shown(api, studio, start_logs, monkeypatch):
    ticket = {"client_id": studio.client(), "title": "Fix it"}
    monkeypatch.setattr(intake, "submit", lambda *_, **__: 1 / 0)
    log = start_logs()

    answer = api.post("/v1/tickets", json=ticket)

    fault, request = records(log())
    assert (answer.status_code, request["status"]) == (500, 500)
    assert fault["request_id"] == answer.headers["X-Request-Id"]
    assert "ZeroDivisionError" in fault["exception"]
    assert "Zero" not in answer.text


@pytest.mark.parametrize("log_format", ["json", "text"])
def test_no_key_or_token_reaches_the_logs_or_the_metrics(api, studio, start_logs, log_format):
    log = start_logs(log_format)
    connection = studio.post("/connections", name="Shop", preset="github")
    feed = urlsplit(studio.post(f"/programmers/{studio.programmer()}/feed")["url"]).path
    hook = urlsplit(connection["url"]).path
    feed_token, hook_token = feed.split("/")[-1].removesuffix(".ics"), hook.split("/")[-1]

    assert api.get(feed).status_code == 200
    assert api.post(hook, json={}).status_code == 401
    assert api.get(hook).status_code == 405
    assert api.get(f"/mistyped{hook}").status_code == 404
    api.get("/v1/tickets", params={"search": "private-words"})
    api.get("/v1/tickets", headers={"Authorization": "Bearer almost-a-key"})

    written = log()
    assert "/hooks/{token}" in written
    written += api.get("/metrics").text
    secrets = (connection["secret"], feed_token, hook_token, "private-words", "almost-a-key")
    assert [secret for secret in (*secrets, ADMIN_KEY) if secret in written] == []


def test_a_job_is_logged_with_its_name(studio, start_logs):
    studio.post("/triage-model")
    log = start_logs()

    studio.run_jobs()

    [record] = records(log())
    assert (record["action"], record["job_id"]) == ("job_done", 1)
    assert "triage" in record["job"]


def test_metrics_count_requests_tickets_and_jobs(api, studio):
    studio.programmer()
    client, before = studio.client_with_sla(normal=90), scrape(api)
    studio.ticket(client)
    studio.ticket(client)  # It ends after 120 minutes, and is due after 90.
    studio.ticket(client, skill="cobol")  # Nobody can do it, so it is at risk too.
    studio.post("/plans")

    after = scrape(api)

    booked = ("dispatch_http_request_duration_seconds_count", "POST", "/v1/tickets", "201")
    assert after[booked] - before.get(booked, 0) == 3
    assert after["dispatch_open_tickets", "scheduled"] == 2
    assert after["dispatch_open_tickets", "unassigned"] == 1
    assert after["dispatch_tickets_at_risk",] == 2
    assert after["dispatch_plan_runs", "queued"] == after["dispatch_jobs", "waiting"] == 1
    assert after["dispatch_job_wait_seconds",] > before["dispatch_job_wait_seconds",] == 0


def test_a_failed_job_is_counted_for_30_days(api, studio, service):
    def failures_after(days):
        with service.database.transaction() as session:
            session.execute(
                text(f"UPDATE procrastinate_events SET at = now() - interval '{days}d'")
            )
        tidy(service)
        return scrape(api)["dispatch_jobs", "failed"]

    with service.database.transaction() as session:
        defer(session, "plan", unknown_argument=1)
    studio.run_jobs()

    assert (failures_after(29), failures_after(31)) == (1, 0)


def test_metrics_need_a_key_and_are_those_of_the_manual(api, studio):
    served = api.get("/metrics", headers=studio.key("read")).text
    manual = (ROOT / "docs/operations.md").read_text()

    assert api.get("/metrics", headers={"Authorization": ""}).status_code == 401
    assert api.get("/metrics", headers=studio.key("intake")).status_code == 403
    assert set(re.findall(r"# TYPE (dispatch_\w+)", served)) == set(
        re.findall(r"`(dispatch_\w+)`", manual)
    )


def test_readiness_needs_a_worker_that_was_heard_of_lately(api, service):
    def readiness_after_heartbeat(seconds_ago):
        with service.database.transaction() as session:
            heard = f"now() - interval '{seconds_ago} seconds'"
            session.execute(text(f"INSERT INTO procrastinate_workers VALUES (DEFAULT, {heard})"))
        return api.get("/readyz", headers={"Authorization": ""})

    assert "No worker" in readiness_after_heartbeat(16).json()["detail"]
    assert api.get("/readyz?worker=false").status_code == 200
    assert readiness_after_heartbeat(0).json() == {"status": "ready", "workers": 1}


def test_readiness_does_not_hang_with_the_database(api, service, monkeypatch):
    monkeypatch.setattr(health, "PROBE_SECONDS", 0.2)
    with service.database.transaction() as session:
        session.execute(text("LOCK TABLE procrastinate_workers"))
        answer = api.get("/readyz")

    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "2")
    assert "did not answer in 0.2 seconds" in answer.json()["detail"]
