"""Measures what a ticket's remedies cost, in intakes, and how well their stated chances hold.

    python -m benchmarks.remedies [--tasks 500] [--tickets 12]

The studio is the small one of `benchmarks.intake`, with every second person on a project. For each
of several tickets that will probably be late, it times a few intakes and the request for the
ticket's remedies. It then applies one, and compares its chance with the worker's next forecast.
"""

import argparse
import statistics
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from random import Random
from typing import NamedTuple

import httpx

from app.cli.opening import open_service
from app.live_plan.forecasting.forecasts import refresh_forecasts
from app.service import Service
from benchmarks.intake import Poster
from benchmarks.made_up_studio import Json, fill, hire, post, tickets
from benchmarks.serving import serving

PROGRAMMERS = 10
INTAKES_A_TICKET = 5


class Sample(NamedTuple):
    """What was measured for one ticket. Times are in milliseconds."""

    intakes: list[float]
    remedies: float
    kinds: list[str]
    error: float | None
    """The distance between the applied remedy's stated chance and the forecast after it."""


def build_studio(api: httpx.Client, tasks: int, random: Random) -> list[int]:
    """Hire people, put half of them on projects, and fill the plan. Returns the clients' ids."""
    clients = hire(api, PROGRAMMERS, random)
    today = str(datetime.now(UTC).date())
    for who in range(1, PROGRAMMERS + 1, 2):
        share = {"programmer_id": who, "name": f"Project {who}", "percent": 40, "start": today}
        post(api, "/allocations", share)
    fill(api, clients, tasks, random)
    return clients


def forecast(service: Service) -> None:
    with service.transaction() as context:
        refresh_forecasts(context)


def likely_late(api: httpx.Client) -> list[Json]:
    """Return the tickets with under an even chance of meeting their SLA."""
    found = api.get("/v1/tickets", params={"limit": 1000}).json()["items"]
    return [each for each in found if each["sla_chance"] is not None and each["sla_chance"] < 0.5]


def measure(api: httpx.Client, poster: Poster, service: Service, ticket: Json) -> Sample:
    """Time a few intakes and one ticket's remedies, then apply one and check its chance."""
    intakes = [poster.timed_post() for _ in range(INTAKES_A_TICKET)]
    path = f"/tickets/{ticket['id']}"
    began = time.perf_counter()
    items = api.get(f"/v1{path}/remedies").raise_for_status().json()["items"]
    elapsed = 1000 * (time.perf_counter() - began)
    error = None
    if items:
        keeping = [each for each in items if each["kind"] != "later_date"]
        remedy = (keeping or items)[0]
        post(api, f"{path}/remedies", remedy)
        forecast(service)
        error = abs(api.get(f"/v1{path}").json()["sla_chance"] - remedy["sla_chance"])
    return Sample(intakes, elapsed, [each["kind"] for each in items], error)


def report(samples: list[Sample]) -> None:
    intake = statistics.median(each for sample in samples for each in sample.intakes)
    times = [sample.remedies for sample in samples]
    errors = [sample.error for sample in samples if sample.error is not None]
    middle, longest = statistics.median(times), max(times)
    print(f"Intake, median: {intake:.0f} ms")
    print(f"Remedies, median of {len(times)}: {middle:.0f} ms, or {middle / intake:.0f} intakes")
    print(f"Remedies, slowest: {longest:.0f} ms, or {longest / intake:.0f} intakes")
    print(f"Offered: {dict(Counter(kind for sample in samples for kind in sample.kinds))}")
    print(f"Largest error of {len(errors)} stated chances: {max(errors, default=0):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, default=500, help="open tasks at the start")
    parser.add_argument("--tickets", type=int, default=12, help="tickets to find remedies for")
    options, random = parser.parse_args(), Random(1)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder), "--no-worker") as server,
        server.client() as api,
        open_service(Path(folder)) as service,
    ):
        clients = build_studio(api, options.tasks, random)
        forecast(service)
        poster = Poster(server, tickets(clients, random, chains=False))
        late = likely_late(api)
        chosen = random.sample(late, min(options.tickets, len(late)))
        if not chosen:
            raise SystemExit("No ticket is likely to be late. Give the studio more --tasks.")
        report([measure(api, poster, service, ticket) for ticket in chosen])


if __name__ == "__main__":
    main()
