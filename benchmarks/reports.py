"""Measures each report's CPU time against an intake's, in a studio with 100,000 closed tickets.

    python -m benchmarks.reports [--tickets N] [--programmers N] [--open-tasks N]

The history is made up, and spread evenly over five years. The time of the API's process and of
Postgres is counted together, so other work on the machine hardly changes the ratios. Intake is
measured first, while the studio has no projects or meetings, which would make it slower.
"""

import argparse
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from random import Random

import httpx
import psutil
from sqlalchemy import text

from app.settings import Settings
from app.store.database import Database
from app.store.opening import open_database
from benchmarks.made_up_studio import fill, hire, post, tickets
from benchmarks.serving import serving

YEARS = 5
LONG_AGO = str(datetime.now(UTC).date() - timedelta(days=365 * YEARS))
TEAMS = 5
INTAKES = 100
REPEATS = 5

_HISTORY = """
CREATE TEMPORARY TABLE made_up ON COMMIT DROP AS
SELECT 1000000 + n AS id, 1 + n % {clients} AS client, 1 + n * 7 % {programmers} AS who,
       now() - interval '{years} years' * n / {tickets} AS at, n
FROM generate_series(1, {tickets}) n;

INSERT INTO tickets SELECT copy.* FROM made_up m, tickets model, jsonb_populate_record(model,
    jsonb_build_object('id', m.id, 'client_id', client, 'external_id', n::text,
        'created_at', at - interval '1 day', 'responded_at', at - interval '20 hours',
        'respond_by', at - interval '18 hours', 'closed_at', at, 'breached', n % 9 = 0,
        'due_at', at + interval '1 hour' * (n % 9 - 0.5), 'schedule_version', 0)) copy
WHERE model.id = 1;

INSERT INTO tasks SELECT copy.* FROM made_up m, tasks model, jsonb_populate_record(model,
    jsonb_build_object('id', m.id, 'ticket_id', m.id, 'start', at - interval '2 hours', 'end', at,
        'started_at', at - interval '2 hours', 'logged_minutes', 90 * (n % 10 > 0)::int,
        'crew', jsonb_build_array(jsonb_build_object('programmer_id', who, 'skill', 'php')))) copy
WHERE model.ticket_id = 1;

INSERT INTO stints (task_id, programmer_id, start, "end", presumed)
SELECT id, who, at - interval '2 hours', at, n % 3 = 0 FROM made_up;

INSERT INTO time_logs (task_id, client_id, programmer_id, at, minutes, note, billable)
SELECT id, client, who, at, 90, 'Found the cause and mended it', n % 13 > 0
FROM made_up WHERE n % 10 > 0;

ANALYZE
"""
"""Copies the first, completed ticket. Two in three were started, and nine in ten are logged."""


def build_studio(api: httpx.Client, options: argparse.Namespace) -> list[int]:
    """Give the studio its people, one completed ticket and its open work. Returns the clients."""
    random = Random(1)
    clients = hire(api, options.programmers, random)
    teams = [post(api, "/teams", {"name": f"Team {n}"})["id"] for n in range(TEAMS)]
    for who in range(1, options.programmers + 1):
        change = {"team_id": teams[who % TEAMS], "effective_from": LONG_AGO}
        api.patch(f"/v1/programmers/{who}", json=change).raise_for_status()
    post(api, "/tickets", next(tickets(clients, random, chains=False)))
    post(api, "/tickets/1/complete", {})
    fill(api, clients, options.open_tasks, random)
    return clients


