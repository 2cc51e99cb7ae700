"""Laying out project time and overflow. Times are quarter hours from a Monday midnight."""

from dataclasses import replace

import pytest

from app.scheduling.model.availability import Availability
from app.scheduling.model.borrowing import (
    loans,
    out_of_hours,
    overflow_time,
    with_borrowing_fixed,
    with_priced_time,
)
from app.scheduling.model.check import InvalidPlanError, check
from app.scheduling.model.plan import Placement, Seat
from app.scheduling.model.problem import Need, Objective, Problem, Programmer, Skill, Task, Ticket
from app.scheduling.model.project_time import MOST_AHEAD, Allocation, balance_after, project_time

HOUR, DAY, WEEK = 4, 96, 7 * 96
OFFICE = Availability((d * DAY + 36, d * DAY + 68) for d in range(70) if d % 7 < 5)
PROJECT = frozenset({"project"})


def laid_out(*allocations, since=0, earlier=()):
    found = project_time(OFFICE, allocations, since, week_start=0, earlier=earlier)
    return {each.name: each.windows for each in found}


def hours_by_day(windows, days=5):
    return [windows.worked(day * DAY, (day + 1) * DAY) / HOUR for day in range(days)]


@pytest.mark.parametrize("percent", [10, 20, 35, 50, 60, 100])
def test_a_project_gets_its_share_of_every_week(percent):
    windows = laid_out(Allocation("portal", percent / 100))["portal"]

    weeks = [windows.worked(week * WEEK, (week + 1) * WEEK) for week in range(10)]
    assert weeks == [160 * percent // 100] * 10


def test_a_small_share_is_saved_up_into_long_stretches():
    # 1.6 hours a day reach four hours on Wednesday, and the rest is due when the week ends.
    assert hours_by_day(laid_out(Allocation("portal", 0.2))["portal"]) == [0, 0, 4.75, 0, 3.25]


def test_two_projects_take_turns_in_whole_stretches():
    both = laid_out(Allocation("portal", 0.25), Allocation("shop", 0.25))

    assert hours_by_day(both["portal"], 4) == [4, 0, 4, 0]
    assert hours_by_day(both["shop"], 4) == [0, 4, 0, 4]


def test_more_than_all_of_the_time_leaves_no_debt_for_later():
    both = laid_out(Allocation("portal", 0.5), Allocation("rush", 0.9, end=WEEK))

    assert both["portal"].worked(0, WEEK) + both["rush"].worked(0, WEEK) == 160
    assert both["portal"].worked(WEEK, 2 * WEEK) == 80


def test_a_debt_is_paid_back_first_and_a_lead_opens_the_first_days():
    behind, ahead = (
        laid_out(Allocation("portal", 0.5, behind=hours * HOUR))["portal"] for hours in (6, -8)
    )

    assert hours_by_day(behind) == [8, 6, 4, 4, 4]
    assert hours_by_day(ahead) == [0, 0, 4, 4, 4]
    assert behind.between(WEEK, 10 * WEEK) == ahead.between(WEEK, 10 * WEEK)


def test_a_new_layout_keeps_the_past():
    before = project_time(OFFICE, [Allocation("portal", 0.5)], 0, week_start=0)

    after = laid_out(Allocation("portal", 0.5, behind=-4 * HOUR), since=DAY, earlier=before)

    assert hours_by_day(after["portal"], 3) == [4, 0, 4]


def test_quiet_months_put_a_project_only_so_far_ahead():
    assert balance_after(10, owed=20, kept=25) == 5
    assert balance_after(0, owed=500, kept=1000) == -MOST_AHEAD


def test_overflow_is_the_rest_of_this_weeks_hours_and_then_each_weeks_first():
    wednesday_noon = 2 * DAY + 12 * HOUR

    windows = overflow_time(OFFICE, 10 * HOUR, 4 * HOUR, wednesday_noon, week_start=0).windows

    assert windows.worked(wednesday_noon, WEEK) == 6 * HOUR
    assert hours_by_day(windows, 10)[7:] == [8, 2, 0]


def borrowing_problem(may_borrow=PROJECT):
    """Ada's afternoons from 13:00 are the portal's. A task runs from 12:00 to 15:00."""
    priced = project_time(OFFICE, [Allocation("portal", 0.5)], 0, week_start=0)
    on_call = out_of_hours("on_call", [(0, WEEK)])
    ada = with_priced_time(Programmer("ada", {"php": Skill()}, OFFICE), [*priced, on_call])
    at = Placement("t", 12 * HOUR, 15 * HOUR, (Seat("ada", "php"),), borrows=PROJECT)
    ticket = Ticket("t", (Task("t", 12, (Need("php"),), announced=at),), may_borrow=may_borrow)
    return Problem(Objective(), (ada,), (ticket,)), at


def test_a_loan_is_the_part_of_a_placement_that_lies_in_priced_time():
    problem, at = borrowing_problem()

    assert [(each.name, each.units) for each in loans(problem.people, at)] == [("portal", 8)]


def test_the_checker_allows_priced_time_only_to_who_may_borrow_it_and_says_so():
    problem, at = borrowing_problem()
    check(problem, [at])

    with pytest.raises(InvalidPlanError, match="4 units worked, 12 needed"):
        check(problem, [replace(at, borrows=frozenset())])
    with pytest.raises(InvalidPlanError, match="may not borrow project"):
        check(borrowing_problem(may_borrow=frozenset())[0], [at])


def test_fixed_borrowing_opens_just_the_borrowed_windows_and_holds_the_task_in_them():
    fixed = with_borrowing_fixed(borrowing_problem()[0])

    task = fixed.tasks["t"]
    check(fixed, [task.announced])
    assert fixed.people["ada"].available.between(0, DAY) == [(9 * HOUR, 15 * HOUR)]
    assert (task.release, task.deadline) == (12 * HOUR, 15 * HOUR)
