"""How intake and the minute's watch fare beside eight servers that misbehave.

    python -m benchmarks.beside_slow_servers [--seconds N] [--seed N]

The servers run on loopback, and trickle, never answer, never end or send a gzip bomb. Each is a
subscriber to every event and a helpdesk that is polled each minute, and for each, one caller after
another gives it as a calendar feed and tests its connection. The mail server trickles too. It exits
with 1 if intake's median more than doubles, or if the watch misses a minute.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import median
from threading import Event

import httpx

from benchmarks import slow_servers
from benchmarks.costly_intake import Bystander
from benchmarks.made_up_studio import fill, hire, post, tickets
from benchmarks.serving import Server, eventually, serving
from benchmarks.slow_servers import misbehaving

PROGRAMMERS, OPEN_TASKS = 25, 100
MOST_SLOWDOWN, LONGEST_GAP_SECONDS = 2.0, 90
PAUSE_SECONDS = 1.0
"""The time between one caller's requests, as a server that is refused at once frees its caller."""
BEHAVIOURS = (
    *(slow_servers.trickles_headers, slow_servers.trickles_headers, slow_servers.trickles_body),
    *(slow_servers.never_answers, slow_servers.never_answers, slow_servers.never_gets_to_the_point),
    *(slow_servers.never_ends, slow_servers.sends_gzip_bomb),
)


def median_intake(bystander: Bystander, seconds: float) -> float:
    """Post and cancel tickets for so long, and return the median seconds of a post."""
    end, waits = time.monotonic() + seconds, []
    while time.monotonic() < end:
        waits.append(bystander.post_and_cancel()[0])
    return median(waits)


def keep_calling(api: httpx.Client, who: int, url: str, stop: Event) -> Counter[int]:
    """Connect a server in every way, call on it until told to stop, and count the statuses."""
    post(api, "/subscriptions", {"name": url, "url": url})
    access = {"url": url, "token": "made-up", "poll_minutes": 1}
    connection = post(api, "/connections", {"name": url, "preset": "zammad", "api": access})
    post(api, f"/connections/{connection['id']}/catch-up", {})
    key = post(api, "/keys", {"name": url, "scope": "admin"})["key"]
    own = {"Authorization": f"Bearer {key}"}  # One key would get only half of the places.
    statuses: Counter[int] = Counter()
    while not stop.wait(PAUSE_SECONDS):
        feed = api.put(f"/v1/programmers/{who}/busy-feed", json={"url": url}, headers=own)
        statuses[feed.status_code] += 1
        if not stop.is_set():
            statuses[
                api.post(f"/v1/connections/{connection['id']}/test", headers=own).status_code
            ] += 1
    return statuses


def watch_times(server: Server) -> list[float]:
    """Return when each of the minute's watches ended, from the log."""
    records = (json.loads(line) for line in server.log().splitlines() if '"tick"' in line)
    done = (record for record in records if record.get("action") == "job_done")
    return [datetime.fromisoformat(record["time"]).timestamp() for record in done]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seconds", type=float, default=130, help="beside the servers")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    random, stop = Random(arguments.seed), Event()
    with ExitStack() as stack:
        ports = [stack.enter_context(misbehaving(behaviour)) for behaviour in BEHAVIOURS]
        mail_port = stack.enter_context(misbehaving(slow_servers.trickles_smtp_greeting))
        settings = {
            "DISPATCH_ALLOW_PRIVATE_ADDRESSES": "true",
            "DISPATCH_LOG_LEVEL": "debug",
            "DISPATCH_SMTP_URL": f"smtp://127.0.0.1:{mail_port}",
            "DISPATCH_MAIL_FROM": "dispatch@studio.example",
        }
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dispatch-")))
        server = stack.enter_context(serving(folder, **settings))
        api = stack.enter_context(server.client(timeout=120))
        clients = hire(api, PROGRAMMERS, random)
        fill(api, clients, OPEN_TASKS, random)
        eventually(lambda: api.get("/readyz").is_success, "the worker")
        bystander = Bystander(api, tickets(clients, random))
        alone = median_intake(bystander, arguments.seconds / 4)

        post(api, "/channels", {"medium": "email", "address": "a@studio.example", "any_time": True})
        post(api, "/tickets", {"client_id": clients[0], "title": "Unusual", "skill": "cobol"})
        with ThreadPoolExecutor(len(ports)) as pool:
            callers = [
                pool.submit(keep_calling, api, who, f"http://127.0.0.1:{port}", stop)
                for who, port in enumerate(ports, start=1)
            ]
            began = time.time()
            try:
                beside = median_intake(bystander, arguments.seconds)
            finally:
                stop.set()
            ended = time.time()
        statuses = sum((caller.result() for caller in callers), Counter[int]())
        watches = [at for at in watch_times(server) if began < at < ended]
        timeouts = server.log().count("did not answer in time")

    gap = max(later - earlier for earlier, later in pairwise([began, *watches, ended]))
    print(f"Median intake: {alone * 1e3:.0f} ms alone, {beside * 1e3:.0f} ms beside the servers")
    print(f"Slowdown: {beside / alone:.2f}x; the target is at most {MOST_SLOWDOWN:g}x")
    print(f"Watches in {ended - began:.0f} s: {len(watches)}; the longest gap was {gap:.0f} s")
    print(f"The worker's calls that were cut off at the deadline: {timeouts}")
    print(f"Statuses of the requests that called the servers: {dict(statuses)}")
    return 0 if beside <= MOST_SLOWDOWN * alone and gap <= LONGEST_GAP_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
