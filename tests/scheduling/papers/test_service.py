import pytest

from app.live_plan.locking.lock import lock_plan
from app.scheduling.dispatch.snapshot import placements_of
from app.scheduling.model.check import check
from app.worker.forecasts import forecast, learn
from tests.studio import assert_no_overlap, at, crew, span, task

PAIR = [{"skill": "php", "count": 2}]


def performer(studio, name, performance, **fields):
    return studio.programmer(name, {"php": {"performance": performance}}, **fields)


def factors(ticket):
    return " ".join(ticket["explanation"]["factors"])


def best_crews(studio, ticket, **query):
    return studio.get(f"/tickets/{ticket['id']}/best-crews", **query)


def names(advice):
    return [{seat["name"] for seat in entry["crew"]} for entry in advice["tasks"]]


def finish_tickets(studio, client, count, logged, skill="php"):
    for _ in range(count):
        ticket = studio.ticket(client, 60, skill)
        studio.post(f"/tickets/{ticket['id']}/time-logs", minutes=logged)
        studio.step(ticket, "complete")


def test_best_crews_follow_comfort(studio):
    # Ada and Bo: 5.9 * 3 / 4 once Bo cannot bear her. Ada and Cy: 5. Bo and Cy: 4.9.
    ada = performer(studio, "Ada", 3)
    performer(studio, "Bo", 2.9, comfort={ada: 0})
    performer(studio, "Cy", 2)
    ticket = studio.ticket(studio.client(), tasks=[task("pair") | {"needs": PAIR}])
    advice = best_crews(studio, ticket)
    assert (names(advice), advice["quality"], advice["exact"]) == ([{"Ada", "Cy"}], 5, True)


def test_an_unreachable_floor_is_reported_with_the_best_that_can_be_had(studio):
    performer(studio, "Ada", 3)
    performer(studio, "Bo", 1)
    tasks = [task("build"), task("test", after=["build"])]
    ticket = studio.ticket(studio.client(), tasks=tasks, min_quality=5)
    assert best_crews(studio, ticket)["meets_min_quality"]
    advice = best_crews(studio, ticket, one_task_each=True)
    assert (advice["meets_min_quality"], advice["quality"]) == (False, 4)
    assert "The best that can be had is 4." in advice["summary"]
    beyond = studio.ticket(studio.client(), tasks=tasks, min_quality=7)
    assert beyond["status"] == "unassigned"
    assert "6" in beyond["explanation"]["summary"]


def test_best_crews_are_refused_with_a_reason_where_there_can_be_none(studio):
    studio.programmer()
    client = studio.client()
    done = studio.step(studio.ticket(client), "complete")
    for ticket, reason in ((done, "completed"), (studio.ticket(client, skill="go"), "task main")):
        response = studio.api.get(f"/v1/tickets/{ticket['id']}/best-crews")
        assert response.status_code == 409
        assert reason in response.json()["detail"]
    url = f"/v1/tickets/{done['id']}/best-crews"
    assert studio.api.get(url, headers=studio.key("intake")).status_code == 403


@pytest.mark.parametrize(("floor", "handed_over"), [(4, True), (4.5, False)])
def test_completed_work_counts_toward_the_quality_floor(studio, floor, handed_over):
    # Ada's 3 is earned. Bo can add only 1, so above 4 the rest waits for her return.
    ada = performer(studio, "Ada", 3)
    tasks = [task("build"), task("test", after=["build"])]
    ticket = studio.ticket(studio.client(), tasks=tasks, min_quality=floor)
    studio.post(f"/tickets/{ticket['id']}/tasks/build/complete")
    bo = performer(studio, "Bo", 1)
    studio.post(f"/programmers/{ada}/absences", start="2026-03-02", end="2026-03-31")
    after = studio.read(ticket)
    assert (crew(after, 1), after["quality"]) == (([bo], 4) if handed_over else ([ada], 6))


def test_a_ticket_shows_its_slack_and_critical_path(studio):
    studio.programmer("Ada")
    studio.programmer("Bo")
    tasks = [
        task("design", 60),
        task("css", 60, after=["design"]),
        task("api", 180, after=["design"]),
        task("ship", 30, after=["css", "api"]),
    ]
    ticket = studio.ticket(studio.client(), tasks=tasks)
    assert ticket["critical_path"] == ["design", "api", "ship"]
    assert [entry["slack_minutes"] for entry in ticket["tasks"]] == [0, 120, 0, 0]
    assert factors(ticket) == "Its critical path is design, api, ship."


def test_the_forecast_job_adds_the_chance_and_the_delay_from_queued_work(studio):
    studio.programmer()
    exactly = {"optimistic_minutes": 120, "pessimistic_minutes": 120}
    studio.ticket(studio.client(), tasks=[task("ahead", 120, **exactly)], priority="critical")
    # Beta(1, 5) from 60 to 300 minutes stays within 120 with chance 1 - 0.75 ** 5 = 0.76.
    unsure = task("fix", 60, optimistic_minutes=60, pessimistic_minutes=300)
    ticket = studio.ticket(studio.client_with_sla(normal=240), tasks=[unsure])
    forecast(studio.service)
    after = studio.read(ticket)
    assert after["sla_chance"] == pytest.approx(0.76, abs=0.04)
    assert after["queue_delay_minutes"] == 120
    # Its P50 is 91 minutes and its P90 149, rounded up to the grid.
    assert after["likely_finish"] in (at("mon 12:30"), at("mon 12:45"))
    assert after["safe_finish"] in (at("mon 13:30"), at("mon 13:45"))
    assert "2 h sooner" in factors(after)
    assert after["version"] == ticket["version"]
    assert studio.step(ticket, "complete")["sla_chance"] is None


