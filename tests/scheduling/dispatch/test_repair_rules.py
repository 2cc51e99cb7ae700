"""After a change, the dispatcher moves no more than it must. Times are hours."""

from dataclasses import replace

import pytest

from app.domain.policy import Escalation
from app.live_plan.explaining.wording import in_words
from app.scheduling.dispatch.reasons import Why
from app.scheduling.model.availability import ALWAYS
from app.scheduling.model.problem import Pin
from tests.scheduling.dispatch.studios import (
    booked,
    crew,
    dispatched,
    office_hours,
    person,
    running,
    studio,
    ticket,
    timed,
    where,
)

ADA, BEN = person("ada"), person("ben")


def after(*tickets, staff=(ADA,), changed=(), **change):
    return dispatched(studio(*staff, tickets=tickets), *changed, **change)


def moved(result):
    return {move.task: where(result).get(move.task) for move in result.moves}


def test_a_plan_that_holds_is_left_alone_even_if_a_better_one_exists():
    tickets = booked("long", "ada", 0, 9), booked("short", "ada", 9, 10)

    assert after(*tickets, wakes_idle=True).moves == ()


def test_longer_work_pushes_back_only_what_it_touches():
    result = after(
        booked("next", "ada", 2, 5),
        booked("after a gap", "ada", 7, 9, release=7),
        booked("another's", "ben", 0, 12),
        changed=[running("over", "ada", 0, 2, left=4)],
        staff=(ADA, BEN),
    )

    assert moved(result) == {"over": ("ada", 0, 4), "next": ("ada", 4, 7)}


def test_an_early_finish_moves_the_queue_up_in_its_order():
    queue = running("done", "ada", 0, 4, 4), booked("a", "ada", 4, 9), booked("b", "ada", 9, 10)

    result = after(*queue, now=1, gone=["done"])

    assert moved(result) == {"a": ("ada", 1, 6), "b": ("ada", 6, 7)}
    assert {move.reason.why for move in result.moves} == {Why.MOVED_UP}


def test_work_whose_time_has_come_is_presumed_under_way_and_does_not_slide():
    result = after(booked("a", "ada", 0, 4), booked("b", "ada", 4, 6), now=3)

    assert result.moves == ()
    assert [each.task.presumed for each in result.timetable.queue("ada")] == [True, False]


def test_an_overrun_that_nobody_reports_moves_the_queue_in_few_growing_steps():
    plan, ends = studio(ADA, tickets=[booked("a", "ada", 0, 4), booked("b", "ada", 4, 6)]), [4]
    for now in range(1, 60):
        result = dispatched(plan, now=now)
        plan = result.timetable
        ends += [where(result)["a"][2]] if result.moves else []

    # Seen an hour after each end, it gets half of its time so far again: 5 + 3, 9 + 5, 15 + 8...
    assert ends == [4, 8, 14, 23, 36, 56, 86]


def test_somebody_with_nothing_to_do_takes_waiting_work():
    tickets = running("a", "ada", 0, 9, left=9), booked("b", "ada", 9, 11)

    assert moved(after(*tickets, staff=(ADA, BEN), wakes_idle=True)) == {"b": ("ben", 0, 2)}


def test_work_does_not_change_hands_to_gain_less_than_that_costs():
    # Three hours sooner are worth 0.75, and a change of hands costs 1.
    tickets = running("a", "ada", 0, 3, left=3), booked("b", "ada", 3, 5)

    assert after(*tickets, staff=(ADA, BEN), wakes_idle=True).moves == ()


def test_leave_hands_on_the_absent_programmers_work_and_no_other():
    away = replace(ADA, available=ALWAYS.without([(0, 50)]))
    tickets = booked("a", "ada", 0, 2, due=30), booked("b", "ben", 0, 3)

    result = after(*tickets, staff=(away, BEN), people=["ada"], away={"ada": 0})

    assert moved(result) == {"a": ("ben", 3, 5)}


def test_work_that_nobody_can_do_any_longer_is_kept_with_the_reason():
    result = after(booked("a", "ada", 0, 2), staff=(person("ben", "css"),), people=["ada"])

    assert moved(result) == {"a": None}
    assert in_words(result.unplaced["a"]) == "Nobody has the skill php."


def test_of_two_unassigned_tickets_the_older_is_placed_first():
    result = after(ticket("newer", 2, release=1), ticket("older", 2), now=2, people=["ada"])

    assert moved(result) == {"older": ("ada", 2, 4), "newer": ("ada", 4, 6)}


LOOSE = booked("loose", "ada", 1, 7, due=200)
TIGHT = booked("tight", "ada", 7, 9, due=10)


def ada_comes_free(*tickets, **options):
    return after(running("done", "ada", 0, 1, 1), *tickets, now=1, gone=["done"], **options)


def test_somebody_who_comes_free_takes_the_ticket_whose_sla_is_in_danger():
    assert moved(ada_comes_free(LOOSE, TIGHT)) == {"tight": ("ada", 1, 3), "loose": ("ada", 3, 9)}


@pytest.mark.parametrize(
    ("now", "due", "moves"),
    [(8, 17, {"tight": ("ada", 9, 11), "loose": ("ada", 11, 17)}), (8, 200, {}), (7, 17, {})],
    ids=["in danger", "safe", "not yet firm"],
)
def test_the_first_task_of_the_day_is_chosen_in_the_same_way_as_it_turns_firm(now, due, moves):
    plan = booked("loose", "ada", 9, 15, due=200), booked("tight", "ada", 15, 17, due=due)
    ada = person("ada", available=office_hours())

    result = after(*plan, staff=[ada], now=now, wakes_idle=True)

    assert moved(result) == moves
    assert bool(result.timetable.queue("ada")[0].task.settled) is (now == 8)


def test_a_safe_ticket_waits_its_turn():
    assert ada_comes_free(LOOSE, replace(TIGHT, due=200)).moves == ()


def test_a_late_urgent_ticket_is_not_made_later_for_a_lesser_one():
    assert ada_comes_free(replace(LOOSE, due=0, weight=4, urgent=True), TIGHT).moves == ()


def test_a_timed_pin_does_not_give_way_to_a_ticket_in_danger():
    assert ada_comes_free(timed("pinned", "ada", 1, 7), TIGHT).moves == ()


@pytest.mark.parametrize(
    ("fields", "dearer", "taker"),
    [({}, 0, "ada"), ({"pin": Pin(crew("ben"))}, 0, "ben"), ({}, 1_000_000, "ben")],
    ids=["free to move", "pinned", "far dearer"],
)
def test_a_ticket_in_danger_may_come_from_another_queue(fields, dearer, taker):
    result = ada_comes_free(
        LOOSE,
        running("b", "ben", 0, 7, left=7),
        booked("tight", "ben", 7, 9, task_fields=fields, due=10),
        staff=(person("ada", cost=dearer), BEN),
    )

    assert where(result)["tight"][0] == taker


def test_hopeless_tickets_do_not_keep_a_fourth_from_being_saved():
    stuck = {"weight": 16, "due": 0, "escalation": Escalation.INTERRUPT, "skill": "sql"}
    hopeless = [booked(f"h{n}", "ben", 9 * n, 9 * n + 9, **stuck) for n in range(3)]

    result = ada_comes_free(LOOSE, TIGHT, *hopeless, staff=(ADA, person("ben", "sql")))

    assert where(result)["tight"] == ("ada", 1, 3)
