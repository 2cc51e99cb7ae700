"""Records what a release offers and stores, for the tests in this folder to hold later ones to.

    python -m tests.released.pin NAME

Run it in a checkout of the release, whose `app` and test helpers are the ones that run. The record
is written to the folder `NAME` beside this file. Its studio is made up, and its secrets open
nothing else. Before pinning a new release, add to `furnish` what that release can store.
"""

import gzip
import hashlib
import json
import socket
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from fastapi.testclient import TestClient

import app
from app.cli.main import cli
from app.processes.admin_key import provide_admin_key
from app.service import Service
from app.settings import Settings
from app.store.backup import back_up
from app.store.database import Database
from app.store.migrate import migrate
from app.store.postgres.cluster import MAJOR_VERSION, POSTGRES_VERSIONS
from app.store.postgres.embedded import embedded_postgres
from app.web.application import create_app
from app.worker.worker import JOBS
from tests.integrations import senders
from tests.released import format_2
from tests.released.offer import describe
from tests.studio import ADMIN_KEY, Clock, Studio, at, task

LISTS = (
    *("calendars", "teams", "programmers", "clients", "tickets", "schedule", "plans"),
    *("triage-rules", "connections", "deliveries", "subscriptions", "outgoing", "keys"),
)
OTHER_READS = (
    *("studio", "triage-model", "programmers?retired=true", "clients/1/hours", "plans/1/moves"),
    *("programmers/1/absences", "programmers/2/absences", "connections/1/mapping"),
    *("reports/sla?from=2026-02-01&to=2026-03-31", "reports/client-hours?month=2026-03"),
)
REPEATED = {"client_id": 2, "title": "Sent with a key", "skill": "css", "estimate_minutes": 30}


def furnish(studio, unused_address):
    """A studio with some of everything. Returns what was handed out to its users."""
    add_roster(studio)
    add_finished_work(studio)
    add_open_work(studio)
    assert studio.nightly_run()["status"] == "published"
    studio.post("/triage-model")
    studio.run_jobs()
    # No job runs from here on, so nothing is ever sent.
    handed_out = add_connections(studio, unused_address)
    add_work_under_way(studio)
    handed_out |= format_2.furnish(studio, unused_address)
    studio.patch("/subscriptions/1", enabled=False)
    studio.patch("/connections/3", enabled=False)
    studio.post("/plans", time_limit_seconds=0.5, method="genetic")
    once = {"Idempotency-Key": "once"}
    revoked = studio.post("/keys", name="Lost", scope="admin")
    studio.request("DELETE", f"/keys/{revoked['id']}")
    return handed_out | {
        "repeated": REPEATED,
        "repeated_id": studio.request("POST", "/tickets", REPEATED, headers=once)["id"],
        "feed": studio.post("/programmers/1/feed")["url"],
        "read_key": studio.key("read"),
        "client_key": studio.key("intake", client_id=1),
        "revoked_key": {"Authorization": f"Bearer {revoked['key']}"},
    }


def add_roster(studio):
    weekdays = ("mon", "tue", "wed", "thu", "fri")
    studio.patch(
        "/studio",
        name="Made-up Studio",
        nightly_hour=None,
        weights={"late_hour": 12},
        default_sla={"low": {"resolution_minutes": 4800}},
        escalation={"critical": "interrupt", "urgent": "off"},
        guard_slas=True,
    )
    berlin = studio.post(
        "/calendars",
        name="Berlin",
        timezone="Europe/Berlin",
        hours={day: [["09:00", "13:00"], ["14:00", "18:00"]] for day in weekdays},
        holidays=["2026-03-13"],
        yearly_holidays=["12-24"],
        country="DE",
        subdivision="BE",
    )["id"]
    hours = {day: [["21:00", "02:00"]] for day in weekdays} | {"sat": [["00:00", "24:00"]]}
    nights = studio.post("/calendars", name="Nights", timezone="UTC", hours=hours)["id"]
    target = {"start": at("+mon 09:00"), "end": at("+fri 17:00"), "percent": 70}
    staging = {"name": "staging", "capacity": 1}
    team = studio.post("/teams", name="Web", targets=[target], resources=[staging])["id"]
    senior = {"level": 3, "cost_per_hour": 60, "productivity": 1.5, "risk": 0.1, "performance": 2}
    studio.programmer("Ada", {"php": senior, "css": {}}, team_id=team, email="ada@studio.example")
    studio.programmer("Bø", ("php", "css"), team_id=team, calendar_id=berlin, comfort={"1": 1.2})
    studio.programmer("Cy", ("PHP", "ops"), calendar_id=nights)
    studio.request("DELETE", f"/programmers/{studio.programmer('Dee')}")
    studio.post("/programmers/1/absences", start="2026-03-05", end="2026-03-06", note="Leave")
    studio.post("/programmers/2/absences", start=at("tue 10:00"), end=at("tue 12:00"))
    studio.client(
        "Bakery",
        calendar_id=berlin,
        sla={
            "normal": {"response_minutes": 240, "resolution_minutes": 1440, "warn_minutes": 60},
            "critical": {"response_minutes": 30, "resolution_minutes": 240},
        },
        preferred_programmer_ids=[1],
        monthly_hours=20,
        penalty_per_hour=5,
        email_domains=["bakery.example"],
        organizations=["studio/shop"],
    )
    studio.client("Florist", default_skill="css", default_estimate_minutes=45)
    studio.post("/triage-rules", name="Servers", keywords=["certificate"], skill="ops")


