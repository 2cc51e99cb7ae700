"""Who gets a new ticket. Times are hours; an hour's wait costs 0.25 and a late one 10."""

from collections import Counter

import pytest

from app.live_plan.explaining.wording import in_words
from app.scheduling.model.problem import Need, Ticket
from app.scheduling.timetable.timetable import Timetable
from tests.scheduling.dispatch.studios import (
    admit,
    booked,
    dispatched,
    office_hours,
    person,
    studio,
    task,
    ticket,
    where,
)


def timetable(*people, tickets=()):
    return Timetable(studio(*people, tickets=tickets))


def test_a_ticket_takes_the_first_idle_period_that_holds_it_and_moves_nothing():
    others = [booked("a", "ada", 0, 2), booked("b", "ada", 3, 5), booked("c", "ada", 8, 9)]
    plan = timetable(person("ada"), tickets=others)

    admit(plan, ticket("new", 2))

    assert where(plan.problem()) == {
        "a": ("ada", 0, 2),
        "b": ("ada", 3, 5),
        "c": ("ada", 8, 9),
        "new": ("ada", 5, 7),
    }


def test_work_pauses_overnight():
    plan = timetable(person("ada", available=office_hours()))

    # 8 hours on Monday, 8 on Tuesday, and 4 from 09:00 on Wednesday.
    assert where(admit(plan, ticket("new", 20))) == {"new": ("ada", 9, 48 + 13)}


def test_equal_programmers_share_a_burst_evenly():
    plan = timetable(person("ada"), person("ben"), person("cho"))

    takers = [where(admit(plan, ticket(f"t{n}", 2)))[f"t{n}"][0] for n in range(12)]

    assert Counter(takers) == {"ada": 4, "ben": 4, "cho": 4}


def test_equal_programmers_share_a_trickle_that_finds_them_all_idle():
    idle = timetable(person("ada"), person("ben"), person("cho"))

    takers = [where(dispatched(idle, ticket(f"t{n}", 2)))[f"t{n}"][0] for n in range(300)]

    # Three standard deviations of a fair draw are 25 tickets.
    assert [abs(count - 100) < 25 for count in Counter(takers).values()] == [True] * 3


def test_of_two_who_finish_together_the_one_with_less_booked_wins():
    plan = timetable(person("ada"), person("ben"), tickets=[booked("later", "ada", 50, 60)])

    takers = {where(dispatched(plan, ticket(f"t{n}", 2)))[f"t{n}"][0] for n in range(10)}

    assert takers == {"ben"}


@pytest.mark.parametrize(
    ("busy_until", "due", "taker"),
    [
        pytest.param(15, None, "ada", id="15 hours cost 3.75, less than the 4 for a stranger"),
        pytest.param(17, None, "ben", id="17 hours cost 4.25"),
        pytest.param(2, 3, "ben", id="one late hour costs 10"),
    ],
)
def test_the_clients_preferred_programmer_is_worth_a_wait_but_not_a_breach(busy_until, due, taker):
    plan = timetable(person("ada"), person("ben"), tickets=[booked("a", "ada", 0, busy_until)])

    placed = admit(plan, ticket("new", 2, preferred=("ada",), due=due))

    assert where(placed)["new"][0] == taker


def test_a_faster_programmer_who_starts_later_can_win():
    people = person("ada"), person("ben", productivity=2)
    plan = timetable(*people, tickets=[booked("b", "ben", 0, 2, effort=4)])

    assert where(admit(plan, ticket("new", 8))) == {"new": ("ben", 2, 6)}


def test_independent_tasks_run_side_by_side_and_a_crew_waits_for_both():
    review = task("review", 1, needs=(Need("php", count=2),), after=("long", "short"))
    new = Ticket("new", (task("long", 4), task("short", 2), review))

    placed = where(admit(timetable(person("ada"), person("ben")), new))

    assert (placed["long"][1:], placed["short"][1:]) == ((0, 4), (0, 2))
    assert placed["review"] == ("ada+ben", 4, 5)


def test_the_answer_says_why_each_other_candidate_lost():
    people = person("ada", level=2), person("ben", level=2), person("cho"), person("dev", "css")
    plan = timetable(*people, tickets=[booked("b", "ben", 0, 3)])
    new = ticket("new", 2, task_fields={"needs": (Need("php", level=2),)})

    choice = dispatched(plan, new).choices["new"]

    assert {each.programmer: in_words(each.reason) for each in choice.candidates} == {
        "ada": "Can finish it soonest.",
        "ben": "Is busy, and would finish 45 minutes later.",
        "cho": "Is below level 2 in php.",
        "dev": "Does not have the skill php.",
    }


def test_a_ticket_that_nobody_can_do_is_kept_with_the_cause():
    result = dispatched(timetable(person("ada")), ticket("new", 1, "sql"))

    assert in_words(result.unplaced["new"]) == "Nobody has the skill sql."
