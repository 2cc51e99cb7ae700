"""One very large ticket must not make every later event slow. Times are hours."""

from dataclasses import replace

import pytest

from app.scheduling.dispatch import escalate, preemption, repair
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Need, Task, Ticket
from tests.scheduling.dispatch.studios import booked, crew, person, studio, task, valid, where


def late_pair_work(hours):
    at = [Placement(f"t{n}", n, n + 1, crew("ada", "ben")) for n in range(hours)]
    pair = (Need("php", count=2),)
    return Ticket("big", tuple(Task(p.id, 1, needs=pair, announced=p) for p in at), due=1)


@pytest.mark.parametrize(("hours", "finish"), [(20, 10), (21, 21)])
def test_repair_refits_a_late_ticket_of_up_to_forty_seats(hours, finish):
    # A second pair halves the time, but 21 tasks have 42 seats.
    people = map(person, ("ada", "ben", "cy", "di"))
    result = valid(repair(studio(*people, tickets=[late_pair_work(hours)]), 0))
    assert max(each.announced.end for each in result.problem.tasks.values()) == finish


def test_an_escalation_that_has_tried_enough_moves_takes_idle_time_for_the_rest(monkeypatch):
    monkeypatch.setattr(preemption, "MOST_TRIAL_MOVES", 1)
    backlog = [booked(f"b{n}", "ada", 2 * n, 2 * n + 2) for n in range(3)]
    first = task("first", 1)
    pressing = Ticket("new", (first, replace(first, id="second", after=("first",))), 16, due=2)
    result = valid(escalate(studio(person("ada"), tickets=backlog), pressing, 0, interrupt=False))
    # Jumping with only one task would gain nothing, so nothing is pushed back.
    assert result.moves == ()
    assert where(result.problem)["second"][-1] == 8
