"""Mixed operations through two API processes and a worker, with a nightly run and ten kills.

    python -m benchmarks.soak [--operations N] [--seed N]

Each write carries a mark of its own, and is sent again until it is answered. At the end every
acknowledged mark must be stored once, and no other. It exits with 1 if anything is wrong.
"""

import argparse
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import count, pairwise
from pathlib import Path
from random import Random
from typing import Any

import httpx
import psutil

from benchmarks.made_up_studio import Json, finished_run, hire, tickets
from benchmarks.serving import Running, eventually, running, serving

PROGRAMMERS, SENDERS = 20, 6
OPEN_TICKETS_A_SENDER = 40
VICTIMS = ("api 0", "worker", "api 1", "postgres", "worker", "api 0", "api 1", "postgres")
VICTIMS += ("api 0", "api 1")
RUN_BEFORE_KILL = 4
"""The nightly run starts before this kill, counted from 0, which is the worker's."""
RUN_SECONDS = 10
WEIGHTS = {
    **{"post": 22, "quote": 4, "read": 12, "list": 3, "log": 10, "edit": 8, "pin": 2},
    **{"start": 10, "complete": 14, "pause": 4, "resume": 4, "cancel": 3, "reopen": 2},
    **{"absence": 0.5, "dry run": 1.5},
}
CLOSED = ("completed", "cancelled")


class Installation:
    """Two API processes and a worker, on the embedded Postgres of one data directory."""

    def __init__(self, stack: ExitStack, folder: Path) -> None:
        self._stack, self._folder = stack, folder
        self._settings = {"DISPATCH_WORKER_TIMEOUT_SECONDS": "5"}
        self._alive: dict[str, Running] = {}
        self.ever_started: list[Running] = []
        self.apis: dict[str, httpx.Client] = {}
        self.answers: list[int | None] = []
        """The status of every attempt, or None where the connection broke."""
        for name in ("api 0", "api 1", "worker"):
            self._start(name)

    def kill_and_replace(self, name: str) -> None:
        if name == "postgres":  # The service starts it again by itself.
            pid = (self._folder / "postgres/postmaster.pid").read_text().split()[0]
            postmaster = psutil.Process(int(pid))
            postmaster.suspend()  # So that it starts no child after they are listed.
            for process in (*postmaster.children(), postmaster):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        else:
            self._alive[name].stop(signal.SIGKILL)
            self._start(name)

    def ask(self, method: str, path: str, mark: str = "", **options: Any) -> httpx.Response:
        """Ask the two in turn until one gives an answer other than "send it again"."""

        def attempt() -> httpx.Response | None:
            api = self.apis[f"api {len(self.answers) % 2}"]
            try:
                answer = api.request(method, path, headers={"Idempotency-Key": mark}, **options)
            except httpx.TransportError:
                self.answers.append(None)
                return None
            self.answers.append(answer.status_code)
            return None if answer.status_code == 503 else answer

        return attempt() or eventually(attempt, f"an answer to {method} {path}")

    def items(self, path: str, limit: int = 1_000) -> Iterator[Json]:
        query: Json = {"limit": limit}
        while query.get("cursor", True):
            page = self.ask("GET", f"/v1{path}", params=query).raise_for_status().json()
            query["cursor"] = page["next_cursor"]
            yield from page["items"]

    def _start(self, name: str) -> None:
        if name == "worker":
            started = running("worker", "--data-dir", self._folder, **self._settings)
            self._alive[name] = self._stack.enter_context(started)
        else:
            server = self._stack.enter_context(
                serving(self._folder, "--no-worker", **self._settings)
            )
            self._alive[name], self.apis[name] = server, self._stack.enter_context(server.client())
        self.ever_started.append(self._alive[name])


