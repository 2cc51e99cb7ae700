import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select

from app.integrations.importing.loading import import_file, wait_for_other_imports
from app.integrations.importing.options import ImportOptions
from app.live_plan.locking.lock import lock_plan
from app.store.tables.history import TimeLogRow
from tests.integrations.importing.calls import (
    by_name,
    everything,
    load,
    post,
    tickets,
    timed_history,
)
from tests.integrations.importing.files import SAMPLES, workbook
from tests.studio import assert_no_overlap, at, crew, span


def load_samples(studio):
    names = ("programmers", "clients", "history", "backlog")
    return [counts for name in names for counts in load(studio, SAMPLES / f"{name}.csv")]


def test_the_samples_set_up_a_studio_and_repeating_them_changes_nothing(studio):
    assert load_samples(studio) == [(4, 0, 0), (3, 0, 0), (5, 0, 0), (5, 0, 0)]
    zoe, cafe = by_name(studio, "/programmers")["Zoë Müller"], by_name(studio, "/clients")
    assert (zoe["skills"]["php"]["level"], zoe["skills"]["sql"]["cost_per_hour"]) == (3, 52.5)
    assert cafe["Café Lumière"]["sla"]["critical"]["resolution_minutes"] == 240
    assert cafe["Café Lumière"]["preferred_programmer_ids"] == [zoe["id"]]
    statuses = [tickets(studio)[str(number)]["status"] for number in (104, 105, 201, 204)]
    assert statuses == ["completed", "cancelled", "scheduled", "paused"]
    assert_no_overlap(studio.bookings())

    before = everything(studio)
    assert load_samples(studio) == [(0, 0, 4), (0, 0, 3), (0, 0, 5), (0, 0, 5)]
    assert everything(studio) == before


def test_history_keeps_its_estimate_dates_and_each_persons_time(studio):
    load_samples(studio)
    people, ticket = by_name(studio, "/programmers"), tickets(studio)["104"]
    zoe, tom = people["Zoë Müller"]["id"], people["Tom Okafor"]["id"]
    [task] = ticket["tasks"]
    assert (task["estimate_minutes"], task["logged_minutes"]) == (720, 810)
    assert (crew(ticket), ticket["closed_at"]) == ([zoe, tom], "2025-02-06T16:20:00Z")
    with studio.service.transaction() as context:
        logs = context.session.execute(select(TimeLogRow.programmer_id, TimeLogRow.minutes)).all()
    assert {(zoe, 570), (tom, 240)} <= set(logs)
    assert studio.step(ticket, "reopen")["status"] == "scheduled"


def test_a_backlog_is_booked_by_priority_less_the_time_already_spent(studio):
    studio.programmer()
    load(
        studio,
        "id,title,priority,skill,estimate,time spent,due\n"
        "1,Logo,low,php,1h,,2026-03-02 10:00\n2,Cart,High,PHP,3h,1h,\n",
    )
    logo, cart = tickets(studio)["1"], tickets(studio)["2"]
    assert span(cart) == (at("mon 09:00"), at("mon 11:00"))
    assert span(logo) == (at("mon 11:00"), at("mon 12:00"))
    assert (logo["due_at"], logo["at_risk"]) == (at("mon 10:00"), True)


@pytest.mark.parametrize(("reassign", "finish"), [(False, "mon 11:00"), (True, "mon 10:00")])
def test_an_assignee_keeps_a_ticket_unless_the_planner_may_choose(studio, reassign, finish):
    studio.programmer("Ada", email="ada@studio.example")
    studio.programmer("Bob")
    backlog = "id,title,estimate,assignee\n1,Logo,1h,ADA\n2,Cart,1h,ada@studio.example\n"
    load(studio, backlog, reassign=reassign)
    assert max(one["planned_finish"] for one in tickets(studio).values()) == at(finish)


def test_an_assignee_outweighs_a_guessed_skill_but_not_a_stated_one(studio):
    ada, bob = studio.programmer("Ada", ["php"]), studio.programmer("Bob", ["css"])
    studio.client("Acme", default_skill="php")
    load(studio, "id,client,title,skill,assignee\n1,Acme,Logo,,Bob\n2,Acme,Cart,php,Bob\n")
    assert (crew(tickets(studio)["1"]), crew(tickets(studio)["2"])) == ([bob], [ada])


def test_an_empty_studio_takes_on_those_who_worked_lately(studio):
    load(
        studio,
        "title,skill,programmer,completed\nLogo,css,Ada,2026-02-01\nCart,php,Bob,2025-02-01\n",
    )
    assert {n: list(p["skills"]) for n, p in by_name(studio, "/programmers").items()} == {
        "Ada": ["css"]
    }
    load(studio, "title,programmer\nMenu,Adda\n")
    assert set(by_name(studio, "/programmers", retired=True)) == {"Bob", "Adda"}


