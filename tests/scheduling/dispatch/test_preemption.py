"""A ticket goes ahead of work that can better afford to wait. Times are hours."""

from dataclasses import replace

import pytest

from app.domain.policy import Escalation
from app.live_plan.explaining.wording import in_words
from tests.scheduling.dispatch.studios import (
    OBJECTIVE,
    booked,
    dispatched,
    person,
    running,
    studio,
    ticket,
    timed,
    where,
)

ADA, BEN = person("ada"), person("ben")


def critical(due, *tickets, people=(ADA,), escalation=Escalation.INTERRUPT, **change):
    new = ticket("new", 2, weight=16, due=due, urgent=True, escalation=escalation)
    return dispatched(studio(*people, tickets=tickets), new, **change)


def others_moved(result):
    return {move.task: in_words(move.reason) for move in result.moves if move.task != "new"}


def test_a_ticket_that_an_idle_period_serves_well_moves_nothing():
    result = critical(6, booked("a", "ada", 0, 4), people=(ADA, BEN))

    assert (where(result)["new"], others_moved(result)) == (("ben", 0, 2), {})


def test_unstarted_work_gives_way_before_running_work_does():
    result = critical(60, running("a", "ada", 0, 2, left=2), booked("b", "ada", 2, 8))

    assert where(result) == {"a": ("ada", 0, 2), "new": ("ada", 2, 4), "b": ("ada", 4, 10)}
    assert not result.interrupted
    assert others_moved(result) == {"b": "Gave way to ticket new, which could less afford to wait."}


@pytest.mark.parametrize(("tight", "loose"), [("ada", "ben"), ("ben", "ada")])
def test_the_work_that_can_spare_the_time_gives_way(tight, loose):
    tickets = booked("tight", tight, 0, 6, due=6), booked("loose", loose, 0, 6, due=60)

    assert where(critical(2, *tickets, people=(ADA, BEN))) == {
        "tight": (tight, 0, 6),
        "new": (loose, 0, 2),
        "loose": (loose, 2, 8),
    }


@pytest.mark.parametrize(("heavy", "light"), [("ada", "ben"), ("ben", "ada")])
def test_when_one_must_be_late_it_is_the_one_of_lower_priority(heavy, light):
    tickets = booked("heavy", heavy, 0, 6, due=6, weight=4), booked("light", light, 0, 6, due=6)

    assert list(others_moved(critical(2, *tickets, people=(ADA, BEN)))) == ["light"]


@pytest.mark.parametrize(
    ("options", "start"),
    [({}, 0), ({"escalation": Escalation.PUSH_BACK}, 6), ({"may_interrupt": False}, 6)],
)
def test_running_work_is_stopped_only_if_policy_allows(options, start):
    result = critical(3, running("a", "ada", 0, 6, left=6), **options)

    assert where(result)["new"] == ("ada", start, start + 2)
    assert list(result.interrupted) == ([] if start else ["a"])


def test_a_ticket_that_would_be_just_in_time_goes_ahead_at_once():
    result = critical(8, running("a", "ada", 0, 6, left=6))

    assert where(result) == {"new": ("ada", 0, 2), "a": ("ada", 2, 8)}


def test_running_work_of_equal_priority_is_never_stopped():
    assert others_moved(critical(2, running("a", "ada", 0, 6, left=6, weight=16))) == {}


def test_with_escalation_off_nothing_gives_way():
    assert others_moved(critical(2, booked("a", "ada", 0, 6), escalation=Escalation.OFF)) == {}


@pytest.mark.parametrize(
    "ahead",
    [timed("a", "ada", 0, 6), booked("a", "ada", 0, 6, deadline=6)],
    ids=["pin", "deadline"],
)
def test_neither_a_pinned_time_nor_a_hard_deadline_is_lost_to_it(ahead):
    assert where(critical(2, ahead)) == {"a": ("ada", 0, 6), "new": ("ada", 6, 8)}


def test_a_response_deadline_alone_brings_a_ticket_forward():
    plan = studio(ADA, tickets=[booked("a", "ada", 0, 6, due=200)])
    plain = {"due": 200, "escalation": Escalation.PUSH_BACK}

    assert where(dispatched(plan, ticket("new", 6, **plain)))["new"] == ("ada", 6, 12)
    assert where(dispatched(plan, ticket("new", 6, respond_by=2, **plain)))["new"] == ("ada", 0, 6)


@pytest.mark.parametrize("loose", ["ada", "ben", "cy"])
def test_harm_far_down_a_queue_counts_in_choosing_whose_work_gives_way(loose):
    names = ["ada", "ben", "cy"]
    queues = [booked(f"{name}{n}", name, n, n + 1) for name in names for n in range(14)]
    last = [
        booked(f"{name}-last", name, 14, 15, weight=4, due=500 if name == loose else 15)
        for name in names
    ]

    result = critical(3, *queues, *last, people=[person(name) for name in names])

    assert where(result)["new"] == (loose, 0, 2)


JUNIOR, SENIOR = person("junior", level=1, cost=1), person("senior", level=3, cost=5000)


def with_strength(*tickets):
    return studio(JUNIOR, SENIOR, tickets=tickets, objective=replace(OBJECTIVE, weakness=0.5))


def test_pay_decides_ordinary_work_and_strength_decides_pressing_work():
    ordinary, pressing = ticket("t", 2, due=90), ticket("t", 2, due=90, weight=4, urgent=True)

    assert where(dispatched(with_strength(), ordinary))["t"][0] == "junior"
    assert where(dispatched(with_strength(), pressing))["t"][0] == "senior"


def test_an_outage_stops_the_strong_holder_sooner_than_go_to_an_idle_junior():
    outage = ticket("new", 2, weight=16, due=90, urgent=True, escalation=Escalation.INTERRUPT)

    result = dispatched(with_strength(running("a", "senior", 0, 8, left=8)), outage, now=1)

    assert where(result)["new"] == ("senior", 1, 3)


def test_a_free_price_for_late_hours_leaves_the_chance_of_a_breach_priced():
    # Either way it is planned to be in time, so only the risk can make it go ahead.
    objective = replace(OBJECTIVE, tardiness=0, flow=0)
    plan = studio(ADA, tickets=[booked("long", "ada", 0, 8)], objective=objective)

    result = dispatched(plan, ticket("new", 2, due=10, escalation=Escalation.PUSH_BACK))

    assert where(result)["new"] == ("ada", 0, 2)
