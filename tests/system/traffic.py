"""A small studio on a running server, and helpdesks that keep sending it tickets."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from threading import Event
from uuid import uuid4

import httpx

from benchmarks.made_up_studio import post
from benchmarks.serving import eventually
from tests.studio import assert_no_overlap

MOST_TICKETS_A_SENDER = 2_000
NEXT_WEEK = (datetime.now(UTC) + timedelta(days=7)).isoformat()
"""These servers go by the real clock. Work that is so far off is not moved by its passing."""


def open_studio(api, programmers=3):
    api.patch("/v1/studio", json={"nightly_hour": None}).raise_for_status()
    post(api, "/clients", {"name": "Bakery"})
    for number in range(programmers):
        post(api, "/programmers", {"name": f"P{number}", "skills": {"php": {}}})


def new_ticket(minutes=30):
    """Its title tells it from every other. It has no `external_id`, which would hide a double."""
    work = {"skill": "php", "estimate_minutes": minutes, "not_before": NEXT_WEEK}
    return {"client_id": 1, "title": uuid4().hex, **work}


def send(api, ticket):
    return api.post("/v1/tickets", json=ticket, headers={"Idempotency-Key": ticket["title"]})


def add_badly_ordered_backlog(api):
    """Long tickets ahead of short ones, so that a run has much to gain."""
    for minutes in [960] * 6 + [30] * 12:
        send(api, new_ticket(minutes)).raise_for_status()


class Traffic:
    def __init__(self, api):
        self.api, self.done = api, Event()
        self.acknowledged = {}
        """The ticket's id, by title."""
        self.in_doubt = []
        self.refusals = []

    def keep_sending(self):
        for _ in range(MOST_TICKETS_A_SENDER):
            if self.done.is_set():
                return
            ticket = new_ticket()
            try:
                answer = send(self.api, ticket)
            except httpx.TransportError:
                self.in_doubt.append(ticket)
                return
            if answer.status_code == 201:
                self.acknowledged[ticket["title"]] = answer.json()["id"]
            else:
                self.in_doubt.append(ticket)
                self.refusals.append(answer)
                self.done.wait(0.2)

    def await_more(self, count):
        goal = len(self.acknowledged) + count
        eventually(lambda: len(self.acknowledged) >= goal, f"{count} more tickets")

    def send_again(self, api):
        """As a helpdesk does with each ticket for which it has no receipt."""
        for ticket in self.in_doubt:
            answer = send(api, ticket)
            assert answer.status_code == 201, answer.text
            self.acknowledged[ticket["title"]] = answer.json()["id"]


@contextmanager
def traffic(api, senders=4):
    sent = Traffic(api)
    with ThreadPoolExecutor(senders) as pool:
        sending = [pool.submit(sent.keep_sending) for _ in range(senders)]
        try:
            yield sent
        finally:
            sent.done.set()
    for sender in sending:
        sender.result()


def everything(api, path):
    page = api.get(path, params={"limit": 1_000}).raise_for_status().json()
    items = page["items"]
    while page["next_cursor"]:
        page = api.get(path, params={"limit": 1_000, "cursor": page["next_cursor"]}).json()
        items += page["items"]
    return items


def stored_tickets(api):
    return sorted((ticket["title"], ticket["id"]) for ticket in everything(api, "/v1/tickets"))


def assert_whole_plan(api):
    """Every ticket is booked for just its estimate, and nobody is booked twice."""
    bookings = everything(api, "/v1/schedule")
    assert_no_overlap(bookings)
    unbooked = {
        ticket["id"]: timedelta(minutes=ticket["tasks"][0]["estimate_minutes"])
        for ticket in everything(api, "/v1/tickets")
    }
    for booking in bookings:
        start, end = (datetime.fromisoformat(booking[edge]) for edge in ("start", "end"))
        unbooked[booking["ticket_id"]] -= end - start
    assert set(unbooked.values()) == {timedelta(0)}
