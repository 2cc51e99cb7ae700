"""`studio-dispatch simulate`, as a user runs it."""

import json
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from app.cli.main import cli

HISTORY = """id,client,title,priority,status,skill,estimate_hours,actual_hours,programmer,created
1,Bakery,Checkout fails,urgent,done,php,2,13,Ada,2026-03-02 09:00
2,Bakery,Coupons fail,urgent,done,php,1,1,Ada,2026-03-02 09:15
3,Bakery,New banner,low,done,php,1,1,Ada,2026-03-06 09:00
4,Bakery,Never timed,low,done,php,1,,Ada,2026-03-06 10:00
5,Bakery,Dropped,low,cancelled,php,1,1,Ada,2026-03-06 11:00
"""


def simulate(*arguments):
    return CliRunner().invoke(cli, ["simulate", *map(str, arguments)])


def as_json(*arguments):
    result = simulate("--json", *arguments)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def breaches(document):
    return {name: each["weighted_breaches"] for name, each in document["policies"].items()}


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "history.csv").write_text(HISTORY)
    return path


def test_a_seed_repeats_its_made_up_replay_at_85_percent_load():
    first = as_json("--weeks", 1, "--seed", 3)

    assert list(breaches(first)) == [
        *("dispatch", "round_robin", "fewest_open"),
        *("shared_queue", "shortest_first", "index_queue"),
    ]
    assert (first["made_up"], first["load"]) == (True, pytest.approx(0.85, abs=0.01))
    assert first == as_json("--weeks", 1, "--seed", 3) != as_json("--weeks", 1, "--seed", 4)


def test_without_a_seed_the_figures_are_paired_means_over_several():
    kind = "--weeks", 1, "--load", 1.5, "--no-nightly", "--estimates", "guessed"
    draws = [breaches(as_json(*kind, "--seed", seed)) for seed in (0, 1)]

    document = as_json(*kind, "--seeds", 2)

    assert document["seeds"] == [0, 1]
    assert breaches(document) == {name: (draws[0][name] + draws[1][name]) / 2 for name in draws[0]}
    first, second = (draw["round_robin"] - draw["dispatch"] for draw in draws)
    # With two draws, the standard error is half their distance, and Student's t is 12.706.
    assert document["policies"]["round_robin"]["weighted_breaches_over_dispatch"] == pytest.approx(
        {"mean": (first + second) / 2, "margin": 12.706 * abs(first - second) / 2}, rel=1e-3
    )


def test_a_history_that_leaves_nothing_to_chance_is_played_once(file):
    assert as_json("--history", file)["seeds"] == [0]


def test_tickets_in_parts_under_flat_deadlines_are_all_finished():
    document = as_json("--weeks", 1, "--seed", 1, "--parts", "--deadlines", "flat")

    assert document["tickets"] == 35
    assert document["policies"]["dispatch"]["assignments_per_ticket"] > 1.5


def test_with_projects_the_load_is_of_the_remaining_time_and_two_more_baselines_play():
    document = as_json("--weeks", 1, "--seed", 1, "--project-percent", 60, "--no-nightly")

    shortfalls = {name: each["project_shortfall"] for name, each in document["policies"].items()}
    assert document["load"] == pytest.approx(0.85, abs=0.02)
    assert list(shortfalls)[-2:] == ["fixed_blocks", "tickets_first"]
    assert shortfalls["fixed_blocks"] < 0.02
    assert None not in shortfalls.values()


def test_one_more_programmer_saves_the_ticket_that_only_waited(file):
    document = as_json("--history", file, "--add-programmer", "PHP")

    # The first ticket takes 13 hours of its 12. The second has 10, and waits for it.
    assert (document["tickets"], set(breaches(document).values())) == (3, {8})
    assert (document["what_if"]["programmers"], breaches(document["what_if"])["dispatch"]) == (2, 4)


def test_the_table_and_the_chart_show_every_policy(file, tmp_path):
    result = simulate("--history", file, "--chart", chart := tmp_path / "chart.svg")

    names = ["Dispatch", "Round robin", "Fewest open", "Shared queue", "Index queue"]
    assert all(words in result.stdout for words in [*names, "P90 promise held", "█"])
    assert {*names, "8"} <= {shape.text for shape in ElementTree.parse(chart).iter()}


def test_stored_history_is_replayed_with_the_studios_settings(
    studio, database_url, file, monkeypatch
):
    monkeypatch.setenv("DATABASE_URL", database_url)
    monkeypatch.setattr("app.logs.configure_logs", lambda settings: None)
    studio.patch("/studio", priority_weights={"urgent": 5})
    imported = CliRunner().invoke(cli, ["import", str(file)])
    assert imported.exit_code == 0, imported.output

    document = as_json("--stored")

    assert (document["tickets"], breaches(document)["dispatch"]) == (3, 10)


def test_stored_history_is_replayed_with_the_real_people_hours_and_allocations(
    studio, database_url, file, monkeypatch
):
    monkeypatch.setenv("DATABASE_URL", database_url)
    monkeypatch.setattr("app.logs.configure_logs", lambda settings: None)
    assert CliRunner().invoke(cli, ["import", str(file)]).exit_code == 0
    hours = {"mon": [["09:00", "13:00"]]}
    mondays = studio.post("/calendars", name="Mondays", timezone="UTC", hours=hours)["id"]
    studio.programmer("Ben", calendar_id=mondays, on_call=[{"priority": "critical"}])
    studio.programmer("Cho", ["css"], overflow_hours_per_week=5)
    dev = studio.programmer("Dev", ["css"])
    studio.post("/allocations", programmer_id=dev, name="Portal", percent=50, start="2026-03-02")

    document = as_json("--stored", "--no-nightly", "--add-programmer", "php")

    # Ben logged nothing, but is there on Monday morning for the ticket that would have waited.
    assert (document["programmers"], document["what_if"]["programmers"]) == (4, 5)
    assert breaches(document)["dispatch"] == breaches(document)["index_queue"] == 4
    assert document["policies"]["tickets_first"]["project_shortfall"] == 0
    # Up to Friday 09:00, Ada has 32 hours for tickets, Ben 4, Cho 5 and Dev 16.
    assert document["load"] == pytest.approx(15 / 57)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--add-programmer", "cobol"], "No ticket needs cobol. The history's skills are php."),
        (["--since", "2026-03-06"], "the history has 1"),
        (["--until", "2026-03-02"], "pass --load"),
        (["--stored"], "not both"),
        (["--weeks", 2], "--since"),
        (["--chart", "no/such/folder.svg"], "does not exist"),
        (["--join", "missing.csv"], "missing.csv: No such file"),
    ],
)
def test_a_bad_request_is_told_its_cause(file, arguments, cause):
    result = simulate("--history", file, *arguments)

    assert result.exit_code != 0
    assert cause in result.output


def test_a_bad_cell_is_named(file):
    file.write_text(HISTORY.replace(",13,", ",lots,"))

    result = simulate("--history", file)

    assert (result.exit_code, 'Row 2, column "actual_hours"' in result.output) == (1, True)
