"""The forecast imitates the dispatcher in compiled code of its own. These hold the two together."""

from dataclasses import replace
from random import Random
from statistics import fmean

import pytest

from app.domain.policy import Policy
from app.scheduling.dispatch import tuning
from app.scheduling.forecast import rollout
from app.scheduling.forecast.futures import forecast
from app.scheduling.forecast.learning import DEFAULT_SPREAD, Spread
from app.scheduling.forecast.outlook import Outlook
from app.simulation.dispatching import Dispatching
from app.simulation.office import play
from app.simulation.options import Usage
from app.simulation.product import Product
from tests.simulation.scenes import WEEKDAYS, job, scene

TEAM = {"ada": "php css", "ben": "php sql", "cho": "php css sql"}
ALLOWED = {"low": 14 * 96, "normal": 3 * 96, "urgent": 96}
USAGE = Usage(nightly=False, forecasts=False)
MONDAY_AT_NINE = 36


def test_they_share_their_constants():
    assert (rollout.LENGTH_EXPONENT, rollout.DANGER) == (tuning.LENGTH_EXPONENT, tuning.DANGER)


def backlog(seed, project_share):
    """Twelve tickets that come in at once, and each take half as long again as estimated."""
    random, jobs = Random(seed), []
    for number in range(12):
        priority = random.choice(list(ALLOWED))
        estimate, skill = 2 * random.randint(1, 8), random.choice(["php", "css", "sql"])
        due = MONDAY_AT_NINE + ALLOWED[priority] + 2 * estimate
        jobs.append(job(str(number), estimate, MONDAY_AT_NINE, due, priority, skill))
    scenario = scene(*jobs, team=TEAM, hours=WEEKDAYS, project_share=project_share)
    return replace(scenario, actual={each.id: each.estimate * 3 // 2 for each in jobs})


def misses(scenario):
    """Yield, for each ticket, the working hours by which its forecast and its booking are off."""
    product = Product(scenario, Policy(), 0, USAGE)
    product.set_clock(MONDAY_AT_NINE)
    for each in scenario.jobs:
        product.take_in([each])
    product.watch()
    plan = product.timetable
    # Every draw is 1.5, while the chance of a breach is judged as the dispatcher judges it.
    spread = Spread((1.5,))
    object.__setattr__(spread, "median", DEFAULT_SPREAD.median)
    object.__setattr__(spread, "steepness", DEFAULT_SPREAD.steepness)
    promises = forecast(Outlook(plan.studio, list(plan.tickets.values()), MONDAY_AT_NINE, spread))

    log = play(scenario, Dispatching(scenario, Policy(), 0, USAGE))

    clock = WEEKDAYS.worked_until
    for name, end in log.finished.items():
        said = promises[name].likely, plan.by_task[name].placement.end
        yield [(clock(each) - clock(end)) / 4 for each in said]


@pytest.mark.parametrize("project_share", [0, 0.5])
def test_told_the_true_lengths_the_forecast_foresees_what_the_dispatcher_does(
    project_share, monkeypatch
):
    monkeypatch.setattr("app.simulation.office.RESUMING_MINUTES", 0)

    found = [miss for seed in range(8) for miss in misses(backlog(seed, project_share))]

    forecasts, bookings = zip(*found, strict=True)
    assert abs(fmean(forecasts)) < 1
    assert fmean(map(abs, forecasts)) < fmean(map(abs, bookings)) / 3
