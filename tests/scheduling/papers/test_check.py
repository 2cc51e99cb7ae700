import pytest

from app.scheduling.model.availability import Availability
from app.scheduling.model.check import InvalidPlanError, check
from app.scheduling.model.problem import Need, Pin, Resource, Skill, Team, Ticket
from tests.scheduling.papers.studios import alone, at, crew, person, studio, task

LUNCH = person("a", available=Availability([(0, 4), (5, 99)]))
CHAIN = task("x", 2), task("y", 2, after=("x",))
RIG = [Team("web", resources=(Resource("rig", 1),))]
PINNED = alone(task("pin", 2, pin=Pin(crew("a"), 1)))

# Each rule: a problem, a plan that keeps it, a plan that breaks it, and the complaint.
RULES = {
    "every task is placed": (
        studio("a", [alone(task("x", 2))]),
        [at("x", 0, 2, "a")],
        [],
        "not in the plan",
    ),
    "work pauses outside working time": (
        studio([LUNCH], [alone(task("x", 5))]),
        [at("x", 0, 6, "a")],
        [at("x", 0, 5, "a")],
        "4 units worked, 5 needed",
    ),
    "a task starts on a unit of work": (
        studio([LUNCH], [alone(task("x", 2))]),
        [at("x", 5, 7, "a")],
        [at("x", 4, 7, "a")],
        "outside working time",
    ),
    "a seat needs its level": (
        studio(["a", person("b", skill=Skill(2))], [alone(task("x", 1, (Need("php", 2),)))]),
        [at("x", 0, 1, "b")],
        [at("x", 0, 1, "a")],
        "does not qualify",
    ),
    "a person fills one seat": (
        studio("ab", [alone(task("x", 1, (Need("php", count=2),)))]),
        [at("x", 0, 1, "a", "b")],
        [at("x", 0, 1, "a", "a")],
        "two seats",
    ),
    "no more than max_crew cooperate": (
        studio("abc", [alone(task("x", 6, max_crew=2))]),
        [at("x", 0, 3, "a", "b")],
        [at("x", 0, 2, "a", "b", "c")],
        "does not match",
    ),
    "nobody holds two tasks": (
        studio("ab", [alone(task("x", 2)), alone(task("y", 2))]),
        [at("x", 0, 2, "a"), at("y", 1, 3, "b")],
        [at("x", 0, 2, "a"), at("y", 1, 3, "a")],
        "at once",
    ),
    "dependencies": (
        studio("ab", [Ticket("t", CHAIN)]),
        [at("x", 0, 2, "a"), at("y", 2, 4, "b")],
        [at("x", 0, 2, "a"), at("y", 1, 3, "b")],
        "before x ends",
    ),
    "release": (
        studio("a", [alone(task("x", 2), release=1)]),
        [at("x", 1, 3, "a")],
        [at("x", 0, 2, "a")],
        "release",
    ),
    "deadline": (
        studio("a", [alone(task("x", 2), deadline=3)]),
        [at("x", 1, 3, "a")],
        [at("x", 2, 4, "a")],
        "ends after 3",
    ),
    "a pin overrules the level, and fixes the crew": (
        studio("ab", [alone(task("x", 1, (Need("php", 3),), pin=Pin(crew("a"))))]),
        [at("x", 0, 1, "a")],
        [at("x", 0, 1, "b")],
        "pinned",
    ),
    "a timed pin is not put off": (
        studio("a", [PINNED]),
        [at("pin", 1, 3, "a", parts=[(1, 3)])],
        [at("pin", 1, 4, "a", parts=[(1, 2), (3, 4)])],
        "put off",
    ),
    "ordinary work pauses around parts": (
        studio("a", [PINNED, alone(task("x", 3))]),
        [at("pin", 1, 3, "a", parts=[(1, 3)]), at("x", 0, 5, "a")],
        [at("pin", 1, 3, "a", parts=[(1, 3)]), at("x", 0, 3, "a")],
        "1 units worked",
    ),
    "a daily limit counts in the person's own day": (
        studio([person("a", day_start=3)], [alone(task("x", 4, daily_limit=2))], day_length=10),
        [at("x", 1, 5, "a", parts=[(1, 5)])],
        [at("x", 8, 12, "a", parts=[(8, 12)])],
        "4 units of one day",
    ),
    "running work goes first": (
        studio("a", [alone(task("x", 2, pin=Pin(crew("a")), running=True)), alone(task("y", 1))]),
        [at("x", 0, 2, "a"), at("y", 2, 3, "a")],
        [at("x", 1, 3, "a"), at("y", 0, 1, "a")],
        "is running",
    ),
    "resources are counted": (
        studio("ab", [alone(task(name, 2, resources={"rig": 1})) for name in "xy"], teams=RIG),
        [at("x", 0, 2, "a"), at("y", 2, 4, "b")],
        [at("x", 0, 2, "a"), at("y", 1, 3, "b")],
        "more than 1 of rig",
    ),
    "overstay counts working time": (
        studio([LUNCH], [Ticket("t", CHAIN, max_overstay=1)]),
        [at("x", 1, 3, "a"), at("y", 5, 7, "a")],
        [at("x", 0, 2, "a"), at("y", 5, 7, "a")],
        "waits 2 units",
    ),
    # The final quality is y's result plus all of x's: 1 + 2, or 1 + 1.
    "the quality floor": (
        studio(["a", person("b", skill=Skill(performance=2))], [Ticket("t", CHAIN, min_quality=3)]),
        [at("x", 0, 2, "b"), at("y", 2, 4, "a")],
        [at("x", 0, 2, "a"), at("y", 2, 4, "a")],
        "quality 2 is below 3",
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_the_checker_holds_a_plan_to_each_rule(rule):
    problem, keeps, breaks, complaint = RULES[rule]
    check(problem, keeps)
    with pytest.raises(InvalidPlanError, match=complaint):
        check(problem, breaks)


def test_one_ticket_can_be_checked_against_its_neighbours_alone():
    problem = studio("a", [alone(task(name, 2)) for name in "xyz"])
    check(problem, [at("x", 0, 2, "a"), at("y", 2, 4, "a")], only={"x"})
    with pytest.raises(InvalidPlanError, match="at once"):
        check(problem, [at("x", 0, 2, "a"), at("y", 1, 3, "a")], only={"x"})
