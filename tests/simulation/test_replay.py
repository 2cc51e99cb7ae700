"""The simulated office, what it measures, and the product in it."""

from dataclasses import replace
from datetime import datetime
from statistics import fmean

import pytest

from app.domain.policy import Policy
from app.scheduling.forecast.promise import Promise
from app.scheduling.model.availability import FOREVER, Availability
from app.simulation.dispatching import Dispatching
from app.simulation.history import synthetic_history
from app.simulation.measures import measure, unavoidable_breaches, with_promises
from app.simulation.office import Log, play
from app.simulation.replay import play_baseline, play_product
from app.simulation.reporting import Reporting
from app.simulation.scenario import derive
from tests.simulation.scenes import job, scene
from tests.studio import moment


def product_for(scenario, policy=None):
    return Dispatching(scenario.team, scenario.hours, policy or Policy(), seed=0)


def test_measures_count_working_hours_and_weigh_by_priority():
    hours = Availability([(0, 8), (96, 200)])
    jobs = job("a", 4, due=6, priority="urgent"), job("b", 4, arrives=104, due=108)
    scenario = scene(*jobs, hours=hours, a=12)

    measures = measure(scenario, play(scenario, product_for(scenario)), Policy())

    # a ends at 100, which is 6 working units late and 12 after it came. b is just in time.
    assert (measures.weighted_breaches, measures.breaches["urgent"]) == (4, 1)
    assert measures.weighted_late_hours == 4 * 1.5
    assert measures.mean_hours_to_finish == (3 + 1) / 2
    assert measures.idle_share == 4 / 16
    assert unavoidable_breaches(scenario, Policy()) == 4


def test_promises_are_scored_by_pinball_loss_and_alarms_by_what_came_true():
    jobs = job("a", 4, due=10), job("b", 4, due=10, priority="low"), job("c", 4, due=10)
    scenario, log = scene(*jobs), Log(dict.fromkeys("abc", 0), {"a": 8, "b": 20, "c": 12})
    promises = {"a": Promise(8, 28, 0.4), "b": Promise(4, 12, 0.2), "c": Promise(20, 20, 0.5)}

    scored = with_promises(measure(scenario, log, Policy()), scenario, log, promises)

    # In hours, they ended 0, 4 and -2 after the likely finish, and -5, 2 and -2 after the safe one.
    assert scored.p50_loss_hours == pytest.approx((0 + 2 + 1) / 3)
    assert scored.p90_loss_hours == pytest.approx((0.5 + 1.8 + 0.2) / 3)
    assert scored.p90_held_by_priority == {"low": 0, "normal": 1}
    assert (scored.alarms, scored.alarm_precision, scored.alarm_recall) == (2, 0.5, 0.5)


class Orders:
    def __init__(self, **orders):
        self.orders = orders

    def direct(self, office, arrived, finished):
        return {person: office.open[name] for person, name in self.orders.items()}

    def next_look(self, office):
        return FOREVER


@pytest.mark.parametrize(
    ("orders", "fault"),
    [({"ada": "a", "ben": "a"}, "Two people"), ({"ben": "a"}, "cannot work"), ({}, "stalled")],
)
def test_no_policy_may_break_the_offices_rules(orders, fault):
    with pytest.raises(RuntimeError, match=fault):
        play(scene(job("a", 2), team={"ada": "php", "ben": "css"}), Orders(**orders))


def test_the_product_sees_only_estimates():
    def promised(actual):
        scenario = scene(job("a", 8), job("b", 4, arrives=1), a=actual)
        play(scenario, product := product_for(scenario))
        return product.forecaster.promises

    assert promised(2) == promised(40)
    assert promised(2)["b"].likely == pytest.approx(12, abs=1)


