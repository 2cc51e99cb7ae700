"""The real trackers, and a real API and worker beside them. `make test-peers` runs these tests."""

import os
import signal
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from benchmarks.serving import eventually, running, serving
from tests.peers import programs
from tests.peers.trackers import Gitea, Redmine

_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_SETTINGS = {"DISPATCH_ALLOW_PRIVATE_ADDRESSES": "true", "DISPATCH_WORKER_TIMEOUT_SECONDS": "5"}


def _started(program):
    with ExitStack() as stack:
        try:
            server = stack.enter_context(program())
        except programs.NotInstalledError as reason:
            if os.environ.get("REQUIRE_PEERS") == "1":
                pytest.fail(f"REQUIRE_PEERS=1, but: {reason}", pytrace=False)
            pytest.skip(str(reason))
        yield server


@pytest.fixture(scope="session")
def redmine_server():
    yield from _started(programs.redmine)


@pytest.fixture(scope="session")
def gitea_server():
    yield from _started(programs.gitea)


@pytest.fixture(params=[Redmine, Gitea], ids=lambda kind: kind.preset)
def tracker(request):
    tracker = request.param(*request.getfixturevalue(f"{request.param.preset}_server"))
    yield tracker
    tracker.close_client()


class Dispatch:
    """A running installation, whose two programmers work round the clock."""

    def __init__(self, api, data_dir, stack):
        self._api, self._data_dir, self._stack = api, data_dir, stack
        hours = {day: [["00:00", "24:00"]] for day in _WEEK}
        always = self.post("/calendars", name="Always", timezone="UTC", hours=hours)["id"]
        self.programmers = {}
        for login in ("ann", "bob"):
            person = {"name": login.title(), "email": f"{login}@studio.example"}
            added = self.post("/programmers", **person, calendar_id=always, skills={"php": {}})
            self.programmers[login] = added["id"]
        self.start_worker()

    def start_worker(self):
        worker = running("worker", "--data-dir", self._data_dir, **_SETTINGS)
        self.worker = self._stack.enter_context(worker)

    def kill_worker(self):
        self.worker.stop(signal.SIGKILL)

    def request(self, method, path, **options):
        answer = self._api.request(method, f"/v1{path}", **options)
        assert answer.is_success, answer.text
        return answer.json() if answer.content else None

    def get(self, path, **query):
        return self.request("GET", path, params=query)

    def post(self, path, **body):
        return self.request("POST", path, json=body)

    def connect(self, tracker, **options):
        """Adds a client for the tracker's project, whose tickets go to Ann, and connects it."""
        self.client_id = self.post(
            "/clients",
            name=f"Owner of {tracker.name}",
            organizations=[tracker.name],
            default_skill="php",
            default_estimate_minutes=60,
            preferred_programmer_ids=[self.programmers["ann"]],
        )["id"]
        connection = self.post(
            "/connections",
            name=tracker.preset,
            preset=tracker.preset,
            api=tracker.access() | options,
            mapping={"programmers": tracker.accounts(self.programmers)},
            assign_when="at_once",
        )
        self.connection = f"/connections/{connection['id']}"
        return connection

    def tickets(self):
        """Returns the tickets of the connection's client."""
        query, tickets = {"client_id": self.client_id, "limit": 100}, []
        while True:
            page = self.get("/tickets", **query)
            tickets += page["items"]
            if not page["next_cursor"]:
                return tickets
            query["cursor"] = page["next_cursor"]

    def ticket(self):
        (ticket,) = self.tickets()
        return self.get(f"/tickets/{ticket['id']}")

    def catch_up(self):
        """Waits for a whole catch-up that began after now, and for the write-backs that follow."""
        for _ in range(2):  # The first to end may have been under way already.
            before = self.get(self.connection)["caught_up_at"]

            def has_ended(before=before):
                connection = self.post(f"{self.connection}/catch-up")
                assert connection["catch_up_error"] is None
                time.sleep(0.5)
                return self.get(self.connection)["caught_up_at"] != before

            eventually(has_ended, "a catch-up")
        eventually(lambda: not self.get("/outgoing", status="pending")["items"], "write-backs")

    def clear(self):
        """Removes the connection and cancels its tickets, so that the next test has free people."""
        for connection in self.get("/connections")["items"]:
            self.request("DELETE", f"/connections/{connection['id']}")
        # Newest first, so that no later work has to move up after each.
        for ticket in sorted(self.tickets(), key=lambda each: -each["id"]):
            if ticket["closed_at"] is None:
                self.post(f"/tickets/{ticket['id']}/cancel")


@pytest.fixture(scope="session")
def _installation():
    with ExitStack() as stack:
        data_dir = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dispatch-")))
        server = stack.enter_context(serving(data_dir, "--no-worker", **_SETTINGS))
        yield Dispatch(stack.enter_context(server.client()), data_dir, stack)


@pytest.fixture
def dispatch(tracker, _installation):
    yield _installation
    _installation.clear()
