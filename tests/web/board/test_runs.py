"""A nightly run's page. The planner has its own tests, so here its plan is written down."""

from dataclasses import replace

import pytest

from app.scheduling.model.plan import Plan, Stage, Status
from app.scheduling.solver.options import Progress
from app.web.board.run_story import gains_in_words, gap_in_words, gap_label
from tests.studio import at


@pytest.mark.parametrize(
    ("objective", "bound", "label"),
    [
        (1000, 1000, "Optimal"),
        (1000, 999.95, "Optimal"),
        (1000, 999.5, "At most 0.1%"),  # 0.05% is rounded up, never down to nothing.
        (1000, 970, "At most 3.0%"),
        (-200, -210, "At most 5.0%"),
        (1000, None, "Not proven"),
    ],
)
def test_the_gap_never_claims_more_than_is_proven(objective, bound, label):
    assert gap_label(objective, bound) == label
    assert ("This is the best possible" in gap_in_words(objective, bound)) == (label == "Optimal")


@pytest.mark.parametrize(
    ("tickets", "hours", "sentence"),
    [
        (2, 1204.5, "It saved 2 tickets from being late, and saved 1,204.5 hours of waiting."),
        (1, -1, "It saved 1 ticket from being late, and added 1 hour of waiting."),
        (-1, 0, "It let 1 ticket be late, to make the rest of the plan safer or sooner."),
    ],
)
def test_a_run_names_its_price_too(tickets, hours, sentence):
    assert gains_in_words(tickets, hours) == sentence


def test_a_run_claims_a_saving_only_if_it_is_one_by_weight():
    # One urgent ticket of weight 4 against two normal ones, each way round.
    assert "saved" not in gains_in_words(2 - 1, 0, weight=2 - 4)
    assert gains_in_words(1 - 2, 0, weight=4 - 2) == (
        "It made 1 ticket late for the sake of more important ones."
    )


def test_a_run_shows_its_progress_and_then_what_it_gained_and_moved(studio, manager, monkeypatch):
    studio.programmer()
    client = studio.client()
    for minutes, title in ((240, "Long"), (60, "Short")):
        studio.ticket(client, minutes, title=title, not_before=at("tue 09:00"))
    meanwhile = []

    def short_one_first(problem, on_progress, **options):
        on_progress(Progress("searching", 1, 8, 5))
        meanwhile.append(manager.open("/runs/1"))
        long, short = (task.announced for each in problem.tickets for task in each.tasks)
        start = long.start
        swapped = (
            replace(short, start=start, end=start + 4),
            replace(long, start=start + 4, end=start + 20),
        )
        stages = (Stage("first plan", 0.25, 8, None), Stage("milp", 1.5, 6.1, 5))
        return Plan(Status.FEASIBLE, tasks=swapped, objective=6.1, bound=5, stages=stages)

    monkeypatch.setattr("app.worker.plan.solve_apart", short_one_first)
    queued = manager.press(manager.open("/runs"), "Run now")
    assert "Waiting for a worker" in queued.text
    studio.run_jobs()

    assert meanwhile[0].one("h2").text == "Searching"
    assert meanwhile[0].tiles["Best found so far"] == "8.0"
    assert "data-busy" in meanwhile[0].one("#run").attributes
    page = manager.open("/runs/1")
    assert "data-busy" not in page.one("#run").attributes
    # Waiting falls from 4 + 5 hours to 1 + 5, and an hour's delay costs 0.1.
    assert page.one("#gains").text.endswith("and saved 3 hours of waiting.")
    assert page.one("#run").all(".tiles")[0].tiles == {
        "Tickets saved from being late": "0",
        "Waiting saved": "3.0 h",
        "Tickets moved": "2",
    }
    assert "open" not in page.one("#points").attributes
    assert page.one("#points").tiles == {
        "Points before": "9.0",
        "Points after": "6.1",
        "From the best possible": "At most 18.1%",
    }
    assert [row.text for row in page.one("#stages").one("tbody").all("tr")] == [
        "First plan 0.2 s 8.0 \N{EN DASH} Not proven",
        "MILP 1.5 s 6.1 5.0 At most 18.1%",
    ]
    rows = [row.text for row in page.all("tr")]
    assert "Waiting time 9.0 6.0 \N{MINUS SIGN}3.0" in rows
    assert "#2 Short Ada Tue 3 Mar, 13:00 to 14:00 Ada Tue 3 Mar, 09:00 to 10:00" in rows
    assert "Published 0 3.0 h 2" in manager.open("/runs").one("tbody").text


def test_a_failed_run_says_why(studio, manager, monkeypatch):
    def break_down(problem, **options):
        raise MemoryError("Out of memory.")

    monkeypatch.setattr("app.worker.plan.solve_apart", break_down)
    studio.post("/plans")
    studio.run_jobs()

    assert "The run failed. Out of memory." in manager.open("/runs/1").text
    assert "Failed" in manager.open("/runs").one("tbody").text
