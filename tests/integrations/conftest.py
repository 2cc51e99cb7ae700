from dataclasses import dataclass
from datetime import timedelta

import pytest

from app.worker.connections import sweep_connections
from tests.integrations import senders
from tests.integrations.helpdesks import FAKES
from tests.integrations.senders import Issue
from tests.studio import Studio


@pytest.fixture
def settings(settings):
    """The stand-ins listen on loopback."""
    return settings.model_copy(update={"allow_private_addresses": True})


@dataclass
class Connected:
    """A connection, as the tool at its other end and an admin use it."""

    studio: Studio
    preset: str
    id: int
    url: str
    secret: str

    def post(self, body, delivery_id=None, secret=None):
        headers = senders.signed_headers(self.preset, secret or self.secret, body, delivery_id)
        return self.studio.api.post(self.url, content=body, headers={"authorization": ""} | headers)

    def deliver(self, issue=None, delivery_id=None):
        response = self.post(senders.encode(self.preset, issue or Issue()), delivery_id)
        assert response.status_code == 200, response.text
        return response.json()

    def change(self, **fields):
        return self.studio.patch(f"/connections/{self.id}", **fields)

    def ticket(self):
        (ticket,) = self.studio.get("/tickets")["items"]
        return self.studio.read(ticket)

    def deliveries(self, **filters):
        return self.studio.get("/deliveries", **filters)["items"]

    def catch_up(self):
        self.studio.post(f"/connections/{self.id}/catch-up")
        self.studio.run_jobs()
        return self.studio.get(f"/connections/{self.id}")


@pytest.fixture
def connect(studio):
    def connect(preset, **fields):
        answer = studio.post("/connections", name="Desk", preset=preset, **fields)
        return Connected(studio, preset, answer["id"], answer["url"], answer["secret"])

    return connect


@pytest.fixture
def ann(studio):
    return studio.programmer("Ann", email="ann@studio.example")


@pytest.fixture
def bob(studio, ann):
    return studio.programmer("Bob", email="Bob@studio.example")


@pytest.fixture
def bakery(studio, ann):
    """Its tickets take an hour, and go to Ann if she is free."""
    return studio.client(
        "The Bakery",
        email_domains=["bakery.example"],
        organizations=["700", "studio/shop"],
        default_skill="php",
        default_estimate_minutes=60,
        preferred_programmer_ids=[ann],
    )


@pytest.fixture(params=FAKES, ids=lambda fake: fake.preset)
def helpdesk(request):
    with request.param() as helpdesk:
        yield helpdesk


@pytest.fixture
def desk(connect, helpdesk, bakery, ann, bob):
    """A connection that writes back at once."""
    programmers = {helpdesk.ann: ann, helpdesk.bob: bob}
    mapping = {"programmers": programmers}
    return connect(helpdesk.preset, api=helpdesk.access, mapping=mapping, assign_when="at_once")


@pytest.fixture
def wait(studio):
    """Lets time pass, and the worker do what has become due."""

    def wait(**duration):
        studio.clock.now += timedelta(**duration)
        sweep_connections(studio.service)
        studio.run_jobs()

    return wait
