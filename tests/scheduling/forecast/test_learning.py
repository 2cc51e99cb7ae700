"""What is learned from logged time."""

import math
from random import Random

import pytest

from app.scheduling.forecast.learning import DEFAULT_SPREAD, Record, Spread, learn


def noisy(rng, who, productivity, tasks):
    return [
        Record(who, "php", 60, 60 / productivity * rng.lognormvariate(0, 0.3)) for _ in range(tasks)
    ]


def test_three_tickets_prove_nothing():
    team = noisy(Random(1), "a", 0.5, 100) + noisy(Random(2), "b", 0.5, 100)
    learned = learn([*team, *[Record("new", "php", 60, 6)] * 3])
    assert learned.productivity("new", "php") == learned.by_skill["php"]
    assert learned.by_skill["php"] == pytest.approx(0.5, rel=0.15)
    assert learned.productivity("new", "css") == 1


def test_a_long_record_shows_each_persons_speed_and_the_spread_that_remains():
    rng = Random(2)
    learned = learn(noisy(rng, "slow", 0.5, 200) + noisy(rng, "fast", 2, 200))
    assert learned.productivity("slow", "php") == pytest.approx(0.5, rel=0.15)
    assert learned.productivity("fast", "php") == pytest.approx(2, rel=0.15)
    assert learned.spread.quantile(0.9) == pytest.approx(math.exp(1.2816 * 0.3), rel=0.1)


def test_a_forgotten_timer_changes_nothing():
    history = [Record("a", "php", 60, 30)] * 20 + [Record("a", "php", 60, 60_000)]
    assert learn(history).productivity("a", "php") == pytest.approx(2)


def test_records_without_time_teach_nothing():
    assert learn([Record("a", "php", 60, 0), Record("a", "php", 0, 5)]).spread == DEFAULT_SPREAD


def test_the_chance_of_an_overrun_is_a_curve_through_the_median_and_the_ninth_decile():
    spread = Spread((0.5,) * 4 + (1.0,) * 5 + (3.0,))
    # The odds against fall as the square: 1 to 1 at the median, 9 to 1 at 3, 81 to 1 at 9.
    chances = [spread.exceeds(ratio) for ratio in (-1, 0, 1, 3, 9, math.inf)]
    assert chances == pytest.approx([1, 1, 1 / 2, 1 / 10, 1 / 82, 0])
    certain = Spread((1.0,))
    assert 0 < certain.exceeds(1.2) < certain.exceeds(1.1) < 0.5


@pytest.mark.parametrize("minutes", [120_000, 1])
def test_wild_times_teach_nothing_however_many(minutes):
    learned = learn([Record("a", "php", 60, minutes)] * 50)
    assert (learned.productivity("a", "php"), learned.spread) == (1, DEFAULT_SPREAD)


def test_nobody_sets_the_speed_of_their_colleagues():
    learned = learn([Record("a", "php", 60, 300)] * 200 + [Record("b", "php", 60, 60)] * 3)
    speeds = [learned.productivity(name, "php") for name in ("a", "b", "new")]
    assert speeds == pytest.approx([0.2, 1, 1])


def test_long_tasks_have_a_spread_of_their_own_once_there_are_any():
    stated = {("a", "php"): 1}
    short, long = [Record("a", "php", 2, 2)] * 900, [Record("a", "php", 40, 10)] * 20
    assert learn(short, stated).spread.of_task(40).median == pytest.approx(1, abs=0.01)

    spread = learn(short + long, stated).spread

    # Twenty tasks count as much as all the others: half way from 1 to 1/4, in logarithms.
    medians = [spread.of_task(hours).median for hours in (2, 16, 17)]
    assert medians == pytest.approx([1, 1, 0.5], abs=0.01)


def test_guessed_estimates_have_a_wider_spread_of_their_own_and_teach_no_speed():
    assert DEFAULT_SPREAD.of_task(1, guessed=True).quantile(0.9) == pytest.approx(5, rel=0.05)

    learned = learn([Record("a", "php", 1, 36, guessed=True)] * 20)

    # Twenty tasks count as much as the prior: half way from 1 to 36, in logarithms.
    assert learned.spread.of_task(1, guessed=True).median == pytest.approx(6, rel=0.01)
    assert (learned.productivity("a", "php"), learned.spread.ratios) == (1, DEFAULT_SPREAD.ratios)
