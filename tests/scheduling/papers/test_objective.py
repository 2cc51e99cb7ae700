import pytest

from app.scheduling.model.availability import ALWAYS, FOREVER, Availability
from app.scheduling.model.finish_cost import finish_curve
from app.scheduling.model.objective import TERMS, crew_price, score, start_price
from app.scheduling.model.problem import Need, Resource, Skill, Target, Team
from app.scheduling.model.validate import InvalidProblemError, validate
from tests.scheduling.papers.studios import alone, at, person, studio, task

PAIR = task(
    "x", 4, (Need("php", count=2),), announced=at("x", 1, 5, "a", "c"), profit={"a": 10, "b": 20}
)
TICKET = alone(PAIR, weight=2, release=1, due=5, penalty=7, preferred=("a",))
PEOPLE = [
    person("a", skill=Skill(cost=3, risk=0.25, performance=2), comfort={"b": 2}),
    person("b", skill=Skill(cost=5, risk=0.5), comfort={"a": 0.5}),
    "c",
]
PLACED = at("x", 4, 8, "a", "b")


def test_each_term_charges_what_its_rule_says():
    problem = studio(PEOPLE, [TICKET], **dict.fromkeys(TERMS, 1))
    assert score(problem, [PLACED]).terms == {
        "tardiness": 2 * (8 - 5),
        "flow": 2 * (8 - 1),
        "cost": (3 + 5) * 4,
        "risk": 0.75,
        "makespan": 8,
        "preference": 1,
        "reassignment": 1,
        "delay": 4 - 1,
        "penalty": 7 * (8 - 5),
        "profit": -(10 + 20) / 2,
        "quality": 2 - (2 + 1) * (1 + 2 + 0.5 + 1) / 4,
        "levelling": 0,
        "weakness": 0,
        # 4 units are allowed and 7 planned, of which 3 are a wait that counts twice.
        "breach": pytest.approx(2 * (1 / (1 + (4 / 10) ** 3.4) - 0.02)),
    }


def test_the_three_prices_add_up_to_the_score():
    problem = studio(PEOPLE, [TICKET], **dict.fromkeys(TERMS, 3) | {"makespan": 0})
    prices = crew_price(problem, TICKET, PAIR, PLACED.crew) + start_price(problem, PAIR, 4)
    prices += finish_curve(problem, TICKET, ALWAYS, TICKET.overrun).cost(8)
    assert prices == pytest.approx(score(problem, [PLACED]).total)


def deviation(target, *, urgent=False):
    people = [person("a", team="web"), person("b", team="web", available=Availability([(0, 3)]))]
    tickets = [alone(task("x", 4), urgent=urgent)]
    problem = studio(people, tickets, teams=[Team("web", (target,))], levelling=1)
    return score(problem, [at("x", 0, 4, "a")]).total


def test_a_target_is_a_share_of_those_who_are_there():
    # Wanted: 1, 1, 1, 0.5, 0.5, 0.5. Load: 1, 1, 1, 1, 0, 0.
    assert deviation(Target(0, 6, 0.5)) == 3 * 0.5**2


def test_a_ceiling_charges_only_excess_and_never_urgent_work():
    assert deviation(Target(0, FOREVER, 0.5, ceiling=True)) == 0.5**2
    assert deviation(Target(0, FOREVER, 0.5, ceiling=True), urgent=True) == 0


def test_a_resource_has_a_target_of_its_own():
    teams = [Team("web", resources=(Resource("rig", 4, (Target(0, 3, 0.25),)),))]
    problem = studio("a", [alone(task("x", 2, resources={"rig": 3}))], teams=teams, levelling=1)
    assert score(problem, [at("x", 0, 2, "a")]).total == 2 * (3 - 1) ** 2 + 1


@pytest.mark.parametrize(
    ("tasks", "complaint"),
    [
        ([task("x", 1, after=("y",)), task("y", 1, after=("x",))], "x after y after x"),
        ([task("x", 1, after=("ghost",))], "ghost"),
        ([task("x", 1), task("x", 1)], "x appears 2 times"),
        ([task("x", -1)], "effort must be 0 or more"),
        ([task("x", 1, resources={"rig": 1})], "rig is unknown"),
        ([task("x", 1, release=10**30)], "release must be within"),
        ([task("x", 1, running=True)], "needs a pin"),
        ([task("x", 1, (Need("php", count=2),), max_crew=3)], "one seat"),
        ([task("x", 1, influence={"y": 1})], "not in after"),
        ([task("x", 5, optimistic=1, pessimistic=4)], "between optimistic and pessimistic"),
    ],
)
def test_a_senseless_problem_is_refused_with_its_cause(tasks, complaint):
    with pytest.raises(InvalidProblemError, match=complaint):
        validate(studio("a", map(alone, tasks)))
