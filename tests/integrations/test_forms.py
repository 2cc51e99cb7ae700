"""A plain HTML form, which anybody can post."""

from datetime import timedelta

import pytest
from fastapi.testclient import TestClient

THANKS = "https://studio.example/thanks"
FIELDS = {"email": "pat@bakery.example", "subject": "No <b>basket</b>", "message": "Since noon"}


@pytest.fixture
def form(connect, bakery):
    limits = {"posts_per_hour": 4, "posts_per_visitor_per_hour": 3}
    return connect("html_form", form={"redirect_url": THANKS} | limits)


@pytest.fixture
def post(api, form):
    def post(visitor="visitor-1", files=None, **fields):
        browser = TestClient(api.app, client=(visitor, 1), follow_redirects=False)
        return browser.post(form.url, data=FIELDS | fields, files=files)

    return post


def test_a_post_becomes_one_booked_ticket_however_often_it_is_clicked(form, post, bakery):
    for files in (None, {"screenshot": b"\x89PNG"}, {"screenshot": b"\x89PNG"}):
        answer = post(files=files, priority="critical")
        assert (answer.status_code, answer.headers["location"]) == (303, THANKS)
    ticket = form.ticket()
    assert (ticket["title"], ticket["client_id"]) == ("No <b>basket</b>", bakery)
    assert (ticket["status"], ticket["priority"]) == ("scheduled", "urgent")


def test_a_client_a_stranger_and_a_robot_get_the_same_answer(form, post):
    answers = [post(), post(email="sam@elsewhere.example"), post(subject="Pills", _gotcha="x")]
    assert len({(a.status_code, str(a.headers), a.content) for a in answers}) == 1
    assert [delivery["status"] for delivery in form.deliveries()] == ["unplaced", "applied"]


def test_a_visitor_cannot_update_a_ticket_or_choose_its_client(studio, form, post, bakery):
    post()
    first = form.ticket()
    post(subject="Other", id=first["external_id"], status="closed", client_id="2", redirect="/x")
    assert studio.read(first) == first
    assert [ticket["client_id"] for ticket in studio.get("/tickets")["items"]] == [bakery] * 2


def test_the_public_token_opens_only_the_form(studio, connect, form):
    token = form.url.rpartition("/")[2]
    assert form.secret is None
    assert studio.api.post(f"/hooks/{token}", json=FIELDS).status_code == 404
    assert studio.api.post(connect("github").url.replace("hooks", "forms")).status_code == 404
    as_key = {"Authorization": f"Bearer {token}"}
    assert studio.api.get("/v1/tickets", headers=as_key).status_code == 401


def test_posts_are_limited_for_each_visitor_and_for_the_form(studio, post):
    visitors = ["a", "a", "a", "a", "b", "c"]
    statuses = [post(visitor, message=str(n)).status_code for n, visitor in enumerate(visitors)]
    assert statuses == [303, 303, 303, 429, 303, 429]
    studio.clock.now += timedelta(hours=1)
    assert post("a").status_code == 303


def test_an_empty_or_huge_post_is_refused_and_without_a_page_there_is_a_plain_one(form, post):
    assert post(subject="", message=" ").status_code == 422
    assert post(message="x" * 60_000).status_code == 422
    assert form.deliveries() == []
    form.change(form={})
    assert "Thank you" in post().text
