"""The dispatcher's work follows the change, and not the plan. It is counted in steps."""

import gc

import pytest

from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.preemption import PreemptionRule, play_out
from app.scheduling.dispatch.reasons import Why
from app.scheduling.model import graph
from app.scheduling.model.availability import Availability
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Need, Ticket
from app.scheduling.timetable.timetable import Booking, Timetable
from tests.scheduling.dispatch.studios import (
    booked,
    crew,
    dispatched,
    person,
    running,
    studio,
    task,
    ticket,
    where,
)

PEOPLE = [person(f"p{number}") for number in range(5)]


def steps(result):
    return result.timetable.budget.spent


def plan_of(depth, *more):
    queues = [
        booked(f"{who.id}/{n}", who.id, 2 * n, 2 * n + 2, due=10_000)
        for who in PEOPLE
        for n in range(1, depth)
    ]
    in_hand = [running(f"{who.id}/0", who.id, 0, 2, left=2) for who in PEOPLE]
    return studio(*PEOPLE, tickets=[*in_hand, *queues, *more])


def test_a_finish_touches_no_more_in_a_plan_ten_times_the_size():
    small, large = (dispatched(plan_of(depth), now=1, gone=["p0/0"]) for depth in (30, 300))

    assert small.moves == large.moves != ()
    assert steps(large) <= 1.1 * steps(small)


def test_a_ticket_that_could_not_be_placed_is_not_tried_again_for_nothing():
    plain, burdened = plan_of(5), plan_of(5, ticket("stuck", 1, "cobol"))

    results = [dispatched(plan, now=1, gone=["p0/0"]) for plan in (plain, burdened)]

    assert results[1].unplaced == {}
    assert round(steps(results[0])) == round(steps(results[1]))


def test_a_ticket_beyond_the_budget_is_put_off_and_moves_nothing():
    pair = (Need("php", count=2),)
    large = Ticket("large", tuple(task(f"t{n}", 1, needs=pair) for n in range(50)))

    result = dispatched(plan_of(5), large, placing_steps=100)

    assert result.unplaced["large"].why is Why.BEING_PLANNED
    assert where(result) == where(plan_of(5))
    assert steps(result) < 200


def test_a_chain_of_1100_tickets_loses_its_only_programmer_and_gets_another():
    chain = [
        booked(f"t{n}", "p0", n, n + 1, task_fields={"after": (f"t{n - 1}",) if n else ()})
        for n in range(1100)
    ]
    plan = Timetable(studio(PEOPLE[0], tickets=chain))

    plan.change_studio(studio())
    lost = dispatched(plan, people=["p0"])
    lost.timetable.change_studio(studio(PEOPLE[1]))
    found = dispatched(lost.timetable, people=["p1"], placing_steps=500)

    assert len(lost.unplaced) == 1100
    assert where(found)["t0"] == ("p1", 0, 1)


def test_a_trial_is_given_up_once_it_has_done_more_harm_than_it_could_gain():
    late = [booked(f"t{n}", "p0", 2 * n, 2 * n + 2, due=0) for n in range(40)]
    draft = DraftPlan(Timetable(studio(PEOPLE[0], tickets=late)), Costs(0))
    new = ticket("new", 2)
    draft.timetable.add(new)
    front = Booking(new, new.tasks[0], Placement("new", 0, 2, crew("p0")))
    rule = PreemptionRule(lambda other: True)

    harm = sum(play_out(draft, front, rule).harms_since(draft, "new").values())

    # Every booking is worth 10.25 points an hour, and the queue as a whole loses 80 hours.
    assert harm == pytest.approx(820)
    assert play_out(draft, front, rule, most_harm=harm) is not None
    assert play_out(draft, front, rule, most_harm=harm / 2) is None


def test_pricing_does_not_keep_every_calendar_that_a_search_has_tried():
    costs, plan, new = Costs(0), studio(PEOPLE[0]), ticket("new", 2, due=50)

    def calendars_in_memory():
        gc.collect()
        return sum(isinstance(each, Availability) for each in gc.get_objects())

    before = calendars_in_memory()
    for end in range(100, 2_100):
        costs.finish_curve(plan, new, Availability([(0, end)]))

    assert calendars_in_memory() - before < 300


def test_a_tickets_dependencies_are_walked_once_however_many_offers_are_priced(monkeypatch):
    walks = []
    order = graph.topological_order
    monkeypatch.setattr(graph, "topological_order", lambda tasks: walks.append(1) or order(tasks))

    def walks_for(count):
        walks.clear()
        tasks = tuple(task(f"t{n}", 1, daily_limit=1) for n in range(count))
        assert not dispatched(studio(*PEOPLE), Ticket("large", tasks, due=10_000)).unplaced
        return len(walks)

    assert 0 < walks_for(40) == walks_for(10)
