"""The dispatcher's work follows the change, and not the plan. It is counted in steps."""

from app.scheduling.dispatch.reasons import Why
from app.scheduling.model.problem import Need, Ticket
from app.scheduling.timetable.timetable import Timetable
from tests.scheduling.dispatch.studios import (
    booked,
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
