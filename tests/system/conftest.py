import logging
import os
import signal
import tempfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from app.cli import main
from tests.system.separate_postgres import separate_postgres


@pytest.fixture(scope="session")
def separate():
    with separate_postgres() as server:
        yield server


@pytest.fixture
def folder():
    """Not under `tmp_path`, whose parent pytest keeps closed to the account that Postgres has."""
    with tempfile.TemporaryDirectory(prefix="dispatch-") as path:
        yield Path(path)


@pytest.fixture
def own_logs():
    """For a test that configures the logs."""
    root = logging.getLogger()
    handlers, level = root.handlers, root.level
    root.handlers = []
    yield
    root.handlers = handlers
    root.setLevel(level)
    logging.getLogger("app").setLevel(logging.NOTSET)
    logging.captureWarnings(False)


@pytest.fixture
def cli(monkeypatch, own_logs):
    """Runs a command in this process, which is seconds quicker than starting another."""
    for name in list(os.environ):
        if name.startswith(("DISPATCH_", "DATABASE_URL")):
            monkeypatch.delenv(name)
    endings = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
    handlers = {number: signal.getsignal(number) for number in endings}
    yield lambda *arguments, **environment: CliRunner().invoke(
        main.cli, list(map(str, arguments)), env=environment, catch_exceptions=False
    )
    for number, handler in handlers.items():
        signal.signal(number, handler)
