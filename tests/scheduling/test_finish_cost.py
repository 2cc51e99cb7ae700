"""The one cost curve, against arithmetic, and the solver's compiled form against the curve."""

from dataclasses import replace

import numpy as np
import pytest

from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.objective import score
from app.scheduling.model.plan import Placement, Seat
from app.scheduling.model.problem import (
    Need,
    Objective,
    Overrun,
    Problem,
    Programmer,
    Skill,
    Task,
    Ticket,
)
from app.scheduling.model.ticket_curves import curves_of, usual_hours
from app.scheduling.solver.annealing import risks
from app.scheduling.solver.annealing.encoding import encode
from app.scheduling.solver.annealing.prices import time_prices

DAYS = Availability((24 * day + 9, 24 * day + 17) for day in range(5))
"""In hours."""
FIX = Ticket("t", (Task("fix", 4, (Need("php"),)),), weight=2, due=17, overrun=Overrun(1, 2))


def studio(ticket=FIX, **weights):
    ada = Programmer("ada", {"php": Skill()}, DAYS)
    return Problem(Objective(**weights), (ada,), (ticket,), day_length=24)


@pytest.mark.parametrize(
    ("finish", "chance"),
    [
        (13, 1 / (1 + (8 / 4) ** 2)),
        (14, 1 / (1 + (8 / 6) ** 2)),  # An hour's wait counts twice.
        (17, 1 / (1 + (8 / 10) ** 2)),  # A wait counts at most two hours more.
        (33, 1 / (1 + (8 / 10) ** 2)),  # The night adds nothing.
        (41, 1 / (1 + (8 / 18) ** 2)),
    ],
)
def test_the_chance_of_a_breach_goes_by_working_time_allowed_over_planned(finish, chance):
    curve = curves_of(studio(breach=100)).by_ticket["t"]

    assert curve.cost(finish) == pytest.approx(100 * 2 * (chance - 0.02))


def test_a_deadline_that_has_passed_costs_lateness_and_no_risk():
    curve = curves_of(studio(replace(FIX, due=0), breach=100, tardiness=3)).by_ticket["t"]

    assert curve.cost(13) == 3 * 2 * 13


def test_a_start_after_the_response_deadline_costs_a_quarter_of_a_breach():
    problem = studio(replace(FIX, due=None, respond_by=10), breach=100)

    def cost(start):
        return score(problem, [Placement("fix", start, start + 4, (Seat("ada", "php"),))]).total

    assert (cost(9), cost(11)) == (0, 100 * 2 / 4)


def test_the_usual_hours_ignore_one_persons_leave_and_anothers_nights():
    hours = [DAYS, DAYS, DAYS.without([(0, 48)]), Availability([(0, FOREVER)])]

    assert usual_hours(Programmer(str(n), {}, each) for n, each in enumerate(hours)) == DAYS


@pytest.mark.parametrize("tabulated", [4, risks.LONGEST_TABULATED])
def test_the_solver_prices_every_start_and_end_as_the_curves_do(tabulated, monkeypatch):
    monkeypatch.setattr(risks, "LONGEST_TABULATED", tabulated)
    ticket = replace(FIX, release=10, due=60, respond_by=35, penalty=5, overrun=Overrun(1.3, 2.7))
    problem = studio(ticket, breach=100, tardiness=3, flow=1, penalty=2)
    curves, times = curves_of(problem), np.arange(10, 200)

    compiled = time_prices(encode(problem).model, 0, times, times)

    wanted = [
        curves.response_cost("fix", t) + curves.by_ticket["t"].cost(t) for t in range(10, 200)
    ]
    assert compiled.tolist() == pytest.approx(wanted, rel=1e-12)
    assert wanted == sorted(wanted)
