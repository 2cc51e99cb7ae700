"""What a release stored opens whole, and can be worked on."""

import hashlib
import json
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import psycopg
import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.scheduling.model.problem_file import parse_problem, problem_to_json
from app.store.backup import read_manifest, restore
from app.store.database import Database
from app.store.migrate import migrate
from app.store.workers import job_backlog
from app.worker.routine import tick, tidy
from tests.integrations import senders
from tests.studio import assert_no_overlap, crew

WORDING = {"summary"}
"""Fields that are put into words when they are read. The wording is not public."""
CORRECTED = ("It is under way",)
"""How answers begin that were wrong: this one was also given for finished work."""


def load_database(release, url):
    with psycopg.connect(url) as connection:
        connection.execute(release.read("database.sql"))
    with closing(Database(url)) as database:
        migrate(database)


def load_backup(release, url):
    file = release.folder / "backup.zip"
    with closing(Database(url)) as database:
        restore(database, file, read_manifest(file), replace=False)


@pytest.fixture
def database_url(request, release, empty_database_url, clock):
    getattr(request, "param", load_database)(release, empty_database_url)
    clock.now = datetime.fromisoformat(release.facts["now"])
    return empty_database_url


def differences(place, old, new):
    """Where `new` does not say all that `old` said. It may have further fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old.keys() - WORDING:
            yield from differences(f"{place} > {name}", old[name], new.get(name, "(missing)"))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(f"{place} > {index}", *pair)
    elif old != new and not str(old).startswith(CORRECTED):
        yield f"{place}: {old!r} became {new!r}"


def in_one_spelling(text):
    """The studio has the skills `PHP` and `php`, which may be shown as one."""
    return json.loads(text.replace("PHP", "php"))


def titled(studio, title):
    [ticket] = [t for t in studio.get("/tickets", search=title)["items"] if t["title"] == title]
    return ticket


def test_released_migrations_are_unchanged(release):
    folder = Path(__file__).parents[2] / "migrations/versions"
    digests = release.facts["migrations"]

    assert {n: hashlib.sha256((folder / n).read_bytes()).hexdigest() for n in digests} == digests


@pytest.mark.parametrize("database_url", [load_database, load_backup], indirect=True)
def test_everything_reads_as_the_release_answered(release, api):
    found = []
    for path, answer in in_one_spelling(release.read("answers.json").decode()).items():
        if path.endswith("/mapping"):  # A preset is not stored, and may be corrected.
            answer = {name: answer[name] for name in answer.keys() - {"paths", "statuses"}}
        found += differences(path, answer, in_one_spelling(api.get(f"/v1{path}").text))

    assert found == []


def test_the_keys_and_addresses_that_were_handed_out_still_work(release, studio, api):
    given = release.facts["handed_out"]
    own = api.get("/v1/tickets", headers=given["client_key"]).json()["items"]
    again = api.post("/v1/tickets", json=given["repeated"], headers={"Idempotency-Key": "once"})
    body = senders.encode("github", senders.Issue(status="closed", updated=studio.clock.now))
    signed = senders.signed_headers("github", given["hook_secret"], body)
    api.post(given["hook"], content=body, headers=signed).raise_for_status()
    api.post(given["form"], data={"message": "Sent after the upgrade"}).raise_for_status()

    assert {ticket["client_id"] for ticket in own} == {1}
    assert api.get("/v1/schedule", headers=given["read_key"]).status_code == 200
    assert api.get("/v1/schedule", headers=given["revoked_key"]).status_code == 401
    assert again.json()["id"] == given["repeated_id"]
    assert "Pinned to a time" in api.get(given["feed"]).text
    assert titled(studio, senders.Issue().title)["status"] == "completed"
    assert titled(studio, "Sent after the upgrade")["client_id"] == 2


@pytest.mark.parametrize("release", ["576e3e2"], indirect=True)
def test_the_links_and_keys_of_format_2_still_work(release, api):
    given = release.facts["handed_out"]
    too_large = {"client_id": 3, "title": "Also too large", "estimate_minutes": 600}

    posted = api.post("/v1/tickets", json=too_large, headers=given["limited_key"]).json()

    assert posted["awaiting_approval"]
    assert api.get("/v1/me/work", headers=given["programmer_key"]).json()["items"]
    assert "Blocked" in api.get(given["status_link"]).text
    assert api.get(given["invitation"]).status_code == 200


@pytest.mark.parametrize("release", ["576e3e2"], indirect=True)
def test_a_stored_call_out_pause_and_recurring_ticket_go_on(studio):
    studio.tick("mon 12:44")
    called_out = titled(studio, "Called out")
    studio.tick("thu 09:01")

    # Flo works until noon, so only the call-out lets her end an hour's work on Monday.
    assert called_out["planned_finish"] == "2026-03-02T13:45:00Z"
    assert titled(studio, "Paused until Thursday")["status"] == "scheduled"
    assert titled(studio, "Blocked")["status"] == "scheduled"
    assert len(studio.get("/tickets", search="Updates")["items"]) == 2


def test_work_goes_on_and_waiting_jobs_are_run(studio, service):
    studio.run_jobs()
    studio.clock.now += timedelta(minutes=30)
    tick(service)
    new = studio.post("/tickets", client_id=1, title="Checkout fails again")
    studio.post("/programmers/2/absences", start="2026-03-04", end="2026-03-04")
    studio.programmer("Eve", ["cobol"])

    with service.transaction() as context:
        assert job_backlog(context.session).failed == 0
    assert studio.get("/plans/2")["status"] in ("published", "kept")
    assert (new["status"], new["tasks"][0]["needs"][0]["skill"]) == ("scheduled", "php")
    for title, step, status in [
        ("Paused", "resume", "scheduled"),
        ("Running", "complete", "completed"),
        ("Cancelled", "reopen", "scheduled"),
    ]:
        assert studio.step(titled(studio, title), step)["status"] == status
    assert titled(studio, "Nobody can")["status"] == "scheduled"
    assert crew(titled(studio, "In capitals"))
    assert crew(titled(studio, "Pinned to a person")) == [2]
    assert titled(studio, "Pinned to a time")["planned_start"] == "2026-03-10T10:00:00Z"
    assert_no_overlap(studio.bookings())


def test_an_upgrade_brings_no_new_retention_of_history(release, studio, service):
    """Format 1 kept every event. Format 2 already forgot the planner's moves after 90 days."""
    forgotten = (
        () if release.folder.name == "925790f" else ("assigned", "rescheduled", "unassigned")
    )
    answers = json.loads(release.read("answers.json"))

    def kept(history):
        return sum(event["kind"] not in forgotten for event in history["items"])

    before = {path: kept(each) for path, each in answers.items() if "history" in path}

    studio.clock.now += timedelta(days=1_000)
    tidy(service)

    assert {path: kept(studio.get(path)) for path in before} == before


def test_a_problem_file_is_read_whole_and_solved(release):
    file = release.read("problem.json")
    problem = json.loads(file)
    written_again = json.loads(json.dumps(problem_to_json(parse_problem(file))))
    announced = json.loads(release.read("answers.json"))["/plans?limit=1000"]["items"]
    before = next(run["objective_before"] for run in announced if run["id"] == 1)

    options = ["--method", "genetic", "--iterations", "20"]
    plan = json.loads(CliRunner().invoke(cli, ["solve", "-", *options], input=file).stdout)

    assert list(differences("problem", problem, written_again)) == []
    assert {task["id"] for task in plan["tasks"]} == {
        task["id"] for ticket in problem["tickets"] for task in ticket["tasks"]
    }
    assert plan["objective"] <= before + 1e-6
