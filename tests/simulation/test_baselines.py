"""The baselines do what their names say, and get the benefit of every doubt."""

from dataclasses import replace

import pytest

from app.domain.policy import Policy, Priority
from app.scheduling.model.availability import Availability
from app.simulation.baselines import FewestOpen, FixedBlocks, RoundRobin, SharedQueue, TicketsFirst
from app.simulation.habits import Habits, Interrupting, Order, all_habits
from app.simulation.measures import measure
from app.simulation.office import play
from app.simulation.replay import best_run, play_baseline
from tests.simulation.scenes import WEEKDAYS, job, scene

PAIR = {"ada": "php", "ben": "php"}


def habits(order=Order.EARLIEST_DEADLINE, interrupting=Interrupting.NEVER):
    return Habits(order, interrupting, frozenset([Priority.CRITICAL]), Policy().priority_weights)


def test_round_robin_takes_turns_even_when_the_other_person_is_idle():
    jobs = job("long", 20), job("short", 2), job("third", 2, arrives=4)

    log = play(scene(*jobs, team=PAIR), RoundRobin(habits()))

    assert log.finished == {"long": 20, "short": 2, "third": 22}


def test_round_robin_passes_over_people_without_the_skill():
    team = {"ada": "php", "ben": "css"}

    log = play(scene(job("a", 2), job("b", 2), team=team), RoundRobin(habits()))

    assert log.finished == {"a": 2, "b": 4}


def test_fewest_open_counts_tickets_and_not_hours():
    jobs = job("long", 20), job("short", 2), job("third", 2, arrives=4), job("fourth", 2, arrives=5)

    log = play(scene(*jobs, team=PAIR), FewestOpen(habits()))

    # Ben has none at 4. At 5 each has one, and it is Ada's turn.
    assert (log.finished["third"], log.finished["fourth"]) == (6, 22)


@pytest.mark.parametrize(
    ("order", "first"), [(Order.EARLIEST_DEADLINE, "soon"), (Order.PRIORITY, "urgent")]
)
def test_the_shared_queue_takes_the_most_pressing_ticket(order, first):
    jobs = job("urgent", 2, due=50, priority="urgent"), job("soon", 2, due=10)

    assert play(scene(*jobs), SharedQueue(habits(order))).started[first] == 0


def test_the_shared_queue_keeps_the_versatile_person_free():
    team = {"ada": "php css", "ben": "php"}
    jobs = job("php", 9), job("css", 2, arrives=1, skill="css")

    assert play(scene(*jobs, team=team), SharedQueue(habits())).finished["css"] == 3


@pytest.mark.parametrize(
    ("interrupting", "due", "finished"),
    [
        (Interrupting.NEVER, 8, {"long": 10, "critical": 12}),
        (Interrupting.WHEN_LATE, 8, {"long": 13, "critical": 6}),
        (Interrupting.WHEN_LATE, 12, {"long": 10, "critical": 12}),
        (Interrupting.AT_ONCE, 12, {"long": 13, "critical": 6}),
    ],
)
def test_interrupted_work_resumes_at_the_cost_of_a_quarter_hour(interrupting, due, finished):
    jobs = job("long", 10), job("critical", 2, arrives=4, due=due, priority="critical")

    assert play(scene(*jobs), SharedQueue(habits(interrupting=interrupting))).finished == finished


def test_baselines_interrupt_only_if_the_product_may():
    def ways(policy):
        return {each.interrupting for each in all_habits(policy, Order)}

    assert ways(Policy(escalation={})) == {Interrupting.NEVER}
    assert ways(Policy()) == set(Interrupting)


@pytest.mark.parametrize(
    ("urgent_due", "breaches", "order"), [(4, 0, "earliest deadline"), (3, 1, "priority")]
)
def test_a_baseline_counts_with_the_habits_that_turn_out_best(urgent_due, breaches, order):
    jobs = job("normal", 2, due=2), job("urgent", 2, due=urgent_due, priority="urgent")

    best = best_run(play_baseline(scene(*jobs), Policy(), "shared_queue"))

    assert (best.weighted_breaches, best.variant.startswith(order)) == (breaches, True)


def test_shortest_first_goes_by_weight_over_length():
    # Weight over length is 4/12 for the urgent one, between 1/2 and 1/4.
    jobs = job("four", 4), job("urgent", 12, priority="urgent"), job("two", 2)

    log = play(scene(*jobs), SharedQueue(habits(Order.SHORTEST)))

    assert log.finished == {"two": 2, "urgent": 14, "four": 18}


def test_the_index_queue_prefers_what_can_still_be_saved_to_what_is_safe_or_lost():
    jobs = job("safe", 2), job("lost", 4, due=1), job("in danger", 8, due=16)

    log = play(scene(*jobs), SharedQueue(habits(Order.INDEX)))

    assert log.started["in danger"] == 0


def test_a_part_goes_to_the_fastest_free_person_once_the_part_before_it_is_done():
    first = job("first", 4)
    second = replace(first, id="second", estimate=8, skill="css", after=("first",))
    team = {"ada": "php:0.5 css:2", "ben": "php css"}

    log = play(scene(first, second, team=team), SharedQueue(habits()))

    assert (log.stints["ben"], log.stints["ada"]) == ([(0, 4, "first")], [(4, 8, "second")])
    assert log.finished == {"first": 8}


def test_somebody_on_call_takes_only_that_priority_out_of_hours():
    jobs = job("normal", 2, arrives=80), job("critical", 2, arrives=80, priority="critical")
    scenario = scene(*jobs, hours=WEEKDAYS)
    ada = replace(scenario.team["ada"], on_call={Priority.CRITICAL: Availability([(84, 96)])})

    log = play(replace(scenario, team={"ada": ada}), SharedQueue(habits()))

    assert log.finished == {"critical": 86, "normal": 96 + 38}


@pytest.mark.parametrize(
    ("routing", "finished", "shortfall"),
    [
        # The ticket takes 24 of Monday's 32 units at once, from a project that is owed half.
        (TicketsFirst, 36 + 24, 1),
        # It gets 16 units from 13:00. On Tuesday it needs 8 more, and one to be taken up again.
        (FixedBlocks, 96 + 52 + 9, 0),
    ],
)
def test_fixed_blocks_keep_the_project_whole_and_tickets_first_does_not(
    routing, finished, shortfall
):
    scenario = scene(job("a", 24, arrives=36), hours=WEEKDAYS, project_share=0.5)

    log = play(scenario, routing(habits(Order.INDEX)))

    assert log.finished == {"a": finished}
    assert measure(scenario, log, Policy()).project_shortfall == shortfall