def add_finished_work(studio):
    """An imported history, which is long enough to train the triage model."""
    topics = [("Checkout fails", "php"), ("Wrong font colour", "css")]
    rows = ["id,client,title,skill,estimate_minutes,status,created_at,closed_at"]
    for number in range(32):
        title, skill = topics[number % 2]
        day = f"2026-02-{2 + number % 5:02}"
        times = f"{day}T09:00:00Z,{day}T15:00:00Z"
        rows.append(f"OLD-{number},Bakery,{title} {number},{skill},{30 + number},completed,{times}")
    csv = {"content-type": "text/csv"}
    studio.request("POST", "/imports", content="\n".join(rows), headers=csv)


def add_open_work(studio):
    awkward = "tab\there, line\nbreak, 100% \\N, 'quoted' and Ünïcödé 🍞"
    studio.ticket(2, 900, title="Long", description=awkward, labels=["shop"], priority="low")
    studio.ticket(2, 900, title="Long too", not_before=at("mon 12:00"), external_id="F-1")
    three_point = {"optimistic_minutes": 60, "pessimistic_minutes": 300}
    studio.ticket(
        1,
        title="Relaunch",
        min_quality=0.5,
        tasks=[
            task("build", 120, max_crew=2, profit_by_programmer={"1": 50}, **three_point),
            task("dns", 60, None, ["build"]),
            task("style", 120, "css", ["build"], daily_limit_minutes=60, influence={"build": 1}),
            task("ship", 30, after=["dns", "style"], resources={"staging": 1}),
        ],
    )
    pair = task("pair", 60) | {"needs": [{"skill": "php", "count": 2}]}
    review = task("review", 30, after=["pair"], minutes_by_programmer={"1": 30, "2": 45})
    studio.ticket(1, title="Pair", tasks=[pair, review], max_overstay_minutes=960)
    studio.ticket(1, 30, title="Agreed", due_by=at("wed 12:00"), deadline=at("+fri 17:00"))
    studio.ticket(2, 60, "PHP", title="In capitals")
    studio.ticket(2, 60, "cobol", title="Nobody can")
    studio.post("/tickets", client_id=2, title="The certificate runs out")
    studio.pin(studio.ticket(2, 60, "css", title="Pinned to a person"), 2, reason="Knows it")
    studio.pin(studio.ticket(2, 60, "css", title="Pinned to a time"), 1, start=at("+tue 10:00"))


def add_connections(studio, unused_address):
    studio.post("/subscriptions", name="Chat", url=f"{unused_address}/hook")
    mapping = {"priorities": {"showstopper": "critical"}, "programmers": {"ada": 1}}
    github = studio.post("/connections", name="Shop", preset="github", mapping=mapping)
    form = studio.post("/connections", name="Site", preset="html_form", client_id=2)
    access = {"url": unused_address, "token": "made-up-token"}
    zammad = studio.post("/connections", name="Desk", preset="zammad", api=access)
    stranger = senders.Issue(number=43, email="who@else.example", organization="")
    deliveries = [
        (github, senders.encode("github", senders.Issue())),
        (zammad, senders.encode("zammad", senders.Issue(number=42, title="The menu is gone"))),
        (zammad, senders.encode("zammad", stranger)),
        (github, b"{not json"),
    ]
    for connection, body in deliveries:
        headers = senders.signed_headers(connection["preset"], connection["secret"], body)
        studio.api.post(connection["url"], content=body, headers=headers).raise_for_status()
    studio.api.post(form["url"], data={"message": "The map is wrong"}).raise_for_status()
    return {"hook": github["url"], "hook_secret": github["secret"], "form": form["url"]}


