import math
from random import Random

import pytest

from app.scheduling.forecast.learning import DEFAULT_SPREAD, Record, Spread, learn
from app.scheduling.forecast.monte_carlo import forecast
from app.scheduling.model.availability import Availability
from app.scheduling.model.problem import Resource, Team, Ticket
from tests.scheduling.papers.studios import alone, at, person, studio, task

CERTAIN = Spread((1.0,))
ONE_IN_FIVE_TRIPLES = Spread((1.0, 1.0, 1.0, 1.0, 3.0))
DOUBLES = Spread((2.0,))


def test_without_uncertainty_the_forecast_is_the_plan():
    problem = studio("a", [alone(task("x", 4), due=4), alone(task("y", 2), due=5)])
    x, y = forecast(problem, [at("x", 0, 4, "a"), at("y", 7, 9, "a")], CERTAIN).values()
    assert (x.likely, x.safe, x.on_time, x.queue_delay) == (4, 4, 1, 0)
    assert (y.likely, y.safe, y.on_time, y.queue_delay) == (9, 9, 0, 7)


def test_work_queued_ahead_lowers_the_chance_of_meeting_the_sla():
    # y is on time only if neither task triples: 0.8 * 0.8. Its P90 has x triple: 30 + 2.
    problem = studio("a", [alone(task("x", 10)), alone(task("y", 2), due=12)])
    y = forecast(problem, [at("x", 0, 10, "a"), at("y", 10, 12, "a")], ONE_IN_FIVE_TRIPLES)["y"]
    assert (y.likely, y.safe, y.queue_delay) == (12, 32, 10)
    assert y.on_time == pytest.approx(0.64, abs=0.05)


def test_an_overrun_waits_for_the_next_working_day():
    days = person("a", available=Availability([(0, 8), (24, 32)]))
    problem = studio([days], [alone(task("x", 6))])
    assert forecast(problem, [at("x", 0, 6, "a")], DOUBLES)["x"].likely == 28


def test_an_overrun_passes_along_dependencies_and_resources():
    chain = Ticket("t", (task("x", 2), task("y", 2, after=("x",), resources={"rig": 1})))
    other = alone(task("z", 1, resources={"rig": 1}))
    problem = studio("abc", [chain, other], teams=[Team("web", (), (Resource("rig", 1),))])
    plan = [at("x", 0, 2, "a"), at("y", 2, 4, "b"), at("z", 4, 5, "c")]
    assert forecast(problem, plan, DOUBLES)["z"].likely == 10


def test_a_part_day_task_overruns_at_its_own_pace():
    problem = studio("a", [alone(task("x", 4, daily_limit=2))], day_length=10)
    plan = [at("x", 0, 12, "a", parts=[(0, 2), (10, 12)])]
    assert forecast(problem, plan, DOUBLES)["x"].likely == 32


def test_a_three_point_estimate_replaces_the_learned_spread():
    # With its mode at the low end PERT is Beta(1, 5), whose quantile q is 1 - (1 - q) ** 0.2.
    problem = studio("a", [alone(task("x", 100, optimistic=100, pessimistic=200))])
    x = forecast(problem, [at("x", 0, 100, "a")], DOUBLES, runs=4000)["x"]
    assert x.likely == pytest.approx(100 + 100 * (1 - 0.5**0.2), abs=2)
    assert x.safe == pytest.approx(100 + 100 * (1 - 0.1**0.2), abs=2)


def noisy(rng, who, productivity, tasks):
    return [
        Record(who, "php", 60, 60 / productivity * rng.lognormvariate(0, 0.3)) for _ in range(tasks)
    ]


def test_three_tickets_prove_nothing():
    team = noisy(Random(1), "a", 0.5, 100)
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
    assert 0 < CERTAIN.exceeds(1.2) < CERTAIN.exceeds(1.1) < 0.5
