"""A new studio's day, with its defaults, when people report little. It is Monday, 09:00."""

from random import Random

import pytest

from app.live_plan.locking.lock import copy_plan
from app.scheduling.dispatch.snapshot import Snapshot
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from tests.studio import assert_no_overlap, at, crew, span, task

pytestmark = pytest.mark.slow


def kinds(studio, ticket):
    return [event["kind"] for event in studio.history(ticket)]


def three_long_low_tickets(studio, client):
    studio.programmer()
    return [studio.ticket(client, minutes=480, priority="low") for _ in range(3)]


@pytest.mark.parametrize("time", ["mon 09:00", "mon 09:30"], ids=["unstarted", "presumed"])
def test_a_critical_ticket_goes_first_even_without_an_sla(studio, time):
    three_long_low_tickets(studio, client := studio.client())
    studio.tick(time)

    assert studio.ticket(client, priority="critical")["planned_start"] == at(time)


def test_an_urgent_ticket_goes_ahead_of_low_work_that_has_weeks(studio):
    three_long_low_tickets(studio, client := studio.client_with_sla(low=80 * 60, urgent=11 * 60))

    urgent = studio.ticket(client, priority="urgent")

    assert (urgent["due_at"], urgent["planned_finish"]) == (at("tue 12:00"), at("mon 10:00"))


def test_the_first_answer_meets_both_deadlines_and_stands(studio):
    studio.programmer()
    client = studio.client(sla={"critical": {"response_minutes": 60, "resolution_minutes": 240}})
    studio.step(studio.ticket(client, minutes=120), "start")

    critical = studio.ticket(client, priority="critical")
    studio.tick("mon 09:01")

    assert span(critical) == span(studio.read(critical)) == (at("mon 09:00"), at("mon 10:00"))


def test_a_sick_programmers_critical_ticket_is_placed_as_a_new_one_would_be(studio):
    people = {studio.programmer("Ada"), studio.programmer("Bob")}
    client = studio.client_with_sla(urgent=40 * 60, critical=240)
    for _ in range(2):
        studio.step(studio.ticket(client, minutes=480, priority="low"), "start")
    for _ in range(4):
        studio.ticket(client, minutes=480, priority="urgent")
    critical = studio.ticket(client, priority="critical")
    [ill] = crew(critical)

    studio.post(f"/programmers/{ill}/absences", start="2026-03-02", end="2026-03-04")

    critical = studio.read(critical)
    assert (set(crew(critical)), critical["planned_finish"]) == (people - {ill}, at("mon 10:00"))


def test_half_done_work_stays_with_its_person_through_a_pause(studio):
    ada, client = studio.programmer("Ada"), studio.client()
    half_done = studio.step(studio.ticket(client, minutes=240), "start")
    studio.clock.set("mon 11:00")
    studio.step(half_done, "pause")
    studio.step(studio.ticket(client, minutes=120), "start")
    studio.programmer("Bob")

    resumed = studio.step(half_done, "resume")

    assert (crew(resumed), resumed["planned_finish"]) == ([ada], at("mon 15:00"))


def test_work_that_was_broken_off_stays_first_in_its_queue(studio):
    first, *_ = three_long_low_tickets(studio, studio.client())
    studio.step(first, "start")
    studio.clock.set("mon 10:00")

    studio.step(first, "break")

    assert studio.bookings()[0]["ticket_id"] == first["id"]


def test_nothing_moves_while_nobody_presses_start(studio):
    people, client = [studio.programmer(name) for name in "ABC"], studio.client()
    tickets = [studio.ticket(client, minutes=120) for _ in range(12)]
    before = studio.bookings(), [kinds(studio, each) for each in tickets]

    for minute in (1, 15, 16, 22):
        studio.tick(f"mon 09:{minute:02}")

    assert (studio.bookings(), [kinds(studio, each) for each in tickets]) == before
    begun = [t for t in map(studio.read, tickets) if t["tasks"][0]["presumed_started"]]
    assert sorted(crew(each)[0] for each in begun) == people
    assert {(each["status"], each["responded_at"]) for each in begun} == {("scheduled", None)}


def test_one_persons_start_moves_nobody_elses_booking(studio):
    client = studio.client()
    for name in "AB":
        studio.programmer(name)
    tickets = [studio.ticket(client, minutes=120) for _ in range(4)]
    before = studio.bookings()
    studio.clock.set("mon 09:01")

    assert studio.step(tickets[0], "start")["status"] == "in_progress"
    assert studio.bookings() == before


