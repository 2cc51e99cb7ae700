"""Runs in a studio with project time: borrowing stays, and the bound holds for the rest."""

from random import Random

import pytest

from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.proposal import Proposal
from app.scheduling.dispatch.snapshot import Snapshot
from app.scheduling.model.borrowing import loans, with_priced_time
from app.scheduling.model.priced_time import PricedTime
from app.scheduling.model.problem import Objective
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from app.scheduling.timetable.timetable import Timetable
from tests.scheduling.dispatch.studios import (
    check_whole,
    dispatched,
    office_hours,
    person,
    studio,
    ticket,
)
from tests.scheduling.solver.small_problems import optimum

AFTERNOONS = PricedTime("project", office_hours(12, 17), 1.0, "Portal")


def all_loans(timetable):
    people = timetable.studio.people
    return {name: loans(people, each.placement) for name, each in timetable.by_task.items()}


@pytest.mark.parametrize("seed", range(6))
def test_a_run_borrows_no_more_than_the_day_did_and_its_bound_holds(seed):
    random, now = Random(seed), 9
    people = [
        with_priced_time(person(name, available=office_hours()), [AFTERNOONS]) for name in "ab"
    ]
    real = Timetable(studio(*people, objective=Objective(tardiness=40, flow=1, breach=16_000)))
    for number in range(4):
        terms = {"weight": 4, "urgent": True, "due": 17} if number == 0 else {"due": 400}
        effort = 5 if number == 0 else random.randint(1, 7)
        new = ticket(f"t{number}", effort, may_borrow=frozenset({"project"}), **terms)
        real = dispatched(real, new, now=now).timetable
    assert all_loans(real)["t0"]
    snapshot = Snapshot(real, Costs(now))

    plan = solve(snapshot.problem, Options(iterations=100_000))

    best = optimum(snapshot.problem)
    assert plan.bound - 1e-6 <= best == pytest.approx(plan.objective)
    proposal = Proposal(snapshot, plan.tasks)
    assert proposal.follow(real, Costs(now)).moves == ()
    check_whole(proposal.timetable, now)
    assert all_loans(proposal.timetable) == all_loans(real)
