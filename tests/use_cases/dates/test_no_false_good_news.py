"""What is read straight after a change is the real forecast, or is marked and no rosier."""

from random import Random

import pytest

from app.live_plan.forecasting import forecasts
from app.use_cases.tickets.attention import Trouble, most_pressing
from app.worker.forecasts import forecast
from tests.studio import at

TWO_DAYS_OFF = {"start": "2026-03-02", "end": "2026-03-03"}


@pytest.fixture
def large_plan(monkeypatch):
    """Requests treat the plan as too large to forecast whole."""
    monkeypatch.setattr(forecasts, "SMALL_PLAN_TASKS", 0)


def busy_studio(studio, random, count=12):
    people = [studio.programmer(name) for name in ("Ada", "Bob", "Cy")]
    client = studio.client_with_sla(low=2400, normal=960, urgent=480)
    for _ in range(count):
        priority = random.choice(("low", "normal", "normal", "urgent"))
        studio.ticket(client, random.choice((60, 120, 240, 480)), priority=priority)
    forecast(studio.service)
    return people


def tickets_of(studio):
    return {each["id"]: each for each in studio.get("/tickets", limit=100)["items"]}


def likely_late(studio):
    with studio.service.transaction() as context:
        return {row.id for row in most_pressing(context.session, Trouble.AT_RISK, 100)}


def change_something(studio, random, people, kind):
    ticket = {"id": random.choice(list(tickets_of(studio)))}
    if kind == "absence":
        day = f"2026-03-0{random.randint(2, 4)}"
        studio.post(f"/programmers/{random.choice(people)}/absences", start=day, end=day)
    elif kind == "pin":
        studio.pin(ticket, random.choice(people))
    elif kind == "estimate":
        studio.patch(f"/tickets/{ticket['id']}", estimate_minutes=random.choice((30, 300, 600)))
    elif kind == "deadline":
        studio.patch(
            f"/tickets/{ticket['id']}", due_by=at(random.choice(("tue 12:00", "fri 12:00")))
        )
    else:
        studio.nightly_run()


@pytest.mark.parametrize("size", ["small", "large"])
@pytest.mark.parametrize(
    ("seed", "kinds"),
    [
        (11, "absence pin estimate deadline absence estimate pin"),
        *(
            pytest.param(seed, "absence pin run estimate deadline run " * 3, marks=pytest.mark.slow)
            for seed in (12, 13, 14)
        ),
    ],
)
def test_no_chance_read_at_once_is_rosier_than_the_workers_unless_it_is_marked(
    studio, request, size, seed, kinds
):
    if size == "large":
        request.getfixturevalue("large_plan")
    random = Random(seed)
    people = busy_studio(studio, random)
    for kind in kinds.split():
        before, in_trouble = tickets_of(studio), likely_late(studio)
        change_something(studio, random, people, kind)
        at_once, still_in_trouble = tickets_of(studio), likely_late(studio)
        forecast(studio.service)
        for number, later in tickets_of(studio).items():
            seen = at_once[number]
            assert not later["forecast_pending"]
            if seen["forecast_pending"]:
                assert size == "large" or kind == "run"
                assert seen["sla_chance"] <= before[number]["sla_chance"]
                assert seen["safe_finish"] >= before[number]["safe_finish"]
                assert number in still_in_trouble or number not in in_trouble
            else:
                assert seen["sla_chance"] <= later["sla_chance"] + 0.15


def test_an_absence_marks_even_a_ticket_that_it_does_not_move(studio, large_plan):
    studio.programmer("Ada")
    ticket = studio.ticket(studio.client_with_sla(normal=240))
    idle = studio.programmer("Bob")
    forecast(studio.service)
    ticket = studio.read(ticket)

    studio.post(f"/programmers/{idle}/absences", **TWO_DAYS_OFF)

    assert (ticket["forecast_pending"], studio.read(ticket)["forecast_pending"]) == (False, True)


def test_a_preview_tells_the_story_of_the_page_after_it(studio):
    ada, *_ = busy_studio(studio, Random(11))
    before, path = likely_late(studio), f"/programmers/{ada}/absences"

    preview = studio.request("POST", path, TWO_DAYS_OFF, params={"dry_run": True})
    studio.post(path, **TWO_DAYS_OFF)

    after = tickets_of(studio)
    for name in ("sla_chance", "likely_finish", "safe_finish"):
        foretold = {each["ticket_id"]: each[name] for each in preview["forecasts"]}
        assert foretold == {number: after[number][name] for number in foretold}
    newly_late = {each["ticket_id"] for each in preview["forecasts"] if each["becomes_likely_late"]}
    assert newly_late == likely_late(studio) - before != set()


def test_a_preview_repeats_no_warning_that_a_ticket_has_already(studio):
    ada = studio.programmer()
    ticket = studio.ticket(studio.client(monthly_hours=1), 120)
    path = f"/programmers/{ada}/absences"

    [move] = studio.request("POST", path, TWO_DAYS_OFF, params={"dry_run": True})["moved"]

    assert (len(ticket["warnings"]), move["warnings"]) == (1, [])


def test_a_quote_lists_each_ticket_once_with_times_that_hold(studio):
    studio.programmer()
    client = studio.client_with_sla(critical=60, normal=2400)
    first, *_ = (studio.ticket(client, 100) for _ in range(4))
    studio.step(first, "start")
    studio.clock.set("mon 09:37")
    before = tickets_of(studio)
    body = {"client_id": client, "title": "Down", "priority": "critical", "estimate_minutes": 60}

    quote = studio.post("/tickets/quote", **body)
    studio.post("/tickets", **body)

    after = tickets_of(studio)
    numbers = [move["ticket_id"] for move in quote["moved"]]
    assert numbers == sorted(set(numbers)) != []
    for move in quote["moved"]:
        [task], number = move["tasks"], move["ticket_id"]
        assert task["before"]["end"] == before[number]["planned_finish"]
        assert task["after"]["end"] == after[number]["planned_finish"]
        assert "2147483647" not in task["reason"]
