"""A webhook in and an assignment out, with real worker processes and the real clock."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pytest

from app.worker.connections import sweep_connections
from tests.integrations.helpdesks import FakeZammad, only

pytestmark = pytest.mark.slow


@pytest.fixture
def clock():
    return lambda: datetime.now(UTC)


@pytest.fixture
def worker(database_url, tmp_path):
    command = [Path(sys.executable).with_name("studio-dispatch"), "worker", "--data-dir", tmp_path]
    settings = {"DATABASE_URL": database_url, "DISPATCH_ALLOW_PRIVATE_ADDRESSES": "true"}

    @contextmanager
    def worker():
        with subprocess.Popen(command, env=os.environ | settings) as process:
            try:
                yield process
            finally:
                process.kill()

    return worker


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.2)


@only(FakeZammad)
def test_one_note_is_written_through_a_429_and_a_killed_worker(studio, desk, helpdesk, worker):
    helpdesk.fail_once(*helpdesk.assign_call, 429, {"Retry-After": "1"})
    desk.deliver(helpdesk.open(created=datetime.now(UTC)))

    # The worst moment to die: the helpdesk has the note, and we have not heard so.
    with worker() as first:
        helpdesk.lose_answer_once(*helpdesk.note_call, then=first.kill)
        eventually(lambda: first.poll() is not None)
    assert [call.method for call in helpdesk.writes] == ["PUT", "PUT", "POST"]
    assert studio.get("/outgoing", status="pending")["items"]

    with worker():
        sweep_connections(studio.service)  # As the worker does itself at the next full minute.
        eventually(lambda: not studio.get("/outgoing", status="pending")["items"])
    assert studio.get("/outgoing", status="failed")["items"] == []
    assert (helpdesk.issues[41].assignee, len(helpdesk.issues[41].notes)) == (helpdesk.ann, 1)
