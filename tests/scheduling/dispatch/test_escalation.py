"""A pressing ticket goes ahead by the mildest step that meets its SLA. Times are hours."""

import pytest

from app.scheduling.dispatch import Timetable, escalate, hasten, safer_finish
from tests.scheduling.dispatch.studios import (
    booked,
    person,
    running,
    studio,
    ticket,
    timed,
    valid,
    where,
)

ADA, BEN = person("ada"), person("ben")


def critical(due, *tickets, people=(ADA,), interrupt=True):
    new = ticket("new", 2, weight=16, due=due, urgent=True)
    return valid(escalate(studio(*people, tickets=tickets), new, 0, interrupt=interrupt))


def test_a_ticket_that_is_in_time_moves_nothing():
    result = critical(6, booked("a", "ada", 0, 4))

    assert (where(result.problem)["new"], result.moves) == (("ada", 4, 6), ())


def test_unstarted_work_gives_way_before_running_work_does():
    tickets = running("a", "ada", 0, 2, left=2), booked("b", "ada", 2, 8)

    result = critical(4, *tickets)

    assert where(result.problem) == {"a": ("ada", 0, 2), "new": ("ada", 2, 4), "b": ("ada", 4, 10)}
    assert not result.interrupted
    assert [(move.task, move.reason) for move in result.moves] == [
        ("b", "Gave way to a more pressing ticket.")
    ]


@pytest.mark.parametrize(("tight", "loose"), [("ada", "ben"), ("ben", "ada")])
def test_the_work_that_can_spare_the_time_gives_way(tight, loose):
    tickets = booked("tight", tight, 0, 6, due=6), booked("loose", loose, 0, 6, due=20)

    result = critical(2, *tickets, people=(ADA, BEN))

    assert where(result.problem) == {
        "tight": (tight, 0, 6),
        "new": (loose, 0, 2),
        "loose": (loose, 2, 8),
    }


@pytest.mark.parametrize(("heavy", "light"), [("ada", "ben"), ("ben", "ada")])
def test_when_one_must_be_late_it_is_the_one_of_lower_priority(heavy, light):
    tickets = booked("heavy", heavy, 0, 6, due=6, weight=4), booked("light", light, 0, 6, due=6)

    assert [move.task for move in critical(2, *tickets, people=(ADA, BEN)).moves] == ["light"]


@pytest.mark.parametrize(("interrupt", "start"), [(True, 0), (False, 6)])
def test_running_work_is_stopped_only_if_policy_allows(interrupt, start):
    result = critical(3, running("a", "ada", 0, 6, left=6), interrupt=interrupt)

    assert where(result.problem)["new"] == ("ada", start, start + 2)
    assert result.interrupted == ({"a"} if interrupt else set())


def test_work_of_equal_priority_never_gives_way():
    assert critical(2, booked("a", "ada", 0, 6, weight=16)).moves == ()


def test_work_pinned_to_a_time_never_gives_way():
    pinned = timed("a", "ada", 0, 6)

    assert where(critical(2, pinned).problem) == {"a": ("ada", 0, 6), "new": ("ada", 6, 8)}


def test_nobody_loses_a_hard_deadline_to_an_escalation():
    result = critical(2, booked("a", "ada", 0, 6, deadline=6))

    assert where(result.problem) == {"a": ("ada", 0, 6), "new": ("ada", 6, 8)}


def waiting_critical(due, ahead_weight=1):
    ahead = running("a", "ada", 0, 6, left=6, weight=ahead_weight)
    waiting = booked("new", "ada", 6, 8, weight=16, due=due)
    return studio(ADA, tickets=[ahead, waiting]), waiting


def test_a_ticket_planned_just_in_time_is_hastened_and_keeps_its_sla():
    problem, waiting = waiting_critical(due=8)

    finish = safer_finish(Timetable(problem), waiting, 0)
    result = valid(hasten(problem, waiting, 0, finish, interrupt=True))

    assert where(result.problem) == {"new": ("ada", 0, 2), "a": ("ada", 2, 8)}
    assert result.problem.ticket_of["new"].due == 8


@pytest.mark.parametrize("due", [100, 0, None], ids=["far off", "past", "none"])
def test_a_wait_that_changes_no_chance_is_no_danger(due):
    problem, waiting = waiting_critical(due)

    assert safer_finish(Timetable(problem), waiting, 0) is None


def test_hastening_that_gains_no_time_is_dropped():
    problem, waiting = waiting_critical(due=8, ahead_weight=16)

    assert hasten(problem, waiting, 0, finish=2, interrupt=True) is None
