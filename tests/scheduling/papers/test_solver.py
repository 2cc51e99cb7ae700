from dataclasses import replace

import pytest

from app.scheduling.model.check import check
from app.scheduling.model.objective import score
from app.scheduling.model.plan import Status
from app.scheduling.model.problem import Need, Pin, Resource, Skill, Team, Ticket
from app.scheduling.solver.solve import solve
from tests.scheduling.papers.studios import (
    GENETIC,
    QUICK,
    alone,
    at,
    crew,
    person,
    spans,
    studio,
    task,
    with_everything,
)


def announce(problem, plan):
    placed = {placement.id: placement for placement in plan.tasks}
    tickets = tuple(
        replace(ticket, tasks=tuple(replace(t, announced=placed[t.id]) for t in ticket.tasks))
        for ticket in problem.tickets
    )
    return replace(problem, tickets=tickets)


@pytest.mark.parametrize("options", [QUICK, GENETIC], ids=["auto", "genetic"])
@pytest.mark.parametrize(("max_crew", "hours"), [(1, 16), (2, 12)])
def test_cooperation_turns_16_hours_into_12(options, max_crew, hours):
    tickets = [alone(task(name, 8, max_crew=max_crew)) for name in "xyz"]
    assert solve(studio("ab", tickets, makespan=1), options).objective == hours


@pytest.mark.parametrize("seed", range(25))
def test_any_mix_of_features_gives_a_valid_plan_and_a_true_bound(seed):
    problem = with_everything(seed)
    options = replace(QUICK, iterations=5000)
    plan, bred = solve(problem, options), solve(problem, replace(GENETIC, iterations=5000))
    for found in (plan, bred):
        check(problem, found.tasks)
        assert found.objective == pytest.approx(score(problem, found.tasks).total)
        assert plan.bound is None or plan.bound <= found.objective + 1e-6
    again = announce(problem, bred)
    assert solve(again, options).objective <= score(again, bred.tasks).total + 1e-9


def test_running_work_goes_first_and_keeps_the_bound():
    running = alone(task("x", 9, pin=Pin(crew("a")), running=True))
    plan = solve(studio("a", [running, alone(task("y", 1), weight=100)]), QUICK)
    assert spans(plan) == {"x": (0, 9), "y": (9, 10)}
    assert (plan.status, plan.bound) == (Status.OPTIMAL, pytest.approx(9 + 100 * 10))


def test_other_work_pauses_around_a_timed_pin():
    tickets = [alone(task("pin", 2, pin=Pin(crew("a"), 3))), alone(task("x", 5))]
    assert spans(solve(studio("a", tickets), QUICK)) == {"pin": (3, 5), "x": (0, 7)}


def test_a_predecessor_is_hurried_so_that_a_pin_holds():
    chain = Ticket("t", (task("x", 3), task("pin", 1, after=("x",), pin=Pin(crew("b"), 3))))
    rival = alone(task("y", 2, durations={"a": 2}), weight=100)
    people = ["a", person("b", skill=Skill(productivity=0.1))]
    assert spans(solve(studio(people, [chain, rival]), QUICK))["pin"][0] == 3


def test_a_pin_gives_way_to_a_predecessor_that_cannot_end_in_time():
    chain = Ticket("t", (task("x", 5), task("pin", 1, after=("x",), pin=Pin(crew("a"), 3))))
    assert spans(solve(studio("a", [chain]), QUICK)) == {"x": (0, 5), "pin": (5, 6)}


def test_a_long_project_runs_beside_support_work():
    project = alone(task("project", 6, daily_limit=2), weight=10)
    plan = solve(studio("a", [project, alone(task("fix", 10))], day_length=10), QUICK)
    assert plan.tasks[0].parts == ((0, 2), (10, 12), (20, 22))
    assert spans(plan)["fix"] == (2, 14)


def test_tasks_take_turns_at_a_resource():
    tickets = [alone(task(name, n, resources={"rig": 1})) for name, n in [("x", 3), ("y", 1)]]
    teams = [Team("web", resources=(Resource("rig", 1),))]
    assert spans(solve(studio("ab", tickets, teams=teams), QUICK)) == {"y": (0, 1), "x": (1, 4)}


def test_other_work_is_planned_anew_around_a_close_chain_in_a_large_problem():
    # Above 200 tasks nothing is bred. The chain must run 98-101; the rest fills all other time.
    chain = Ticket("t", (task("x", 2), task("y", 1, after=("x",), release=100)), max_overstay=0)
    tickets = [chain, *(alone(task(f"t{n}", 1)) for n in range(200))]
    assert solve(studio("a", tickets, makespan=1), QUICK).objective == 203


def test_a_task_is_put_off_so_that_its_successor_follows_closely():
    chain = Ticket("t", (task("x", 2), task("y", 1, after=("x",), release=9)), max_overstay=1)
    assert spans(solve(studio("a", [chain]), QUICK)) == {"x": (6, 8), "y": (9, 10)}


def floored(floor):
    star = person("star", skill=Skill(cost=9, performance=2))
    return studio(["a", star], [alone(task("x", 1), min_quality=floor)], cost=1)


def test_a_quality_floor_buys_the_dearer_programmer():
    assert solve(floored(2), QUICK).tasks[0] == at("x", 0, 1, "star")


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (floored(3), "quality of 3, and the best crews reach 2"),
        (studio("a", [alone(task("x", 1, (Need("go"),), daily_limit=1))]), "qualify for x"),
        (studio("a", [alone(task("x", 1, (Need("go"),), pin=Pin(crew("a"))))]), "does not match"),
        (studio("a", [alone(task("x", 9, daily_limit=1), deadline=99)]), "x"),
    ],
)
def test_a_proven_obstacle_is_named(problem, reason):
    plan = solve(problem, QUICK)
    assert plan.status is Status.INFEASIBLE
    assert reason in plan.reason


def reviewed(people, **dev):
    tasks = task("dev", 4, **dev), task("review", 2, after=("dev",), not_by=("dev",))
    return studio(people, [Ticket("t", tasks)])


@pytest.mark.parametrize("options", [QUICK, GENETIC], ids=["auto", "genetic"])
@pytest.mark.parametrize("dev", [{}, {"pin": Pin(crew("a")), "running": True}, {"daily_limit": 9}])
def test_nobody_reviews_their_own_work_however_quick_they_are(options, dev):
    plan = solve(reviewed([person("a", skill=Skill(productivity=2)), "b"], **dev), options)
    assert [each.people for each in plan.tasks] == [{"a"}, {"b"}]
    assert plan.objective == 4 / 2 + 2


def test_a_review_that_only_its_author_could_do_is_proven_impossible():
    plan = solve(reviewed("a"), QUICK)
    assert plan.status is Status.INFEASIBLE
    assert "not_by in t" in plan.reason
