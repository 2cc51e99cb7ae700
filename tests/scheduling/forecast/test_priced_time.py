"""Forecasts for people with projects. Of each 10 units, 4 are open and 6 are the project's."""

from dataclasses import replace

import pytest

from app.domain.policy import Priority
from app.scheduling.forecast.arrivals import PastTask
from app.scheduling.forecast.totals import expected_totals
from app.scheduling.model.availability import Availability
from app.scheduling.model.borrowing import out_of_hours, with_priced_time
from app.scheduling.model.priced_time import PricedTime
from tests.scheduling.forecast.test_futures import DAY, DOUBLES, likely, outlook
from tests.scheduling.papers.studios import alone, at, person, task

PROJECT = frozenset({"project"})
STRETCHES = Availability((start + 4, start + 10) for start in range(-5000, 5000, 10))
ON_A_PROJECT = with_priced_time(
    person("a", available=Availability([(-5000, 5000)])), [PricedTime("project", STRETCHES)]
)


def ticket(name, effort, start, end, borrows=frozenset(), **fields):
    placement = replace(at(name, start, end, "a"), borrows=borrows)
    return alone(task(name, effort, announced=placement), may_borrow=PROJECT, **fields)


@pytest.mark.parametrize(
    ("work", "end"),
    [
        (ticket("x", 4, 0, 4), 14),
        (ticket("x", 4, 0, 4, due=1000), 14),
        (ticket("x", 4, 0, 4, PROJECT), 8),
        (ticket("x", 4, 0, 4, urgent=True), 8),
        (ticket("x", 4, 0, 4, due=11), 8),
    ],
    ids=["no SLA", "a distant SLA", "booked to borrow", "urgent", "in danger"],
)
def test_an_overrun_takes_project_time_only_if_the_dispatcher_would_give_it(work, end):
    assert likely([ON_A_PROJECT], [work], DOUBLES) == {"x": end}


def test_ordinary_work_that_is_next_waits_for_open_time():
    tickets = [ticket("x", 3, 0, 3, PROJECT), ticket("y", 1, 3, 4)]

    assert likely([ON_A_PROJECT], tickets, DOUBLES) == {"x": 6, "y": 12}


def test_borrowed_time_is_paid_back_before_ordinary_work_goes_on():
    # x takes 100 units, of which 60 are the project's. That costs y the open time of 150.
    tickets = [ticket("x", 50, 0, 50, PROJECT), ticket("y", 20, 50, 94)]

    assert likely([ON_A_PROJECT], tickets, DOUBLES) == {"x": 100, "y": 100 + 150 + 94}


def test_a_call_out_is_done_out_of_hours_and_other_work_is_not():
    office = person("a", available=Availability([(100, 200)]))
    on_call = with_priced_time(office, [out_of_hours("on_call:critical", [(0, 100)])])
    tickets = [ticket("x", 4, 10, 14, frozenset({"on_call:critical"})), ticket("y", 4, 100, 104)]

    assert likely([on_call], tickets, DOUBLES) == {"x": 18, "y": 108}


def every_ten_units(effort, priority, allowed):
    return [
        PastTask(time, "php", effort, priority, time + allowed) for time in range(-20 * DAY, 0, 10)
    ]


def test_totals_count_what_urgent_arrivals_take_beyond_the_open_hours():
    arrivals = every_ten_units(7, Priority.URGENT, allowed=20)

    totals = expected_totals(outlook([ON_A_PROJECT], [], arrivals=arrivals), until=1000)

    # A hundred tickets take 7 units each, where 4 are open.
    assert totals.project_shortfall == {"a": pytest.approx(300, abs=10)}
    assert totals.breaches == 0


def test_totals_count_the_breaches_of_open_tickets_and_arrivals_and_a_hire_saves_those_that_wait():
    def totals(*people):
        arrivals = 2 * every_ten_units(4, Priority.URGENT, allowed=5)
        late = ticket("late", 4, 0, 4, due=2, weight=16)
        return expected_totals(outlook(people, [late], arrivals=arrivals), until=1000)

    # Urgent tickets, which weigh 4, come in a hundred pairs. Alone, a has time for one of each.
    assert totals("a").breaches == pytest.approx(1 + 100, abs=2)
    assert totals("a").weighted_breaches == pytest.approx(16 + 400, abs=8)
    assert totals("a", "b").breaches == pytest.approx(1, abs=0.5)