def test_productivity_is_learned_from_logs_unless_set_by_hand(studio):
    ada, client = studio.programmer(), studio.client()
    finish_tickets(studio, client, 3, logged=120)
    learn(studio.service)
    assert studio.get(f"/programmers/{ada}")["learned_productivity"] == {}

    finish_tickets(studio, client, 6, logged=120)
    waiting = studio.ticket(client, 60)
    learn(studio.service)
    assert studio.get(f"/programmers/{ada}")["learned_productivity"] == {"php": 0.5}
    assert span(studio.read(waiting)) == (at("mon 09:00"), at("mon 11:00"))
    assert "Ada's productivity of 0.5" in factors(studio.read(waiting))

    studio.patch(f"/programmers/{ada}", skills={"php": {"productivity": 2}})
    learn(studio.service)
    assert span(studio.read(waiting)) == (at("mon 09:00"), at("mon 09:30"))
    assert factors(studio.read(waiting)) == ""


def test_estimates_that_hold_narrow_the_safe_finish(studio):
    studio.programmer()
    client = studio.client()

    def safe_finish():
        quote = {"client_id": client, "title": "Fix it", "skill": "php", "estimate_minutes": 240}
        return studio.post("/tickets/quote", **quote)["safe_finish"]

    before = safe_finish()
    finish_tickets(studio, client, 10, logged=60)
    learn(studio.service)
    assert at("mon 13:00") < safe_finish() < before


def test_all_four_papers_work_together_in_a_published_plan(studio):
    staging = [{"name": "staging", "capacity": 1}]
    team = studio.post("/teams", name="Backend", reserve_percent=20, resources=staging)["id"]
    client = studio.client("Shop", penalty_per_hour=50, sla={"normal": {"resolution_minutes": 960}})
    ada = performer(studio, "Ada", 2, team_id=team)
    bo = performer(studio, "Bo", 2, team_id=team, comfort={ada: 1.4})
    cy = studio.programmer("Cy", ["php", "sql"], team_id=team)
    for name in ("Di", "Ed"):
        studio.programmer(name, team_id=team)
    finish_tickets(studio, client, 8, logged=30, skill="sql")

    # Long work first and short work last is a poor order, so the nightly run has much to gain.
    # The day would mend much of it by itself, if a normal ticket could go ahead.
    studio.patch("/studio", escalation={"normal": "off"})
    for minutes in (*[420] * 4, *[30] * 8):
        studio.ticket(client, minutes)
    hold = {"resources": {"staging": 1}}
    launch = [
        task("pair", 120) | {"needs": PAIR},
        task("ship", 60, after=["pair"], optimistic_minutes=30, pessimistic_minutes=180, **hold),
    ]
    tickets = [
        studio.ticket(client, tasks=launch, min_quality=6.4),
        studio.ticket(client, tasks=[task("port", 360, daily_limit_minutes=120)]),
        studio.ticket(client, tasks=[task("move", 240, max_crew=3, **hold)]),
        studio.ticket(client, tasks=[task("report", 120, "sql", profit_by_programmer={cy: 300})]),
    ]
    # With a reserve beside these other rules, only the genetic stage gains, and it needs the steps.
    run = studio.nightly_run(iterations=300_000)
    forecast(studio.service)

    assert run["status"] == "published"
    assert run["bound"] <= run["objective"] < run["objective_before"]
    with studio.service.transaction() as context:
        problem = lock_plan(context).timetable.problem()
    check(problem, placements_of(problem))
    assert_no_overlap(studio.bookings())
    launched, project, _, report = (studio.read(ticket) for ticket in tickets)
    # Only Ada with Bo reaches the floor: (2 + 2) * (1 + 1 + 1 + 1.4) / 4, plus 2 for shipping.
    assert set(crew(launched)) == {ada, bo}
    assert launched["quality"] == pytest.approx(6.4)
    assert launched["sla_chance"] is not None
    assert project["planned_finish"] >= at("wed 09:00")
    for ticket, words in (
        (launched, ["comfort", "20% of Backend", "penalty of 50", "1 staging", "meeting its SLA"]),
        (project, ["at most 2 h a day"]),
        (report, ["earns 300", "Cy's productivity of 2"]),
    ):
        assert [word for word in words if word not in factors(ticket)] == []

    before = studio.bookings()
    emergency = studio.ticket(client, 120, priority="urgent")
    # The backlog could fill Monday. Where in the day the reserve lies is up to a timed search.
    assert emergency["planned_finish"] <= at("mon 17:00")
    assert all(booking in studio.bookings() for booking in before)
