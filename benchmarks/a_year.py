"""Whether the memory of the API or the worker grows with the age of a studio.

    python -m benchmarks.a_year [--days N] [--seed N]

An API and a worker run as two processes on one simulated clock. The studio has 25 programmers,
each with a repeating lunch break and an allocation that is renewed every four weeks. Five have
calendar feeds, served on loopback, of which one changes every week. On each working day, tickets
come and are closed and the board is read; on every day the worker does its periodic jobs, and every
four weeks a run of the planner. It exits with 1 if either grows by over 50 MB after the first week.
"""

import argparse
import multiprocessing
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random
from threading import Thread
from typing import Any

import httpx
import psutil

from app.service import Service
from app.settings import Settings
from app.store.opening import open_database
from benchmarks.made_up_studio import hire, post, tickets

PROGRAMMERS, FEEDS, TICKETS_A_DAY = 25, 5, 3
MOST_GROWTH_MEGABYTES = 50
ADMIN_KEY = "a-made-up-key-for-a-made-up-studio"
FIRST_DAY = datetime(2027, 1, 4, tzinfo=UTC)  # A Monday.
DAILY_JOBS = ("refresh_busy_feeds", "tick", "forecast", "learn", "tidy", "tidy_connections")
PAGES = ("/", "/v1/tickets", "/v1/reports/outlook?weeks=4")

_processes = multiprocessing.get_context("spawn")


class SharedClock:
    """A clock that one process sets and the others read."""

    def __init__(self) -> None:
        self._seconds = _processes.Value("d", FIRST_DAY.timestamp())

    def __call__(self) -> datetime:
        return datetime.fromtimestamp(self._seconds.value, UTC)

    def set(self, now: datetime) -> None:
        self._seconds.value = now.timestamp()


@contextmanager
def _service(data_dir: Path, clock: SharedClock) -> Iterator[Service]:
    values: dict[str, Any] = {"admin_key": ADMIN_KEY, "DATABASE_URL": None}
    settings = Settings(data_dir=data_dir, allow_private_addresses=True, **values)
    with open_database(settings) as database:
        yield Service(database, settings, clock)


def _serve_api(data_dir: Path, clock: SharedClock, listener: socket.socket) -> None:
    import uvicorn

    from app.processes.admin_key import provide_admin_key
    from app.processes.garbage import collect_garbage_rarely
    from app.scheduling.forecast.loading import load_in_background
    from app.web.application import create_app

    with _service(data_dir, clock) as service:
        provide_admin_key(service)
        load_in_background()
        config = uvicorn.Config(create_app(service), log_level="warning", timeout_keep_alive=3_600)
        collect_garbage_rarely()
        uvicorn.Server(config).run([listener])


def _work(data_dir: Path, clock: SharedClock, orders: Connection) -> None:
    """Do a day's jobs each time that the driver asks."""
    from app.processes.garbage import collect_garbage_rarely
    from app.worker.worker import JOBS, run_waiting_jobs

    jobs = {job.name: job.run for job in JOBS}
    with _service(data_dir, clock) as service:
        collect_garbage_rarely()
        while orders.recv():
            for name in DAILY_JOBS:
                jobs[name](service)
            run_waiting_jobs(service)
            orders.send("done")