def test_a_file_of_programmers_updates_what_it_states_and_keeps_the_rest(studio):
    studio.programmer("Ada", {"php": {"level": 3, "cost_per_hour": 50}}, email="ada@x.example")
    load(studio, "title,programmer,status\nLogo,Bob,done\n")
    studio.request("DELETE", f"/programmers/{studio.programmer('Cy')}")
    roster = "name;skill;rate;team\nada;PHP;61,5;Web\nAda;css;40;Web\nBob;sql;;\nCy;php;;\n"
    assert load(studio, roster) == [(0, 2, 1)]
    people = by_name(studio, "/programmers")
    assert set(people) == {"Ada", "Bob"}
    php, css = people["Ada"]["skills"]["php"], people["Ada"]["skills"]["css"]
    assert (php["level"], php["cost_per_hour"], css["cost_per_hour"]) == (3, 61.5, 40)
    assert people["Ada"]["team_id"] == by_name(studio, "/teams")["Web"]["id"]


def test_an_imported_programmer_takes_work_that_waited_for_their_skill_in_another_case(studio):
    waiting = studio.ticket(studio.client(), skill="PHP")
    load(studio, "name,skills\nAda,php\n")
    assert studio.read(waiting)["status"] == "scheduled"


def test_a_ticket_that_was_moved_to_its_client_is_not_imported_again(studio):
    load(studio, "id,title\n1,Logo\n")
    studio.patch(f"/tickets/{tickets(studio)['1']['id']}", client_id=studio.client())
    assert load(studio, "id,title\n1,Logo\n") == [(0, 0, 1)]
    assert load(studio, "id,title\n1,Logo\n", client="Another") == [(1, 0, 0)]


def test_a_fault_in_the_last_sheet_undoes_the_first(studio):
    people = [["name", "skills"], ["Ada", "php"]]
    work = [["title", "estimate"], ["Logo", "1h"], ["Cart", "9999h"]]
    answer = post(studio, workbook(Work=work, People=people))
    assert answer.status_code == 422
    assert 'Sheet "Work", row 3, column "estimate"' in answer.json()["detail"]
    assert everything(studio) == [[], [], [], []]
    assert load(studio, workbook(Work=work[:2], People=people)) == [(1, 0, 0), (1, 0, 0)]
    assert len(studio.bookings()) == 1


def test_a_dry_run_leaves_no_trace_in_the_tables_or_in_the_plan(studio):
    studio.programmer()
    client = studio.client()
    before = everything(studio)
    answer = post(studio, "title,programmer,estimate\nLogo,Ada,4h\nCart,Eve,1h\n", dry_run=True)
    assert (answer.status_code, answer.json()["tables"][0]["added"]) == (200, 2)
    assert everything(studio) == before
    assert studio.ticket(client)["planned_start"] == at("mon 09:00")


def test_two_imports_of_one_file_at_once_add_it_once(service):
    def added(_):
        with service.transaction() as context:
            report = import_file(context, timed_history(300).encode(), ImportOptions())
        return report.tables[0].added

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(added, range(2))) == [0, 300]


def test_intake_goes_on_while_a_workbook_is_read_and_its_rows_are_made(studio):
    studio.programmer()
    client, booked = studio.client(), {}
    work = [
        ["id", "client", "title", "status"],
        [1, "Bakery", "Logo", "done"],
        [2, "", "Map", "new"],
    ]
    data = workbook(People=[["name", "skills"], ["Ada", "css"]], Work=work)

    def progress(stage, total):
        return lambda _: booked.update({stage: studio.ticket(client)["status"]})

    with studio.service.transaction() as context:
        import_file(context, data, ImportOptions(), progress=progress)
    stages = ("Reading programmers", "Reading tickets", "Storing history", "Preparing open tickets")
    assert booked == dict.fromkeys(stages, "scheduled")


def test_a_large_backlog_is_stored_whole_and_placed_by_the_worker(studio, monkeypatch):
    monkeypatch.setattr("app.live_plan.saving.replanning.AT_ONCE", 3)
    studio.programmer()
    rows = "".join(f"{n},Page {n},1h,{'urgent' if n > 6 else 'low'}\n" for n in range(10))
    [table] = post(studio, f"id,title,estimate,priority\n{rows}").json()["tables"]
    assert "Stored, and being planned by the worker: 10 tickets." in table["notes"]
    assert [each["being_planned"] for each in tickets(studio).values()] == [True] * 10
    assert studio.ticket(studio.client())["planned_start"] == at("mon 09:00")

    studio.run_jobs()
    starts = {key: each["planned_start"] for key, each in tickets(studio).items()}
    assert max(starts[key] for key in "789") < min(starts[key] for key in "0123456")
    assert {each["status"] for each in tickets(studio).values()} == {"scheduled"}
    assert max(each["end"] for each in studio.bookings()) == at("tue 12:00")


