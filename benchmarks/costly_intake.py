"""This measures how long one client's costly tickets keep another client's intake waiting.

    python -m benchmarks.costly_intake [--tickets N] [--seed N]

The costly client's key has its limits lifted, so no ticket is spared by waiting for approval. Each
is posted, every fifth quoted first, and cancelled once three more have followed it. The other
client posts ordinary tickets throughout. It exits with 1 if a target is missed.
"""

import argparse
import re
import sys
import tempfile
import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from random import Random
from statistics import median, quantiles

import httpx
import psutil

from app.schemas.fields import MAX_ID
from benchmarks.costly_tickets import Names, costly_tickets
from benchmarks.made_up_studio import SKILLS, Json, fill, hire, post, tickets
from benchmarks.serving import Server, eventually, serving

PROGRAMMERS, OPEN_TASKS = 25, 500
OPEN_AT_ONCE = 3
PAUSE_SECONDS = 0.05
MOST_DELAY, MOST_MEGABYTES = 100, 500


class Bystander:
    """The other client. It cancels each ticket again, so that the backlog keeps its size."""

    def __init__(self, api: httpx.Client, bodies: Iterator[Json]) -> None:
        self._api, self._bodies = api, bodies

    def post_and_cancel(self) -> tuple[float, float]:
        """The seconds that each took. Both count as waits, since either may meet the lock."""
        time.sleep(PAUSE_SECONDS)
        posted = self._api.post("/v1/tickets", json=next(self._bodies)).raise_for_status()
        cancelled = self._api.post(f"/v1/tickets/{posted.json()['id']}/cancel").raise_for_status()
        return posted.elapsed.total_seconds(), cancelled.elapsed.total_seconds()


class CostlyClient:
    def __init__(self, api: httpx.Client) -> None:
        self._api = api
        self.fates: Counter[str] = Counter()
        self.later_fates: Counter[str] = Counter()
        """Of those that were left to the worker, just before they were cancelled."""
        self.requests: list[tuple[float, str]] = []
        """How long each took, and what it was."""

    def send(self, bodies: Iterator[Json]) -> None:
        still_open: deque[Json] = deque()
        for number, body in enumerate(bodies):
            body["title"] = f"number {number}: {body['title']}"
            if number % 10 == 9:
                body["blocked_by"] = [still_open[-1]["id"]]
            if number % 5 == 0:
                self._post("/tickets/quote", body, f"quoting {body['title']}")
            ticket = self._post("/tickets", body, f"posting {body['title']}")
            self.fates[_fate(ticket)] += 1
            still_open.append(ticket)
            if len(still_open) > OPEN_AT_ONCE:
                old = still_open.popleft()
                if old["being_planned"]:
                    self.later_fates[_fate(self._api.get(f"/v1/tickets/{old['id']}").json())] += 1
                self._post(f"/tickets/{old['id']}/cancel", {}, f"cancelling {old['title']}")

    def _post(self, path: str, body: Json, what: str) -> Json:
        answer = self._api.post(f"/v1{path}", json=body)
        if not answer.is_success:
            raise RuntimeError(f"{answer.status_code} for {what}: {answer.text[:300]}")
        self.requests.append((answer.elapsed.total_seconds(), what))
        ticket: Json = answer.json()
        return ticket


def _fate(ticket: Json) -> str:
    return "being planned" if ticket["being_planned"] else str(ticket["status"])


def furnish(api: httpx.Client, random: Random) -> tuple[Names, int]:
    """Returns what costly tickets may name, and the other client."""
    api.patch("/v1/studio", json={"nightly_hour": None}).raise_for_status()
    costly, *others = hire(api, PROGRAMMERS, random)
    resources = [{"name": "staging", "capacity": 2}, {"name": "licence", "capacity": 5}]
    team = post(api, "/teams", {"name": "All", "resources": resources})["id"]
    people = range(1, PROGRAMMERS + 1)
    for person in people:
        api.patch(f"/v1/programmers/{person}", json={"team_id": team}).raise_for_status()
    fill(api, others, OPEN_TASKS, random)
    return Names(costly, people, SKILLS, [each["name"] for each in resources]), others[0]


def as_client(server: Server, client_id: int) -> httpx.Client:
    lifted = ("approval_above_minutes", "max_open_tickets", "requests_per_minute")
    draft = {"name": "Portal", "scope": "intake", "client_id": client_id}
    with server.client() as admin:
        key = post(admin, "/keys", draft | {"limits": dict.fromkeys(lifted, MAX_ID)})["key"]
    api = server.client(timeout=300)
    api.headers["Authorization"] = f"Bearer {key}"
    return api


def peak_megabytes(server: Server) -> dict[str, float]:
    """The most that the API, and any other process of the service, has ever had resident."""

    def peak(process: psutil.Process) -> float:
        with suppress(OSError):
            status = Path(f"/proc/{process.pid}/status").read_text()
            return sum(map(int, re.findall(r"VmHWM:\s+(\d+)", status))) * 1024 / 1e6
        return 0

    api = psutil.Process(server.process.pid)
    return {"API": peak(api), "worker": max(map(peak, api.children(recursive=True)))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tickets", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(Path(scratch, "data")) as server,
        server.client() as admin,
    ):
        names, other = furnish(admin, Random(0))
        bodies = costly_tickets(names, datetime.now(UTC), Random(options.seed))
        with (
            as_client(server, names.client_id) as theirs,
            as_client(server, other) as ours,
            ThreadPoolExecutor(1) as pool,
        ):
            bystander = Bystander(ours, tickets([other], Random(0), chains=False))
            quote = next(tickets([other], Random(0)))
            eventually(lambda: post(admin, "/tickets/quote", quote)["sla_chance"], "forecasts")
            usual = median(bystander.post_and_cancel()[0] for _ in range(100))
            costly, waits = CostlyClient(theirs), []
            sending = pool.submit(costly.send, islice(bodies, options.tickets))
            reported = 0
            while not sending.done():
                waits += bystander.post_and_cancel()
                if (sent := costly.fates.total()) >= reported + 50:
                    reported, delay = sent, max(waits) / usual
                    print(f"{sent} sent; longest wait {delay:.0f}x", file=sys.stderr)
        memory, faults = peak_megabytes(server), server.faults()

    print(f"Faults in the log: {len(faults)}", *faults[:3], sep="\n")
    sending.result()
    print(f"{options.tickets} costly tickets were answered as: {dict(costly.fates)}")
    print(f"Those left to the worker were by their cancelling: {dict(costly.later_fates)}")
    for seconds, what in sorted(costly.requests, reverse=True)[:3]:
        print(f"  {seconds:.1f} s for {what}")
    print(f"The other client's intake alone: median {1000 * usual:.0f} ms")
    print(
        f"Beside them, in {len(waits)} requests: median {median(waits) / usual:.1f}x, "
        f"p99 {quantiles(waits, n=100, method='inclusive')[98] / usual:.0f}x, "
        f"longest {max(waits) / usual:.0f}x"
    )
    print("Peak memory:", ", ".join(f"{name} {size:.0f} MB" for name, size in memory.items()))
    sys.exit(
        max(waits) > MOST_DELAY * usual or max(memory.values()) > MOST_MEGABYTES or bool(faults)
    )


if __name__ == "__main__":
    main()
