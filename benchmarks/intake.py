"""This times intake and other changes, over real HTTP and Postgres with durable commits.

    python -m benchmarks.intake [--history | --projects] [--scale 0.1]

The servers take turns, one request at a time, so that whatever disturbs one disturbs them all.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from http.client import HTTPConnection
from operator import itemgetter
from pathlib import Path
from random import Random

import psutil

from benchmarks.importing import load, write_tickets
from benchmarks.made_up_studio import Json, allocate, fill, finished_run, hire, post, tickets
from benchmarks.serving import ADMIN_KEY, Server, eventually, running, serving

SAMPLES = 300
CHANGES = 60
CLOSED_TICKETS = 100_000
RUN_SECONDS = 60
"""So that the worker's jobs of each minute fall once into either sample."""
IDLE_SECONDS = 2
"""A connection that has been idle for so long is opened again, before the server closes it."""
PAUSE_SECONDS = 0.08
"""Between two tickets beside a nightly run, so that the backlog keeps roughly its size."""

BARE, SMALL, LARGE = "Bare route", "10 programmers, 500 tasks", "100 programmers, 5,000 tasks"
AGED = f"Large, with {CLOSED_TICKETS:,} closed tickets"
PROJECTS = "Large, with two allocations each and a tenth on call"
BETWEEN, COMPLETING, ADDING = "Intake between those", "Completing a ticket", "Adding a client"
IDLE, DURING = "Large, worker idle", "Large, during a nightly run"


class Poster:
    """This HTTP client times requests. It is so thin that its own time hardly counts."""

    def __init__(self, server: Server, bodies: Iterator[Json]) -> None:
        self.server, self._bodies = server, bodies
        self._connection = HTTPConnection(server.url.removeprefix("http://"))
        self._headers = {"Authorization": f"Bearer {ADMIN_KEY}", "Content-Type": "application/json"}
        self._last_used = 0.0

    def timed_post(self, path: str = "/tickets", fields: Json | None = None) -> float:
        body = json.dumps(next(self._bodies) if fields is None else fields).encode()
        if time.monotonic() - self._last_used > IDLE_SECONDS:
            self._connection.close()
            self._connection.connect()
        began = time.perf_counter()
        self._connection.request("POST", f"/v1{path}", body, self._headers)
        response = self._connection.getresponse()
        answer = response.read()
        elapsed = time.perf_counter() - began
        self._last_used = time.monotonic()
        if response.status > 201 or b'"status":"unassigned"' in answer:
            raise RuntimeError(f"It was refused, or not booked: {answer[:300]!r}")
        return 1000 * elapsed