@contextmanager
def _calendar_server(clock: SharedClock) -> Iterator[str]:
    """Serve feeds with a weekly meeting each. One in turn also has an appointment this week."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            number, week = int(self.path[1:]), (clock() - FIRST_DAY).days // 7
            events = [f"UID:a\nDTSTART:2027010{4 + number}T140000Z\nRRULE:FREQ=WEEKLY"]
            if week % FEEDS == number:
                friday = FIRST_DAY + timedelta(weeks=week, days=4)
                events.append(f"UID:b\nDTSTART:{friday:%Y%m%d}T100000Z")
            body = "".join(f"BEGIN:VEVENT\n{each}\nDURATION:PT1H\nEND:VEVENT\n" for each in events)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(f"BEGIN:VCALENDAR\n{body}END:VCALENDAR".encode())

        def log_message(self, *_: object) -> None:
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


class Studio:
    """Uses the API as the studio's people would, one day at a time."""

    def __init__(self, api: httpx.Client, feeds_url: str, random: Random) -> None:
        self._api, self._random = api, random
        api.patch("/v1/studio", json={"nightly_hour": None}).raise_for_status()
        self._tickets = tickets(hire(api, PROGRAMMERS, random), random)
        self._open: list[int] = []
        for who in range(1, PROGRAMMERS + 1):
            start = FIRST_DAY + timedelta(hours=11, minutes=15 * (who % 8))
            lunch = {"start": start.isoformat(), "end": (start + timedelta(minutes=45)).isoformat()}
            weekdays = {"repeat": "FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR"}
            post(api, f"/programmers/{who}/absences", lunch | weekdays)
        for number in range(FEEDS):
            feed = {"url": f"{feeds_url}/{number}"}
            api.put(f"/v1/programmers/{number + 1}/busy-feed", json=feed).raise_for_status()

    def work(self, day: date) -> None:
        days_passed = (day - FIRST_DAY.date()).days
        for who in range(1, PROGRAMMERS + 1):
            if days_passed == 0 or days_passed % 28 == who:
                self._allocate(who, day, days=28 if days_passed else who)
        if days_passed % 28 == 1:
            post(self._api, "/plans", {"time_limit_seconds": 2})
        if day.weekday() >= 5:
            return
        while len(self._open) > 3 * TICKETS_A_DAY:
            post(self._api, f"/tickets/{self._open.pop(0)}/complete", {})
        for _ in range(TICKETS_A_DAY):
            self._open.append(post(self._api, "/tickets", next(self._tickets))["id"])
        self._api.post("/sign-in", data={"key": ADMIN_KEY})
        for path in PAGES:
            self._api.get(path, follow_redirects=True).raise_for_status()

    def _allocate(self, who: int, first: date, days: int) -> None:
        span = {"start": str(first), "end": str(first + timedelta(days=days - 1))}
        share = {"programmer_id": who, "name": "Relaunch", "percent": self._random.randint(20, 60)}
        post(self._api, "/allocations", share | span)


def simulate(days: int, seed: int) -> list[tuple[float, float]]:
    """Return the resident megabytes of the API and of the worker at the end of each day."""
    clock, (orders, workers_end) = SharedClock(), _processes.Pipe()
    sizes = []
    with (
        tempfile.TemporaryDirectory(prefix="dispatch-") as folder,
        _service(Path(folder), clock),
        closing(socket.create_server(("127.0.0.1", 0))) as listener,
        _calendar_server(clock) as feeds_url,
        httpx.Client(
            base_url=f"http://127.0.0.1:{listener.getsockname()[1]}",
            headers={"Authorization": f"Bearer {ADMIN_KEY}"},
            timeout=600,
            trust_env=False,
        ) as api,
    ):
        server = _processes.Process(target=_serve_api, args=(Path(folder), clock, listener))
        worker = _processes.Process(target=_work, args=(Path(folder), clock, workers_end))
        server.start()
        worker.start()
        workers_end.close()
        try:
            studio = Studio(api, feeds_url, Random(seed))
            for day in range(days):
                clock.set(FIRST_DAY + timedelta(days=day, hours=10))
                studio.work(clock().date())
                orders.send("another day")
                orders.recv()
                sizes.append((_megabytes(server.pid), _megabytes(worker.pid)))
                if day % 28 == 6 or day == days - 1:
                    api_size, worker_size = sizes[-1]
                    line = f"Day {day + 1}: API {api_size:.0f} MB, worker {worker_size:.0f} MB"
                    print(line, flush=True)
        finally:
            for process in (server, worker):
                process.terminate()
                process.join()
    return sizes


def _megabytes(pid: int | None) -> float:
    return float(psutil.Process(pid).memory_info().rss / 1e6)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.days < 8:
        parser.error("--days must be at least 8, as growth is counted from the first week")
    sizes = simulate(arguments.days, arguments.seed)
    is_met = True
    for name, series in zip(("API", "Worker"), zip(*sizes, strict=True), strict=True):
        growth = max(series[6:]) - series[6]
        print(f"{name}: {series[6]:.0f} MB after a week, and at most {growth:.0f} MB more later")
        is_met &= growth <= MOST_GROWTH_MEGABYTES
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
