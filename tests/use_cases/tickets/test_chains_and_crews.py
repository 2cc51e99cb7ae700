"""Chains of tickets that wait for each other, `not_by`, and overruling a skill."""

import pytest
from sqlalchemy import text

from tests.studio import at, crew, span, task


@pytest.fixture
def chain(studio):
    """Build takes Ada until 13:00. Review and deploy are Bo's, who has nothing else to do."""
    studio.programmer("Ada", ["php"])
    studio.programmer("Bo", ["devops"])
    client = studio.client()
    build = studio.ticket(client, 240, "php")
    review = studio.ticket(client, 60, "devops", blocked_by=[build["id"]])
    deploy = studio.ticket(client, 60, "devops", blocked_by=[review["id"]])
    studio.step(review, "cancel")
    return build, review, deploy


def test_a_cancelled_link_still_orders_its_neighbours(studio, api, service, chain):
    build, review, deploy = chain
    assert span(studio.read(deploy)) == (at("mon 13:00"), at("mon 14:00"))
    assert f"waits for ticket {build['id']}" in api.post(f"/v1/tickets/{deploy['id']}/start").text

    service.database.caches.clear()
    studio.patch(f"/tickets/{build['id']}", estimate_minutes=300)
    late_comer = studio.ticket(1, 60, "devops", blocked_by=[review["id"]])
    assert studio.read(deploy)["planned_start"] >= at("mon 14:00") <= late_comer["planned_start"]


def test_a_pause_and_an_end_reach_through_a_cancelled_link(studio, chain):
    build, _, deploy = chain
    studio.step(build, "pause")
    assert studio.read(deploy)["status"] == "blocked"
    studio.step(build, "complete")
    assert studio.read(deploy)["planned_start"] == at("mon 09:00")


@pytest.mark.slow
def test_a_chain_of_1100_tickets_can_lose_its_only_programmer(studio, service):
    ada, client = studio.programmer(), studio.client()
    last = studio.ticket(client, 15)
    for _ in range(1_099):
        last = studio.ticket(client, 15, blocked_by=[last["id"]])

    studio.request("DELETE", f"/programmers/{ada}")
    with service.transaction() as context:
        statuses = context.session.scalars(text("SELECT DISTINCT status FROM tickets")).all()
    assert statuses == ["unassigned"]


@pytest.fixture
def reviewed(studio):
    """Ada is far quicker, so she would get both tasks."""
    studio.programmer("Ada", {"php": {"productivity": 2}})
    studio.programmer("Bo", {"php": {"productivity": 0.5}})
    tasks = [task("dev"), task("review", after=["dev"], not_by=["dev"])]
    ticket = studio.ticket(studio.client(), tasks=tasks)
    return studio.pin(ticket, 1, "dev")


def test_whoever_completed_a_task_cannot_come_by_its_review_in_any_way(studio, api, reviewed):
    path = f"/v1/tickets/{reviewed['id']}"
    studio.post(f"/tickets/{reviewed['id']}/tasks/dev/complete")
    assert crew(studio.read(reviewed), 1) == [2]

    refused = [
        api.put(f"{path}/tasks/review/pin", json={"crew": [{"programmer_id": 1}]}),
        api.post(f"{path}/start", json={"programmer_id": 1}),
    ]
    for answer in refused:
        assert (answer.status_code, "Ada has task 'dev'" in answer.text) == (422, True)

    studio.request("DELETE", "/programmers/2")
    assert studio.read(reviewed)["tasks"][1]["status"] == "unassigned"


def test_a_manager_may_overrule_a_skill_by_saying_so(studio, api):
    studio.programmer("Ada", ["php"])
    bo, client = studio.programmer("Bo", ["css"]), studio.client()
    ticket = studio.ticket(client)
    path = f"/tickets/{ticket['id']}/tasks/main/pin"
    refused = api.put(f"/v1{path}", json={"crew": [{"programmer_id": bo}]})
    assert (refused.status_code, "overrule" in refused.text) == (422, True)

    assert crew(studio.pin(ticket, bo, overrule_skills=True)) == [bo]
    studio.tick("mon 09:20")
    assert crew(studio.step(ticket, "start")) == [bo]
    assert crew(studio.request("DELETE", path)) == [bo]