@dataclass
class Sender:
    """One helpdesk. Only it touches its tickets, so it knows what must be stored."""

    name: str
    service: Installation
    clients: list[int]
    random: Random
    sent: int = 0
    acknowledged: list[str] = field(default_factory=list)
    last_seen: dict[int, Json] = field(default_factory=dict)
    """Each of its tickets, as the latest answer had it."""

    def send(self, operations: int) -> None:
        for _ in range(operations):
            (kind,) = self.random.choices(list(WEIGHTS), list(WEIGHTS.values()))
            self._send_one(kind, f"mark-{self.name}-{self.sent}")
            self.sent += 1

    def _send_one(self, kind: str, mark: str) -> None:
        open_ones = [t for t in self.last_seen.values() if t["status"] not in CLOSED]
        if kind == "post" and len(open_ones) >= OPEN_TICKETS_A_SENDER:
            kind = "complete"
        fitting = {
            "resume": [t for t in open_ones if t["status"] == "paused"],
            "reopen": [t for t in self.last_seen.values() if t["status"] in CLOSED],
        }.get(kind, open_ones)
        ticket = self.random.choice(fitting) if fitting else {}
        kind = kind if ticket else "post"
        method, path, body = self._request(kind, ticket, mark)
        answer = self.service.ask(method, f"/v1{path}", mark, json=body)
        if answer.is_success and kind not in ("quote", "read", "list", "dry run"):
            self.acknowledged += [mark] * (kind != "pin")  # A repeated PUT is recorded again.
            if "tasks" in (stored := answer.json()):
                self.last_seen[stored["id"]] = stored

    def _request(self, kind: str, ticket: Json, mark: str) -> tuple[str, str, Json | None]:
        random, path = self.random, f"/tickets/{ticket.get('id')}"
        person = random.randint(1, PROGRAMMERS)
        match kind:
            case "post" | "quote":
                # With no external_id, which would hide a double.
                body = next(tickets(self.clients, random)) | {"title": mark, "external_id": None}
                return "POST", "/tickets" if kind == "post" else "/tickets/quote", body
            case "read":
                return "GET", path, None
            case "list":
                return "GET", f"/tickets?programmer_id={person}&status=scheduled&limit=20", None
            case "log":
                body = {"minutes": random.randint(5, 120), "task_key": "0", "note": mark}
                return "POST", f"{path}/time-logs", body
            case "edit":
                priority = random.choice(("low", "normal", "urgent", "critical"))
                return "PATCH", path, {"priority": priority, "labels": [mark], "reason": mark}
            case "pin":
                return "PUT", f"{path}/tasks/0/pin", {"crew": [{"programmer_id": person}]}
            case "absence" | "dry run":
                start = datetime.now(UTC) + timedelta(hours=random.uniform(0, 500))
                end = start + timedelta(hours=4)
                body = {"start": start.isoformat(), "end": end.isoformat(), "note": mark}
                return "POST", f"/programmers/{person}/absences?dry_run={kind != 'absence'}", body
        return "POST", f"{path}/{kind}", {"reason": mark}


def overlaps(service: Installation) -> int:
    """In one page, which is the plan of one moment."""
    page = service.ask("GET", "/v1/schedule?limit=20000").raise_for_status().json()
    bookings = sorted(page["items"], key=lambda each: (each["programmer_id"], each["start"]))
    return sum(
        first["programmer_id"] == second["programmer_id"] and first["end"] > second["start"]
        for first, second in pairwise(bookings)
    )


