"""Long work is kept from the last free holder of a scarce skill."""

from dataclasses import replace

import pytest

from app.domain.policy import Policy, Priority
from app.live_plan.explaining.wording import in_words
from app.scheduling.dispatch.demand import Arrival, is_news, measure_demand
from app.scheduling.dispatch.reasons import Why
from app.scheduling.model.problem import Pin, Programmer, Skill
from tests.scheduling.dispatch.studios import (
    booked,
    crew,
    dispatched,
    running,
    studio,
    ticket,
    where,
)

DAY = 96


def shop(*tickets, demand=0.01, colleague_until=100):
    """Ada and Ben alone know sql. Ben is deep in other work; Cho is free in four hours."""
    both = {"php": Skill(), "sql": Skill()}
    people = Programmer("ada", both), Programmer("ben", both), Programmer("cho", {"php": Skill()})
    busy = running("big", "ben", 0, colleague_until, colleague_until), running("s", "cho", 0, 4, 4)
    return studio(*people, tickets=[*busy, *tickets], demand={"sql": demand} if demand else {})


def test_a_long_task_waits_for_somebody_else_and_the_answer_says_why():
    result = dispatched(shop(), ticket("new", 40, due=500))

    assert where(result)["new"] == ("cho", 4, 44)
    reasons = {each.programmer: in_words(each.reason) for each in result.choices["new"].candidates}
    assert reasons["cho"] == "Not the soonest, but keeps scarce skills covered."
    assert (
        reasons["ada"] == "Could finish an hour sooner, but would leave a scarce skill uncovered."
    )


@pytest.mark.parametrize(
    ("problem", "new"),
    [
        pytest.param(shop(demand=0), ticket("new", 40, due=500), id="no known demand"),
        pytest.param(shop(), ticket("new", 4, due=500), id="short work"),
        pytest.param(shop(colleague_until=4), ticket("new", 40, due=500), id="cover soon"),
        pytest.param(shop(), ticket("new", 40, due=40, weight=4), id="its own SLA"),
    ],
)
def test_otherwise_the_idle_person_takes_it(problem, new):
    assert where(dispatched(problem, new))["new"][:2] == ("ada", 0)


def test_a_colleague_on_leave_is_no_cover():
    problem = shop()
    ada, ben, cho = problem.programmers
    away = replace(ben, available=ben.available.without([(0, 200)]))
    problem = replace(problem, programmers=(ada, away, cho), tickets=problem.tickets[1:])

    placed = dispatched(problem, ticket("new", 40, due=500))

    assert where(placed)["new"] == ("cho", 4, 44)


def test_of_two_idle_people_the_one_with_the_scarce_skill_stays_free():
    idle = replace(shop(), tickets=())

    results = [dispatched(idle, ticket(name, 1)) for name in "abcdef"]

    assert {at[0] for result in results for at in where(result).values()} == {"cho"}
    assert results[0].choices["a"].reason.term == "scarcity"


def test_somebody_who_comes_free_hands_on_a_long_task_that_is_about_to_begin():
    result = dispatched(
        shop(booked("done", "ada", 0, 1), booked("long", "ada", 1, 41, due=500)), gone=["done"]
    )

    assert where(result)["long"] == ("cho", 4, 44)
    assert [move.reason.why for move in result.moves] == [Why.KEEPS_COVERAGE]


def test_a_managers_choice_of_person_stands():
    pinned = booked("long", "ada", 1, 41, due=500, task_fields={"pin": Pin(crew("ada"))})

    result = dispatched(shop(booked("done", "ada", 0, 1), pinned), gone=["done"])

    assert where(result)["long"] == ("ada", 0, 40)


def test_demand_is_the_weight_that_arrives_in_a_working_unit():
    arrivals = [
        Arrival("sql", Priority.URGENT, 21 * DAY),
        Arrival("sql", Priority.NORMAL, DAY),
        Arrival("php", Priority.CRITICAL, DAY),
        Arrival("css", Priority.NORMAL, 400 * DAY),
    ]

    # Weights 4 and 1, over three weeks of 160 quarter hours.
    assert measure_demand(arrivals, Policy()) == {"sql": pytest.approx(5 / 480)}
    assert measure_demand(arrivals[1:], Policy()) == {}


@pytest.mark.parametrize(
    ("found", "news"), [({"sql": 1.2}, False), ({"sql": 2}, True), ({"sql": 0.5}, True), ({}, True)]
)
def test_only_a_clear_change_of_demand_is_news(found, news):
    assert is_news({"sql": 1}, found) is news
