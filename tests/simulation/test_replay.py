"""The simulated office, what it measures, and the product in it."""

from datetime import datetime

import pytest

from app.domain.policy import Policy
from app.scheduling.forecast.learning import DEFAULT_SPREAD
from app.scheduling.forecast.promise import Promise
from app.scheduling.model.availability import FOREVER, Availability
from app.simulation.dispatching import Dispatching
from app.simulation.measures import measure, unavoidable_breaches
from app.simulation.office import Log, Stint, play
from app.simulation.options import Reporting, Usage
from app.simulation.promise_measures import with_promises
from app.simulation.replay import replay
from tests.simulation.scenes import WEEKDAYS, job, scene
from tests.studio import moment


def product_for(scenario, reporting=Reporting.PROMPT):
    return Dispatching(scenario, Policy(), 0, Usage(reporting, nightly=False))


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
        play(scenario, routing := product_for(scenario))
        return routing.product.forecaster.promises

    assert promised(2) == promised(40)
    assert promised(2)["b"].likely == pytest.approx(12, abs=1)


def test_the_replay_does_what_the_running_service_does(studio, monkeypatch):
    """One morning with an overrun, a ticket in danger and an interruption, played in both."""
    monkeypatch.setattr("app.simulation.office.RESUMING_MINUTES", 0)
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
        for new in (each for each in jobs if each.request.arrives == now):
            priority = new.request.priority
            tickets[new.id] = studio.ticket(client, 15 * new.estimate, priority=priority)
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


def test_people_who_only_close_work_in_the_order_of_the_plan():
    scenario = scene(job("a", 4), job("b", 4, arrives=1), job("c", 4, arrives=2), a=10)
    product = product_for(scenario, Reporting.CLOSES_ONLY)

    assert play(scenario, product).finished == {"a": 10, "b": 14, "c": 18}


def test_sloppy_people_sometimes_take_their_second_ticket_and_never_idle_for_a_late_close():
    scenario = scene(*(job(str(number), 4) for number in range(30)))
    logs = [
        play(scenario, product_for(scenario, reporting))
        for reporting in (Reporting.CLOSES_ONLY, Reporting.SLOPPY)
    ]

    assert list(logs[0].finished) != list(logs[1].finished)
    assert list(logs[1].finished.values()) == list(range(4, 121, 4))


@pytest.mark.parametrize(
    ("reporting", "learns"),
    [(Reporting.PROMPT, True), (Reporting.CLOSES_ONLY, False), (Reporting.SLOPPY, False)],
)
def test_only_people_who_report_promptly_log_their_time(reporting, learns):
    scenario = scene(job("a", 4), job("next day", 4, arrives=110), a=12)

    play(scenario, routing := product_for(scenario, reporting))

    assert (routing.product.forecaster.spread != DEFAULT_SPREAD) is learns


@pytest.fixture
def wrongly_presumed(monkeypatch):
    """Ada takes her long second ticket first. Ben comes free at 6, long before she does."""
    monkeypatch.setattr("app.simulation.dispatching.SECOND_FIRST", 1)
    monkeypatch.setattr("app.simulation.dispatching.LATEST_CLOSE", 0)
    jobs = (
        job("bens", 6, skill="css"),
        job("urgent", 4, due=20, priority="urgent"),
        job("long", 40, priority="low", skill="sql"),
    )
    return scene(*jobs, team={"ada": "php sql", "ben": "php css"})


@pytest.mark.parametrize(
    ("answer_chance", "minutes", "urgent", "long"),
    [(1, 0, 10, 40), (1, 15, 11, 41), (0, 0, 44, 40)],
)
def test_a_colleague_takes_wrongly_presumed_work_if_they_get_an_answer_and_both_lose_time(
    wrongly_presumed, monkeypatch, answer_chance, minutes, urgent, long
):
    monkeypatch.setattr("app.simulation.dispatching.ANSWER_CHANCE", answer_chance)
    monkeypatch.setattr("app.simulation.dispatching.QUESTION_MINUTES", minutes)

    log = play(wrongly_presumed, product_for(wrongly_presumed, Reporting.SLOPPY))

    assert log.finished == {"bens": 6, "urgent": urgent, "long": long}


def test_a_projects_shortfall_is_what_it_lost_in_each_four_weeks_and_no_surplus_repays_it():
    four_weeks = 28 * 96
    jobs = job("a", 1), job("b", 1, arrives=2 * four_weeks)
    scenario = scene(*jobs, hours=WEEKDAYS, project_share=0.5)
    stints = {"ada": [Stint(0, 7 * 96, "a"), Stint(14 * 96, four_weeks, "a")]}
    log = Log(dict.fromkeys("ab", 0), dict.fromkeys("ab", 1), stints)

    measures = measure(scenario, log, Policy())

    # It was owed two weeks in four. It got one in the first period, and four in the second.
    assert measures.project_shortfall == (0.5 + 0) / 2
    assert measures.switches_per_day == 4 / 40


def test_the_table_of_lead_times_knows_only_tickets_that_were_done_by_then():
    jobs = job("a", 4, due=8), job("b", 4, arrives=4, due=44), job("c", 4, arrives=20)
    scenario, log = scene(*jobs), Log(dict.fromkeys("abc", 0), {"a": 8, "b": 44, "c": 36})
    promises = dict.fromkeys("abc", Promise(0, 0, 1))

    scored = with_promises(measure(scenario, log, Policy()), scenario, log, promises)

    # a and b get their deadlines, and meet them. c gets a's two hours, and takes four.
    assert scored.table_p90_loss_hours == pytest.approx(0.9 * 2 / 3)


def test_a_ticket_is_done_even_if_its_only_programmer_is_wholly_on_a_project():
    only = job("a", 4, arrives=36, due=2 * 96, priority="low")
    scenario = scene(only, hours=WEEKDAYS, project_share=1.0)

    results = replay(scenario, Policy(), 0, Usage(nightly=False)).policies

    assert {each.weighted_breaches for each in results.values()} == {0}
