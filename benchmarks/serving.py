"""Real `studio-dispatch` processes on loopback, for benchmarks and fault tests.

with serving(data_dir) as server, server.client() as api:
    api.post("/v1/clients", json={"name": "Bakery"})
"""

import json
import os
import re
import secrets
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeVar

import httpx

COMMAND = (str(Path(sys.executable).with_name("studio-dispatch")),)
ADMIN_KEY = secrets.token_urlsafe(32)
TIMEOUT_SECONDS = 180

Found = TypeVar("Found")


@dataclass
class Running:
    """One process, with everything that it has printed."""

    process: subprocess.Popen[bytes]
    stdout: IO[bytes]
    stderr: IO[bytes]

    def output(self) -> str:
        return _written(self.stdout)

    def log(self) -> str:
        return _written(self.stderr)

    def faults(self) -> list[str]:
        """The traceback, or else the message, of each failure that it has logged."""
        records = map(json.loads, re.findall(r'.*"action": ?"\w+_failed".*', self.log()))
        return [record.get("exception") or record["message"] for record in records]

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        """Send the signal, wait, and return the exit status."""
        self.process.send_signal(how)
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()


@dataclass
class Server(Running):
    url: str

    def client(self, timeout: float = 60) -> httpx.Client:
        """It holds the admin key, and threads may share it."""
        return httpx.Client(
            base_url=self.url,
            headers={"Authorization": f"Bearer {ADMIN_KEY}"},
            timeout=timeout,
            limits=httpx.Limits(max_connections=None, keepalive_expiry=2),
            trust_env=False,
        )


@contextmanager
def running(
    *arguments: str | Path, command: Sequence[str] = COMMAND, **environment: str
) -> Iterator[Running]:
    """Run a subcommand. Of the caller's own settings it gets none: only those given here."""
    ours = ("DATABASE_URL", "DISPATCH_")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        process = subprocess.Popen(
            [*command, *arguments],
            env={**inherited, "DISPATCH_ADMIN_KEY": ADMIN_KEY, **environment},
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        )
        started = Running(process, stdout, stderr)
        try:
            yield started
        finally:
            started.stop()


@contextmanager
def serving(
    data_dir: Path,
    *options: str,
    command: Sequence[str] = COMMAND,
    seconds: float = TIMEOUT_SECONDS,
    **environment: str,
) -> Iterator[Server]:
    """`serve` on a free port. Processes given one data directory share its Postgres."""
    arguments = ("serve", "--port", "0", "--data-dir", data_dir, *options)
    with running(*arguments, command=command, **environment) as started:
        url = eventually(lambda: _address(started), "the server to listen", seconds)
        server = Server(started.process, started.stdout, started.stderr, url)
        with server.client() as api:
            api.get("/healthz").raise_for_status()
        yield server


def eventually(
    look: Callable[[], Found | None], what: str, seconds: float = TIMEOUT_SECONDS
) -> Found:
    """Look again and again until something true is found."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}.")
        time.sleep(0.1)
    return found


def _address(started: Running) -> str | None:
    if started.process.poll() is not None:
        raise RuntimeError(f"The server ended:\n{started.log()}")
    found = re.search(r"Serving on (http://\S+),", started.output())
    return found[1] if found else None


def _written(file: IO[bytes]) -> str:
    """Read without moving the position, which the process shares."""
    return os.pread(file.fileno(), os.fstat(file.fileno()).st_size, 0).decode(errors="replace")