def test_the_replay_does_what_the_running_service_does(studio):
    """One morning with an overrun, a ticket in danger and an interruption, played in both."""
    nine, sla = 36, {"low": 320, "normal": 24, "critical": 16}
    jobs = [
        job(name, units, nine + arrives, nine + arrives + sla[priority], priority)
        for name, units, arrives, priority in [
            ("first", 4, 0, "low"),
            ("long", 14, 1, "low"),
            ("tight", 4, 2, "normal"),
            ("critical", 4, 12, "critical"),
        ]
    ]
    scenario = scene(*jobs, hours=Availability([(nine, 68), (132, 1000)]), first=6)
    studio.programmer()
    client = studio.client_with_sla(**{name: 15 * units for name, units in sla.items()})
    tickets, left, finished = {}, dict(scenario.actual), {}
    for now in range(nine, 68):
        time = f"mon {now // 4:02}:{now % 4 * 15:02}"
        studio.clock.set(time)
        for name in [name for name in tickets if not left[name]]:
            studio.step(tickets.pop(name), "complete")
            finished[name] = now
        for new in (each for each in jobs if each.arrives == now):
            tickets[new.id] = studio.ticket(client, 15 * new.estimate, priority=new.priority)
        studio.tick(time)
        tasks = {name: studio.read(ticket)["tasks"][0] for name, ticket in tickets.items()}
        is_free = all(task["status"] != "in_progress" for task in tasks.values())
        for name, task in tasks.items():
            if is_free and datetime.fromisoformat(task["start"]) <= moment(time):
                task = studio.step(tickets[name], "start")["tasks"][0]
            left[name] -= task["status"] == "in_progress"

    log = play(scenario, product_for(scenario))

    assert log.finished == finished == {"first": 42, "tight": 46, "critical": 52, "long": 64}
    assert log.interruptions == 1


@pytest.fixture(scope="module")
def busy():
    return derive(synthetic_history(seed=1, weeks=4), seed=1, load=1.1)


@pytest.fixture(scope="module")
def result(busy):
    return play_product(busy, Policy(), seed=1)


def test_the_product_has_under_half_the_breaches_of_routing_by_turns_or_counts(busy, result):
    for name in ("round_robin", "fewest_open"):
        assert result.weighted_breaches < play_baseline(busy, Policy(), name).weighted_breaches / 2


def test_guarding_slas_saves_breaches(busy, result):
    unguarded = play_product(busy, replace(Policy(), guard_slas=False), seed=1)

    assert result.weighted_breaches < unguarded.weighted_breaches


def test_the_safe_finish_holds_about_nine_times_in_ten():
    # A month's delays go together, so one month alone varies by a tenth. None has a history.
    months = (derive(synthetic_history(seed, weeks=4), seed, load=0.85) for seed in (1, 2, 3))

    assert 0.8 <= fmean(play_product(each, Policy(), seed=1).p90_held for each in months) <= 0.97


def test_people_who_only_close_work_in_the_order_of_the_plan():
    scenario = scene(job("a", 4), job("b", 4, arrives=1), job("c", 4, arrives=2), a=10)
    product = Dispatching(scenario.team, scenario.hours, Policy(), 0, Reporting.CLOSES_ONLY)

    assert play(scenario, product).finished == {"a": 10, "b": 14, "c": 18}


def test_sloppy_people_sometimes_take_their_second_ticket_and_never_idle_for_a_late_close():
    scenario = scene(*(job(str(number), 4) for number in range(30)))
    logs = [
        play(scenario, Dispatching(scenario.team, scenario.hours, Policy(), 0, reporting))
        for reporting in (Reporting.CLOSES_ONLY, Reporting.SLOPPY)
    ]

    assert list(logs[0].finished) != list(logs[1].finished)
    assert list(logs[1].finished.values()) == list(range(4, 121, 4))


def test_a_colleague_takes_urgent_work_that_was_wrongly_presumed(monkeypatch):
    """Ada takes her long second ticket first. Ben comes free at 6, long before she does."""
    monkeypatch.setattr("app.simulation.dispatching.SECOND_FIRST", 1)
    monkeypatch.setattr("app.simulation.dispatching.LATEST_CLOSE", 0)
    jobs = (
        replace(job("bens", 6), skill="css"),
        job("urgent", 4, due=20, priority="urgent"),
        replace(job("long", 40, priority="low"), skill="sql"),
    )
    team = {"ada": frozenset({"php", "sql"}), "ben": frozenset({"php", "css"})}
    scenario = replace(scene(*jobs), team=team)
    product = Dispatching(team, scenario.hours, Policy(), 0, Reporting.SLOPPY)

    assert play(scenario, product).finished == {"bens": 6, "urgent": 10, "long": 40}