def test_the_command_places_all_of_a_large_backlog_itself(studio, command, monkeypatch):
    monkeypatch.setattr("app.live_plan.saving.replanning.AT_ONCE", 1)
    studio.programmer()
    assert "Open tickets: 3 booked" in command("id,title\n1,Logo\n2,Menu\n3,Cart\n").output


def test_a_dry_run_goes_through_while_others_hold_the_plan_and_import(studio):
    studio.programmer()
    data = workbook(
        People=[["name", "skills"], ["Ada", "css"], ["Bob", "php"]],
        Work=[["title", "client", "skill"], ["Logo", "Pan", "CSS"], ["Menu", "Pan", "go"]],
    )
    with studio.service.transaction() as context:
        wait_for_other_imports(context.session)
        lock_plan(context)
        people, work = post(studio, data, dry_run=True).json()["tables"]
    assert (people["added"], people["updated"], work["added"]) == (1, 1, 2)
    assert "Open tickets need skills that no programmer has: go." in work["notes"]


def test_the_report_says_what_stood_in_and_what_may_be_doubled(studio):
    def notes(text):
        return " ".join(post(studio, text).json()["tables"][0]["notes"])

    first = notes("title,status,Last update\nLogo,closed,2026-02-17 07:00\n")
    assert 'the last update stands in, from the column "Last update"' in first
    assert "came in an earlier import that had no ids" in notes("id,title\n1,Logo\n")
    assert "other titles for them: 1." in notes("id,title\n1,Menu\n")


def test_times_without_an_offset_are_the_studios_unless_a_zone_is_given(studio):
    studio.patch("/studio", timezone="Europe/Berlin")
    load(studio, "id,title,created\n1,Logo,2026-01-15 09:00\n")
    load(studio, "id,title,created\n2,Cart,2026-01-15 09:00\n", timezone="America/New_York")
    assert [tickets(studio)[key]["created_at"][11:16] for key in "12"] == ["08:00", "14:00"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("name,skills\nAda,php:0\n", 'Row 2, column "skills"'),
        ("name,skills,productivity\nAda,php,500\n", 'Row 2, column "productivity"'),
        ("name,skills,calendar\nAda,php,Nights\n", 'no calendar "Nights"'),
        ("client,preferred programmers\nAcme,Eve\n", 'no programmer "Eve"'),
        ("title,created\nLogo,2026-12-03\n", "03 Dec 2026 is in the future"),
        (f"title,client\n{'x' * 1001},Acme\n", 'Row 2, column "title"'),
    ],
    ids=range(6),
)
def test_what_the_api_would_refuse_is_refused_by_row(studio, data, cause):
    assert cause in post(studio, data).json()["detail"]


def test_the_route_takes_a_form_and_is_for_admins(studio):
    files = {"file": b"id,title\n1,Logo\n", "join": b"id,created\n1,2026-01-15\n"}
    refused = studio.api.post("/v1/imports", files=files, headers=studio.key("intake"))
    assert refused.status_code == 403
    assert studio.api.post("/v1/imports", files=files, data={"dry_run": "1"}).status_code == 422
    assert studio.api.post("/v1/imports", files=files).status_code == 201
    assert tickets(studio)["1"]["created_at"] == "2026-01-15T00:00:00Z"


def test_history_sent_to_the_route_is_learned_by_a_job(studio):
    load(studio, timed_history(40))
    studio.run_jobs()
    assert studio.get("/triage-model")["ticket_count"] == 40


def test_the_command_learns_from_a_files_history_before_it_books_its_backlog(studio, command):
    result = command(timed_history(40) + "40,Acme,open,,The font is wrong,,\n", "--json")
    assert json.loads(result.stdout)["tables"][0]["added"] == 41
    assert tickets(studio)["40"]["tasks"][0]["needs"][0]["skill"] == "css"


def test_the_command_prints_what_it_read_or_why_it_refused(studio, command):
    read = command("title,estimate\n[bold]Logo[/x],1:30\n", "--dry-run")
    assert read.exit_code == 0
    assert all(words in read.stdout for words in ("[bold]Logo[/x]", "1h 30m", "1 to add"))
    refused = command("title,estimate\nLogo,soon\n")
    assert (refused.exit_code, 'Row 2, column "estimate"' in refused.stderr) == (1, True)
    assert tickets(studio) == {}
