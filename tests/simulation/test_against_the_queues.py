"""The product is held to the best queue, and its dates to what it says of them.

One replay ranks policies by luck, so each test averages over many made-up histories.
"""

from statistics import fmean

import pytest

from app.domain.policy import Policy
from app.simulation.derivation import derive
from app.simulation.history import synthetic_history
from app.simulation.means import paired_ratio
from app.simulation.options import Conditions, Usage
from app.simulation.replay import play_baseline, play_product

BY_DAY = Usage(nightly=False, forecasts=False)


def month(seed, load, **conditions):
    return derive(synthetic_history(seed, weeks=4), seed, Conditions(load, **conditions))


def breaches_of_product(scenarios, policy=None):
    runs = (play_product(each, policy or Policy(), 0, BY_DAY) for each in scenarios)
    return [run.weighted_breaches for run in runs]


def breaches_of(baseline, scenarios):
    """Each draw's breaches, with the habits that do best over all the draws together."""
    by_habits = zip(*(play_baseline(each, Policy(), baseline) for each in scenarios), strict=True)
    return min(([run.weighted_breaches for run in runs] for runs in by_habits), key=sum)


def test_the_product_has_under_half_the_breaches_of_routing_by_turns_or_counts():
    busy = [month(seed=1, load=1.1)]

    [product] = breaches_of_product(busy)

    for baseline in ("round_robin", "fewest_open"):
        assert product < sum(breaches_of(baseline, busy)) / 2


@pytest.fixture(scope="module")
def overloaded():
    return [month(seed, load=1.2) for seed in range(101, 125)]


@pytest.fixture(scope="module")
def product(overloaded):
    return breaches_of_product(overloaded)


@pytest.mark.slow
@pytest.mark.parametrize("queue", ["index_queue", "shortest_first", "shared_queue"])
def test_the_dispatcher_is_not_clearly_a_tenth_worse_than_any_queue(overloaded, product, queue):
    """On such tickets it only ties a good queue, so the test fails beyond the 95% interval."""
    ratio = paired_ratio([product], [breaches_of(queue, overloaded)])

    assert ratio.mean - ratio.margin < 1.1


@pytest.mark.slow
def test_guarding_slas_saves_breaches(overloaded, product):
    unguarded = breaches_of_product(overloaded[:12], Policy(guard_slas=False))

    assert sum(product[:12]) < sum(unguarded)


@pytest.mark.slow
def test_the_safe_finish_holds_about_nine_times_in_ten():
    usage = Usage(nightly=False, follows_promises=False)
    months = (month(seed, load=0.85) for seed in range(101, 121))

    assert 0.85 <= fmean(play_product(each, Policy(), 0, usage).p90_held for each in months) <= 0.95