def studio(
    stack: ExitStack, folder: Path, programmers: int, tasks: int, *, projects: bool = False
) -> Poster:
    """Start a studio that has `tasks` open tasks halfway through the measurement."""
    server, random = stack.enter_context(serving(folder, "--no-worker")), Random(1)
    with server.client() as api:
        clients = hire(api, programmers, random)
        if projects:
            allocate(api)
        fill(api, clients, tasks - SAMPLES // 2, random)
    return Poster(server, tickets(clients, random, chains=False))


def add_history(folder: Path, poster: Poster) -> None:
    history = write_tickets(folder / "history.csv", CLOSED_TICKETS, finished=True)
    load(str(folder), history)
    with poster.server.client() as api:
        for person in api.get("/v1/programmers?search=Programmer&limit=1000").json()["items"]:
            api.delete(f"/v1/programmers/{person['id']}").raise_for_status()


def in_turns(posters: dict[str, Poster]) -> dict[str, list[float]]:
    for poster in posters.values():
        for _ in range(10):
            poster.timed_post()
    rounds = [
        {name: poster.timed_post() for name, poster in posters.items()} for _ in range(SAMPLES)
    ]
    return {name: [each[name] for each in rounds] for name in posters}


def other_changes(poster: Poster) -> dict[str, list[float]]:
    """Time intake, adding a client, and completing a ticket at the front of a queue, in turns."""
    with poster.server.client() as api:
        bookings = api.get("/v1/schedule", params={"limit": 1000}).json()["items"]
    first = list(dict.fromkeys(b["ticket_id"] for b in sorted(bookings, key=itemgetter("start"))))
    rounds = [
        (
            poster.timed_post(),
            poster.timed_post(f"/tickets/{ticket}/complete", {}),
            poster.timed_post("/clients", {"name": f"Newcomer {ticket}"}),
        )
        for ticket in first[:CHANGES]
    ]
    return dict(
        zip((BETWEEN, COMPLETING, ADDING), map(list, zip(*rounds, strict=True)), strict=True)
    )


def paced(poster: Poster, seconds: float) -> list[float]:
    times, until = [], time.monotonic() + seconds
    while time.monotonic() < until:
        times.append(poster.timed_post())
        time.sleep(PAUSE_SECONDS)
    return times


def beside_a_run(folder: Path, poster: Poster) -> tuple[dict[str, list[float]], Json]:
    with running("worker", "--data-dir", folder), poster.server.client() as api:
        eventually(lambda: api.get("/readyz").is_success, "the worker")
        time.sleep(10)  # It starts by loading the plan and the planner.
        without = paced(poster, RUN_SECONDS)
        run = post(api, "/plans", {"time_limit_seconds": RUN_SECONDS})
        during = paced(poster, RUN_SECONDS)
        while not api.get(f"/v1/plans/{run['id']}").json()["finished_at"]:
            during += paced(poster, 1)
        run = finished_run(api, run["id"], RUN_SECONDS)
    return {IDLE: without, DURING: during}, run


def report(times: dict[str, list[float]]) -> None:
    p50 = {name: statistics.median(each) for name, each in times.items()}
    p99 = {name: statistics.quantiles(each, n=100)[98] for name, each in times.items()}
    print("| Case | Requests | p50, ms | p99, ms | Slowest, ms | Tickets a second |")
    print("|---|---|---|---|---|---|")
    for name, each in times.items():
        figures = f"{p50[name]:.1f} | {p99[name]:.1f} | {max(each):.0f}"
        print(f"| {name} | {len(each)} | {figures} | {1000 / statistics.fmean(each):.0f} |")
    print()
    for name in (name for name in times if name != LARGE):
        print(f"p50 of {name} / of {LARGE}: {p50[name] / p50[LARGE]:.2f}")
    print(f"That p50 in bare commits: {p50[LARGE] / p50[BARE]:.1f}")
    print(f"Its p99 / that p50: {p99[LARGE] / p50[LARGE]:.1f}")
    if DURING in times:
        print(f"The longest wait during a run / that p50: {max(times[DURING]) / p50[LARGE]:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--history", action="store_true", help="add a studio with closed tickets")
    parser.add_argument(
        "--projects", action="store_true", help="compare only intake, with and without projects"
    )
    parser.add_argument("--scale", type=float, default=1, help="a share of the large studio's size")
    given = parser.parse_args()
    size = round(100 * given.scale), round(5_000 * given.scale)
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        root = Path(scratch)
        command = (sys.executable, "-m", "benchmarks.bare")
        bare = stack.enter_context(serving(root / "bare", command=command))
        posters = {
            BARE: Poster(bare, tickets([1], Random(1), chains=False)),
            LARGE: (large := studio(stack, root / "large", *size)),
        }
        if given.projects:
            posters[PROJECTS] = studio(stack, root / "projects", *size, projects=True)
            report(in_turns(posters))
            return
        posters[SMALL] = studio(stack, root / "small", 10, 500)
        if given.history:
            posters[AGED] = studio(stack, root / "aged", *size)
            add_history(root / "aged", posters[AGED])
        times = in_turns(posters) | other_changes(large)
        more, run = beside_a_run(root / "large", large)
        report(times | more)
        print(f"The run ended {run['status']} and moved {run['moved_count']}: {run['reason']}")
        memory = psutil.Process(large.server.process.pid).memory_info().rss
        print(f"Resident memory of the large API process: {memory / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