def add_past(
    api: httpx.Client, database: Database, clients: list[int], options: argparse.Namespace
) -> None:
    """Add what makes reports costly: projects, stand-ups, rollover and the closed tickets."""
    for who in range(1, options.programmers + 1, 4):
        project = {"name": "Relaunch", "percent": 50, "start": LONG_AGO}
        post(api, "/allocations", {"programmer_id": who, **project})
    for team in range(1, TEAMS + 1):
        stand_up = {"start": f"{LONG_AGO}T09:00:00Z", "end": f"{LONG_AGO}T09:15:00Z"}
        post(api, f"/teams/{team}/absences", {**stand_up, "repeat": "FREQ=DAILY"})
    for client in clients[::5]:
        change = {"rollover_hours": 40, "effective_from": LONG_AGO}
        api.patch(f"/v1/clients/{client}", json=change).raise_for_status()
    sizes = {"clients": len(clients), "programmers": options.programmers}
    with database.transaction() as session:
        history = _HISTORY.format(tickets=options.tickets, years=YEARS, **sizes)
        for statement in history.split(";"):
            session.execute(text(statement))


def postgres_of(database: Database) -> psutil.Process:
    """Find the embedded server's main process."""
    with database.transaction() as session:
        backend = psutil.Process(session.scalars(text("SELECT pg_backend_pid()")).one())
    postmaster = backend.parent()
    assert postmaster is not None
    return postmaster


def cpu_seconds(api_process: psutil.Process, postgres: psutil.Process) -> float:
    """Add up the CPU time so far of the API, and of Postgres's processes past and present."""
    ended = postgres.cpu_times()
    seconds = ended.children_user + ended.children_system
    for process in (api_process, *postgres.children()):
        with suppress(psutil.NoSuchProcess):
            times = process.cpu_times()
            seconds += times.user + times.system
    return seconds


def measure(folder: Path, options: argparse.Namespace) -> None:
    """Print a table with a row for each report of last month."""
    with (
        serving(folder, "--no-worker") as server,
        server.client(timeout=600) as api,
        open_database(Settings(data_dir=folder)) as database,
    ):
        clients = build_studio(api, options)
        bodies = tickets(clients, Random(2), chains=False)
        api_process, postgres = psutil.Process(server.process.pid), postgres_of(database)

        def cpu_ms(request: Callable[[], object], repeats: int) -> float:
            request()
            before = cpu_seconds(api_process, postgres)
            for _ in range(repeats):
                request()
            return 1000 * (cpu_seconds(api_process, postgres) - before) / repeats

        intake = cpu_ms(lambda: post(api, "/tickets", next(bodies)), INTAKES)
        add_past(api, database, clients, options)
        print(f"| Request | CPU, ms | Intakes |\n|---|---|---|\n| Intake | {intake:.1f} | 1 |")
        last = datetime.now(UTC).date().replace(day=1) - timedelta(days=1)
        days = f"from={last.replace(day=1)}&to={last}"
        for name, query in (
            ("utilisation", days),
            ("team-load", days),
            ("projects", days),
            ("sla", f"{days}&by=client"),
            ("client-hours", f"month={last:%Y-%m}"),
            ("time-entries", days),
            ("time-entries", f"{days}&format=csv"),
            ("utilisation", ""),
            ("client-hours", ""),
        ):
            request = partial(_get, api, f"/v1/reports/{name}?{query}")
            taken = cpu_ms(request, REPEATS)
            print(f"| `{name}?{query}` | {taken:.0f} | {taken / intake:.1f} |", flush=True)

        year = f"from={last - timedelta(days=365)}&to={last}&format=csv"
        before = api_process.memory_info().rss
        lines = _get(api, f"/v1/reports/time-entries?{year}").count(b"\n")
        growth = (api_process.memory_info().rss - before) / 1e6
        print(f"\nA year of time entries as CSV: {lines:,} lines. The API grew by {growth:.1f} MB.")


def _get(api: httpx.Client, path: str) -> bytes:
    return api.get(path).raise_for_status().content


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tickets", type=int, default=100_000, help="how many are closed")
    parser.add_argument("--programmers", type=int, default=100)
    parser.add_argument("--open-tasks", type=int, default=500)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(scratch), options)


if __name__ == "__main__":
    main()