def add_work_under_way(studio):
    titles = ("Done", "Reopened", "Paused", "Running")
    for hour, title in enumerate(titles, 9):
        studio.clock.set(f"mon {hour:02}:00")
        ticket = studio.pin(studio.ticket(1, 180, title=title), 1)
        studio.step(ticket, "start")
        studio.clock.set(f"mon {hour:02}:40")
        studio.post(f"/tickets/{ticket['id']}/time-logs", minutes=40, note="Looked into it")
        steps = {"Done": ["complete"], "Reopened": ["complete", "reopen"], "Paused": ["pause"]}
        for step in steps.get(title, ()):
            studio.step(ticket, step, reason="As agreed")
    studio.step(studio.ticket(2, title="Cancelled"), "cancel")
    studio.step(studio.ticket(1, title="Late", created_at="2026-02-16T09:00:00Z"), "respond")
    studio.ticket(1, 60, title="Shop is down", priority="critical")
    studio.tick("mon 12:41")


def read_everything(studio):
    paths = [f"/{name}?limit=1000" for name in LISTS] + [f"/{path}" for path in OTHER_READS]
    paths += format_2.READS
    for ticket in studio.get("/tickets", limit=1000)["items"]:
        if not (ticket["external_id"] or "").startswith("OLD-") or ticket["id"] == 1:
            paths += [f"/tickets/{ticket['id']}{part}" for part in ("", "/history", "/time-logs")]
    return {path: studio.request("GET", path) for path in paths}


def dump(url):
    """Plain SQL from Postgres's own pg_dump, less the commands that only psql knows."""
    command = [POSTGRES_VERSIONS[MAJOR_VERSION] / "pg_dump", "--inserts", "--no-owner", url]
    lines = subprocess.check_output(command).splitlines(keepends=True)
    return b"".join(each for each in lines if not each.startswith((b"\\restrict", b"\\unrestrict")))


def record(studio, url, handed_out, folder):
    migrations = Path(app.__file__).parents[1].glob("migrations/versions/*.py")
    metrics = studio.api.get("/metrics").text.splitlines()
    facts = {
        "now": studio.clock.now.isoformat(),
        "migrations": {
            each.name: hashlib.sha256(each.read_bytes()).hexdigest() for each in sorted(migrations)
        },
        "metrics": [line.split()[2] for line in metrics if line.startswith("# TYPE dispatch_")],
        "handed_out": handed_out,
    }
    packed = {
        "offer.json": json.dumps(describe(studio.api.app, cli, Settings, JOBS)).encode(),
        "answers.json": json.dumps(read_everything(studio)).encode(),
        "problem.json": studio.api.get("/v1/plans/1/problem").content,
        "database.sql": dump(url),
    }
    folder.mkdir(exist_ok=True)
    (folder / "facts.json").write_text(json.dumps(facts, indent=2) + "\n")
    for name, content in packed.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))
    back_up(studio.service.database, folder / "backup.zip", studio.clock.now)


def main(name):
    with (
        tempfile.TemporaryDirectory() as scratch,
        embedded_postgres(Path(scratch)) as server,
        closing(Database(server.get_uri())) as database,
        socket.create_server(("127.0.0.1", 0)) as unused,
    ):
        migrate(database)
        settings = Settings(admin_key=ADMIN_KEY, data_dir=scratch, allow_private_addresses=True)
        service = Service(database, settings, Clock())
        provide_admin_key(service)
        api = TestClient(create_app(service), headers={"Authorization": f"Bearer {ADMIN_KEY}"})
        studio = Studio(api, service, service.clock)
        handed_out = furnish(studio, f"http://127.0.0.1:{unused.getsockname()[1]}")
        record(studio, server.get_uri(), handed_out, Path(__file__).with_name(name))


if __name__ == "__main__":
    main(*sys.argv[1:])