def test_a_report_wins_over_a_presumption(studio):
    presumed, reported, _ = three_long_low_tickets(studio, studio.client())
    studio.tick("mon 10:00")

    studio.step(reported, "start")

    [rest] = studio.read(presumed)["tasks"]
    # It had not begun after all, so its eight hours follow the other's.
    assert (rest["presumed_started"], rest["start"], rest["end"]) == (
        False,
        at("tue 10:00"),
        at("wed 10:00"),
    )


def test_only_the_next_task_is_firm(studio):
    tickets = three_long_low_tickets(studio, studio.client())
    assert [each["tasks"][0]["firm"] for each in tickets] == [True, False, False]

    studio.clock.set("mon 15:00")
    studio.step(tickets[0], "complete")

    assert [studio.read(each)["tasks"][0]["firm"] for each in tickets[1:]] == [True, False]


def test_an_untouched_critical_ticket_raises_events_before_and_after_its_response_time(studio):
    studio.programmer()
    client = studio.client(sla={"critical": {"response_minutes": 60, "resolution_minutes": 480}})
    critical = studio.ticket(client, minutes=180, priority="critical")

    studio.tick("mon 09:55")
    before = kinds(studio, critical)
    studio.tick("mon 10:01")

    assert {"unconfirmed", "response_due_soon"} <= set(before)
    assert kinds(studio, critical) == [*before, "response_breached"]


def test_a_cancelled_task_hands_on_its_place_in_the_order(studio):
    for name in "AB":
        studio.programmer(name)
    tasks = [task("build", 120), task("review", after=["build"]), task("deploy", after=["review"])]
    ticket = studio.ticket(studio.client(), tasks=tasks)

    build, _, deploy = studio.step(ticket, "tasks/review/cancel")["tasks"]

    assert build["end"] == deploy["start"] == at("mon 11:00")


@pytest.mark.parametrize("seed", range(2))
def test_a_burst_is_planned_within_twice_the_points_of_a_full_run(studio, seed):
    random, skills = Random(seed), ("php", "css", "sql")
    for number in range(6):
        studio.programmer(f"P{number}", [skills[number % 3], skills[(number + 1) % 3]])
    client = studio.client_with_sla(low=4800, normal=1440, urgent=480, critical=240)
    for _ in range(48):
        priority = random.choices(["low", "normal", "urgent", "critical"], [3, 4, 2, 1])[0]
        minutes = random.choice([30, 60, 120, 240, 480])
        studio.ticket(client, minutes, random.choice(skills), priority=priority)

    with studio.service.transaction() as context:
        live = copy_plan(context)
    snapshot = Snapshot(live.timetable, live.costs)
    best = solve(snapshot.problem, Options(iterations=200_000, threads=1))

    assert snapshot.before.total <= 2 * best.objective
    assert_no_overlap(studio.bookings())


def test_a_short_run_follows_an_upheaval_once_and_leaves_firm_work_alone(studio):
    studio.patch("/studio", guard_slas=False, escalation={"urgent": "off"})
    client = studio.client_with_sla(urgent=16 * 60)
    firm, *_ = three_long_low_tickets(studio, client)
    late = [studio.ticket(client, priority="urgent") for _ in range(3)]

    for time in ("mon 09:01", "mon 09:02"):
        studio.tick(time)
        studio.run_jobs()

    [run] = studio.get("/plans")["items"]
    assert (run["status"], run["tickets_saved"]) == ("published", 3)
    assert [studio.read(each)["at_risk"] for each in late] == [False] * 3
    assert span(studio.read(firm)) == span(firm)


def test_no_short_run_starts_when_no_deadline_is_in_danger(studio):
    for _ in range(2):
        three_long_low_tickets(studio, studio.client())

    studio.tick("mon 09:01")

    assert studio.get("/plans")["items"] == []


def test_the_example_in_the_manual(studio):
    studio.programmer("Ada")
    client = studio.client_with_sla(urgent=8 * 60)
    studio.step(studio.ticket(client, minutes=120), "start")
    low = studio.ticket(client, minutes=480, priority="low")

    urgent = studio.ticket(client, priority="urgent")

    assert span(urgent) == (at("mon 11:00"), at("mon 12:00"))
    assert span(studio.read(low)) == (at("mon 12:00"), at("tue 12:00"))
    assert urgent["explanation"]["tasks"][0]["reason"] == (
        "Took it ahead of ticket 2, which could better afford to wait an hour."
    )