def soak(service: Installation, senders: list[Sender], operations: int) -> tuple[Json, int]:
    """Each kill comes halfway through a tenth. Returns the run, and the overlaps that were seen."""
    seen, shares = 0, len(VICTIMS) * len(senders)
    sizes = ((operations + share) // shares for share in count())
    with ThreadPoolExecutor(len(senders)) as pool:
        for number, victim in enumerate(VICTIMS):
            if number == RUN_BEFORE_KILL:
                run = _start_run(service)
            sending = [pool.submit(sender.send, next(sizes)) for sender in senders]
            halfway = (number + 0.5) * operations / len(VICTIMS)
            while sum(s.sent for s in senders) < halfway and not any(s.done() for s in sending):
                time.sleep(0.01)
            service.kill_and_replace(victim)
            for each in sending:
                each.result()
            seen += overlaps(service)
    return finished_run(service.apis["api 0"], run["id"], RUN_SECONDS), seen + overlaps(service)


def _start_run(service: Installation) -> Json:
    """It is solving when this returns. The genetic method uses all its time."""
    body = {"time_limit_seconds": RUN_SECONDS, "method": "genetic"}
    run: Json = service.ask("POST", "/v1/plans", "night", json=body).raise_for_status().json()
    eventually(lambda: service.ask("GET", f"/v1/plans/{run['id']}").json()["progress"], "the run")
    return run


def audit(service: Installation, senders: list[Sender]) -> dict[str, int]:
    """Compare what is stored with what the senders were told."""
    stored = {ticket["id"]: ticket for ticket in service.items("/tickets")}
    marks, wrong_sums = Counter(ticket["title"] for ticket in stored.values()), 0
    for ticket in stored.values():
        events = list(service.items(f"/tickets/{ticket['id']}/history"))
        marks.update(each["reason"] for each in events if each["reason"].startswith("mark-"))
        logged = sum(each["details"]["minutes"] for each in events if each["kind"] == "time_logged")
        wrong_sums += logged != ticket["tasks"][0]["logged_minutes"]
    for person in range(1, PROGRAMMERS + 1):
        marks.update(each["note"] for each in service.items(f"/programmers/{person}/absences"))
    acknowledged = Counter(mark for sender in senders for mark in sender.acknowledged)
    booked = {(each["ticket_id"], each["task_key"]) for each in service.items("/schedule", 20_000)}
    planned = {
        (ticket["id"], task["key"])
        for ticket in stored.values()
        for task in ticket["tasks"]
        if task["status"] in ("scheduled", "in_progress")
    }
    return {
        "Acknowledged, and lost": (acknowledged - marks).total(),
        "Doubled, or stored though refused": (marks - acknowledged).total(),
        "Tickets that are not as last answered": sum(
            _peoples_part(ticket) != _peoples_part(stored.get(ticket["id"]))
            for sender in senders
            for ticket in sender.last_seen.values()
        ),
        "Tickets whose logged time does not add up": wrong_sums,
        "Tasks whose status and bookings disagree": len(booked ^ planned),
    }


def _peoples_part(ticket: Json | None) -> object:
    """What no step of the planner may change."""
    return ticket and (ticket["priority"], ticket["labels"], ticket["closed_at"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        service = Installation(stack, Path(scratch, "data"))
        service.ask("PATCH", "/v1/studio", json={"nightly_hour": None}).raise_for_status()
        clients = hire(service.apis["api 0"], PROGRAMMERS, Random(options.seed))
        senders = [
            Sender(str(number), service, clients, Random(f"{options.seed} {number}"))
            for number in range(SENDERS)
        ]
        began = time.monotonic()
        run, overlapping = soak(service, senders, options.operations)
        seconds, answers = time.monotonic() - began, Counter(service.answers)
        faults = audit(service, senders) | {
            "Overlapping bookings": overlapping,
            "Answers of 500": service.answers.count(500),
            "Failed runs": int(run["status"] == "failed"),
        }
        logged = Counter(fault for process in service.ever_started for fault in process.faults())

    writes = sum(len(sender.acknowledged) for sender in senders)
    print(f"{sum(s.sent for s in senders):,} operations in {seconds:.0f} s, {len(VICTIMS)} kills")
    print(f"{writes:,} acknowledged writes were checked. Attempts by status: {dict(answers)}")
    print(f"The nightly run ended {run['status']}, at attempt {run['attempts']}")
    for name, number in faults.items():
        print(f"{name}: {number}")
    for fault, times in logged.most_common(5):
        print(f"Logged {times} times: {fault}")
    sys.exit(any(faults.values()))


if __name__ == "__main__":
    main()
