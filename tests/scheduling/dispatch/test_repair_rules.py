"""Repair changes no more than it must. Times are hours."""

from dataclasses import replace

import pytest

from app.scheduling.dispatch import repair
from app.scheduling.model.availability import ALWAYS
from app.scheduling.model.problem import Pin
from tests.scheduling.dispatch.studios import (
    booked,
    crew,
    person,
    running,
    studio,
    ticket,
    timed,
    valid,
    where,
)

ADA, BEN = person("ada"), person("ben")


def repaired(*tickets, people=(ADA,), now=0, freed=()):
    return valid(repair(studio(*people, tickets=tickets), now, freed))


def moved(result):
    return {move.task: where(result.problem).get(move.task) for move in result.moves}


def test_a_plan_that_holds_is_left_alone_even_if_a_better_one_exists():
    assert repaired(booked("long", "ada", 0, 9), booked("short", "ada", 9, 10)).moves == ()


def test_an_overrun_pushes_back_only_what_it_touches():
    result = repaired(
        running("over", "ada", 0, 2, left=4),
        booked("next", "ada", 2, 5),
        booked("after a gap", "ada", 7, 9, release=7),
        booked("another's", "ben", 0, 12),
        people=(ADA, BEN),
    )

    assert moved(result) == {"over": ("ada", 0, 4), "next": ("ada", 4, 7)}


def test_an_early_finish_moves_the_queue_up_in_its_order():
    result = repaired(booked("a", "ada", 4, 9), booked("b", "ada", 9, 10), now=1)

    assert moved(result) == {"a": ("ada", 1, 6), "b": ("ada", 6, 7)}
    assert {move.reason for move in result.moves} == {"Moved up into time that became free."}


def test_nothing_unstarted_stays_in_the_past():
    assert moved(repaired(booked("a", "ada", 0, 2), now=5)) == {"a": ("ada", 5, 7)}


def test_somebody_with_nothing_to_do_takes_waiting_work():
    tickets = running("a", "ada", 0, 9, left=9), booked("b", "ada", 9, 11)

    assert moved(repaired(*tickets, people=(ADA, BEN))) == {"b": ("ben", 0, 2)}


def test_work_does_not_change_hands_to_gain_less_than_that_costs():
    # Three hours sooner are worth 0.75, and a change of hands costs 1.
    tickets = running("a", "ada", 0, 3, left=3), booked("b", "ada", 3, 5)

    assert repaired(*tickets, people=(ADA, BEN)).moves == ()


def test_leave_hands_on_the_absent_programmers_work_and_no_other():
    away = replace(ADA, available=ALWAYS.without([(0, 50)]))
    tickets = booked("a", "ada", 0, 2, due=10), booked("b", "ben", 0, 3)

    assert moved(repaired(*tickets, people=(away, BEN))) == {"a": ("ben", 3, 5)}


def test_work_that_nobody_can_do_any_longer_is_kept_with_the_reason():
    result = repaired(booked("a", "ada", 0, 2), people=(person("ben", "css"),))

    assert (moved(result), result.unplaced) == ({"a": None}, {"a": "Nobody has the skill php."})


def test_of_two_unassigned_tickets_the_older_is_placed_first():
    result = repaired(ticket("newer", 2, release=1), ticket("older", 2, release=0), now=2)

    assert moved(result) == {"older": ("ada", 2, 4), "newer": ("ada", 4, 6)}


LOOSE = booked("loose", "ada", 0, 6, due=200)
TIGHT = booked("tight", "ada", 6, 8, due=9)


def test_somebody_who_comes_free_takes_the_ticket_whose_sla_is_in_danger():
    result = repaired(LOOSE, TIGHT, freed=["ada"])

    assert moved(result) == {"tight": ("ada", 0, 2), "loose": ("ada", 2, 8)}
    assert repair(result.problem, 0, ["ada"]).moves == ()


def test_no_queue_is_reordered_unless_somebody_came_free():
    assert repaired(LOOSE, TIGHT).moves == ()


@pytest.mark.parametrize("due", [200, 0], ids=["safe", "lost"])
def test_a_ticket_that_nothing_would_save_waits_its_turn(due):
    assert repaired(LOOSE, replace(TIGHT, due=due), freed=["ada"]).moves == ()


def test_a_late_urgent_ticket_is_not_made_later_for_a_lesser_one():
    late = replace(LOOSE, due=0, weight=4, urgent=True)

    assert repaired(late, TIGHT, freed=["ada"]).moves == ()


def test_a_timed_pin_does_not_give_way_to_a_ticket_in_danger():
    assert repaired(timed("pinned", "ada", 0, 6), TIGHT, freed=["ada"]).moves == ()


@pytest.mark.parametrize(
    ("fields", "dearer", "taker"),
    [({}, 0, "ada"), ({"pin": Pin(crew("ben"))}, 0, "ben"), ({}, 10_000, "ben")],
    ids=["free to move", "pinned", "far dearer"],
)
def test_a_ticket_in_danger_may_come_from_another_queue(fields, dearer, taker):
    result = repaired(
        LOOSE,
        running("b", "ben", 0, 6, left=6),
        booked("tight", "ben", 6, 8, task_fields=fields, due=9),
        people=(person("ada", cost=dearer), BEN),
        freed=["ada"],
    )

    assert where(result.problem)["tight"][0] == taker
