from random import Random

import pytest

from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.check import check
from app.scheduling.model.load import squared_deviation
from app.scheduling.model.problem import Pin, Resource, Target, Team
from app.scheduling.model.slack import latest_start, slack
from app.scheduling.solver.budget import Budget, Meter
from app.scheduling.solver.levelling.stages import level_in_stages
from app.scheduling.solver.solve import solve
from app.scheduling.timetable.slots import first_span
from app.scheduling.timetable.timetable import Booking, Timetable
from benchmarks.levelling import measure
from tests.scheduling.papers.studios import QUICK, alone, at, crew, person, spans, studio, task


def team_of(names, tickets, target, **weights):
    people = [person(name, team="web") for name in names]
    return studio(people, tickets, teams=[Team("web", (target,))], **(weights or {"levelling": 1}))


def test_the_critical_path_has_no_slack():
    # x, then y beside z, then end: the way through z is 3 shorter.
    after = {"x": (), "y": ("x",), "z": ("x",), "end": ("y", "z")}
    tasks = [task(name, 1, after=earlier) for name, earlier in after.items()]
    assert slack(tasks, {"x": 2, "y": 5, "z": 2, "end": 1}) == {"x": 0, "y": 0, "z": 3, "end": 0}


def test_the_latest_start_skips_time_off():
    working = Availability([(0, 4), (10, 14)])
    assert [latest_start(working, 12, units) for units in (2, 3, 6, 7)] == [10, 3, 0, None]


def test_a_lost_deadline_sends_the_method_back_to_an_earlier_stage():
    # The target wants nobody at work, so both tasks are put off until their slack is gone. Then
    # they meet at the one rig, and the method has to go back and start one of them sooner.
    tickets = [alone(task(name, 4, resources={"rig": 1}), deadline=10) for name in "xy"]
    teams = [Team("web", (Target(0, 10, 0),), (Resource("rig", 1),))]
    problem = studio([person(n, team="web") for n in "ab"], tickets, teams=teams, levelling=1)
    known = {"x": at("x", 0, 4, "a"), "y": at("y", 4, 8, "b")}
    placed, backtracks = level_in_stages(problem, known, Meter(Budget(QUICK)))
    check(problem, placed.values())
    assert backtracks == 1
    assert sorted(placement.start for placement in placed.values()) == [0, 6]


def test_work_is_spread_to_the_target_around_an_existing_booking():
    booked = alone(task("booked", 4, pin=Pin(crew("a"), 4)))
    tickets = [booked, *(alone(task(name, 4), deadline=12) for name in "xy")]
    plan = solve(team_of("ab", tickets, Target(0, 12, 0.5)), QUICK)
    assert plan.objective == 0
    assert sorted(spans(plan).values()) == [(0, 4), (4, 8), (8, 12)]


def test_with_loose_deadlines_levelling_at_least_halves_the_deviation():
    by_stages, by_solve, _ = measure(seed=0, tickets=8, looseness=1.5, options=QUICK)
    assert max(by_stages, by_solve) <= 0.5


def test_a_deadline_outranks_the_target():
    tickets = [alone(task(name, 4), deadline=4) for name in "xy"]
    assert solve(team_of("ab", tickets, Target(0, 8, 0.5)), QUICK).objective == 8


@pytest.mark.parametrize("urgent", [False, True])
def test_keeping_a_fifth_free_leaves_one_long_idle_period_unless_the_work_is_urgent(urgent):
    rng = Random(3)
    tickets = [alone(task(f"t{n}", rng.randint(2, 12)), urgent=urgent) for n in range(30)]
    reserve = Target(0, FOREVER, 0.8, ceiling=True)
    problem = team_of("abcde", tickets, reserve, flow=1, levelling=40)
    plan = solve(problem, QUICK)
    assert squared_deviation(problem, plan.tasks) == 0
    timetable = Timetable(problem)
    for each in plan.tasks:
        timetable.book(Booking(problem.ticket_of[each.id], problem.tasks[each.id], each))
    timelines = timetable.timelines
    emergency = min(first_span([timelines[name]], 0, 16)[0] for name in "abcde")
    assert emergency > 16 if urgent else emergency == 0
