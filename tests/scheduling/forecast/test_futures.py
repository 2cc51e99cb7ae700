"""The plan, played forward. Each expected value is worked out by hand."""

from dataclasses import replace

import pytest

from app.domain.policy import Policy, Priority
from app.scheduling.forecast.arrivals import PastTask, recent_arrivals
from app.scheduling.forecast.futures import forecast, forecast_one
from app.scheduling.forecast.learning import Spread
from app.scheduling.forecast.outlook import Outlook
from app.scheduling.forecast.promise import Promise, from_plan
from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.problem import Need, Pin, Progress, Resource, Skill, Team, Ticket
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from tests.scheduling.papers.studios import alone, at, crew, person, studio, task, with_everything

CERTAIN = Spread((1.0,))
ONE_IN_FIVE_TRIPLES = Spread((1.0, 1.0, 1.0, 1.0, 3.0))
DOUBLES = Spread((2.0,))
DAY = 96
SINCE_EVER = Availability([(-FOREVER, FOREVER)])


def booked(name, start, end, who="a", **fields):
    return task(name, end - start, announced=at(name, start, end, *who), **fields)


def outlook(people, tickets, spread=CERTAIN, now=0, arrivals=(), **fields):
    people = [
        person(each, available=SINCE_EVER) if isinstance(each, str) else each for each in people
    ]
    problem = studio(people, tickets, **fields)
    return Outlook(problem, problem.tickets, now, spread, recent_arrivals(arrivals, Policy(), now))


def likely(*arguments, **fields):
    return {name: each.likely for name, each in forecast(outlook(*arguments, **fields)).items()}


def test_without_uncertainty_the_forecast_is_the_plan():
    tickets = [alone(booked("x", 0, 4), due=4), alone(booked("y", 7, 9), due=5)]
    assert forecast(outlook("a", tickets)) == {"x": Promise(4, 4, 1, 0), "y": Promise(9, 9, 0, 7)}


@pytest.mark.parametrize("seed", range(40))
def test_nor_is_it_later_than_any_plan_with_every_kind_of_task(seed):
    problem = with_everything(seed)
    placed = {each.id: each for each in solve(problem, Options(iterations=200, threads=1)).tasks}
    tickets = [
        replace(each, tasks=tuple(replace(t, announced=placed.get(t.id)) for t in each.tasks))
        for each in problem.tickets
    ]

    promises = forecast(Outlook(problem, tickets, 0, CERTAIN, reorders=False))

    planned = {t.id: max(placed[each.id].end for each in t.tasks) for t in tickets if placed}
    assert promises.keys() == planned.keys()
    assert [name for name, end in planned.items() if promises[name].safe > end] == []


def test_work_queued_ahead_lowers_the_chance_of_meeting_the_sla():
    # y is on time only if neither task triples: 0.8 * 0.8. Its P90 has x triple: 30 + 2.
    running = booked("x", 0, 10, running=True, pin=Pin(crew("a")))
    tickets = [alone(running), alone(booked("y", 10, 12), due=12)]
    y = forecast(outlook("a", tickets, ONE_IN_FIVE_TRIPLES))["y"]
    assert (y.likely, y.safe, y.queue_delay) == (12, 32, 10)
    assert y.on_time == pytest.approx(0.64, abs=0.04)


def test_an_overrun_waits_for_the_next_working_day():
    days = person("a", available=Availability([(0, 8), (24, 32)]))
    assert likely([days], [alone(booked("x", 0, 6))], DOUBLES) == {"x": 28}


def test_an_overrun_passes_along_dependencies_tickets_and_resources():
    rig = {"resources": {"rig": 1}}
    tickets = [
        Ticket("t", (booked("x", 0, 2), booked("y", 2, 4, "b", after=("x",), **rig))),
        alone(booked("z", 4, 5, "c", **rig)),
        alone(booked("blocked", 5, 6, "d", after=("z",))),
    ]
    teams = [Team("web", (), (Resource("rig", 1),))]
    assert likely("abcd", tickets, DOUBLES, teams=teams) == {"t": 8, "z": 10, "blocked": 12}


def test_a_crew_waits_for_its_last_member():
    pair = booked("pair", 4, 6, "ab", needs=(Need("php", count=2),))
    tickets = [alone(booked("x", 0, 1)), alone(booked("y", 0, 4, "b")), alone(pair)]
    assert likely("ab", tickets, DOUBLES)["pair"] == 8 + 4


def test_a_part_day_task_overruns_at_its_own_pace():
    work = task("x", 4, daily_limit=2, announced=at("x", 0, 12, "a", parts=[(0, 2), (10, 12)]))
    assert likely("a", [alone(work)], DOUBLES, day_length=10) == {"x": 32}


def test_an_overrun_of_part_day_work_ends_in_working_time():
    # It is booked on Thursday and Friday, two units a day. It doubles into Monday and Tuesday.
    weekdays = Availability((10 * day + 3, 10 * day + 7) for day in (0, 1, 4, 5, 6))
    work = task("x", 4, daily_limit=2, announced=at("x", 3, 15, "a", parts=[(3, 5), (13, 15)]))
    people = [person("a", available=weekdays)]
    assert likely(people, [alone(work)], DOUBLES, day_length=10) == {"x": 55}


def test_people_pass_over_a_task_that_is_not_ready_when_its_time_comes():
    # b's task takes until 120, and a's small one waits for it. a gets on with the long one at 40.
    exact = {"optimistic": 40, "pessimistic": 40}
    small = booked("small", 40, 41, after=("slow",), pin=Pin(crew("a")))
    tickets = [
        alone(booked("first", 0, 40, **exact)),
        Ticket("t", (booked("slow", 0, 40, "b"), small)),
        alone(booked("long", 41, 141, optimistic=100, pessimistic=100, pin=Pin(crew("a")))),
    ]
    assert likely("ab", tickets, Spread((3.0,)))["long"] == 140


def test_nobody_takes_over_the_review_of_their_own_work():
    def end(not_by):
        exact = {"optimistic": 12, "pessimistic": 12}
        review = booked("review", 12, 14, after=("dev",), not_by=not_by)
        ticket = Ticket("t", (booked("dev", 0, 12, "b", **exact), review))
        return likely("ab", [alone(booked("x", 0, 12)), ticket], DOUBLES)["t"]

    assert (end(()), end(("dev",))) == (12 + 4, 24 + 4)


def test_a_guessed_estimate_draws_from_its_own_spread():
    tickets = [alone(booked("x", 0, 4, guessed=True)), alone(booked("y", 0, 4, "b"))]
    assert likely("ab", tickets, Spread(CERTAIN.ratios, guessed=DOUBLES)) == {"x": 8, "y": 4}


def test_a_safe_finish_is_never_before_the_booked_start():
    # Every future halves x, and has y done at 22. It is booked from 40.
    tickets = [alone(booked("x", 0, 40)), alone(booked("y", 40, 44))]
    y = forecast(outlook("a", tickets, Spread((0.5,))))["y"]
    assert (y.likely, y.safe) == (22, 44)


def test_a_three_point_estimate_replaces_the_learned_spread():
    # With its mode at the low end PERT is Beta(1, 5), whose quantile q is 1 - (1 - q) ** 0.2.
    work = booked("x", 0, 100, optimistic=100, pessimistic=200)
    x = forecast(outlook("a", [alone(work)], DOUBLES))["x"]
    assert x.likely == pytest.approx(100 + 100 * (1 - 0.5**0.2), abs=1.5)
    assert x.safe == pytest.approx(100 + 100 * (1 - 0.1**0.2), abs=1.5)


@pytest.mark.parametrize("begun", [False, True])
@pytest.mark.parametrize(("hours", "ratio"), [(16, 2), (17, 1)])
def test_long_work_draws_from_its_own_spread(hours, ratio, begun):
    running = {"running": True, "pin": Pin(crew("a")), "progress": Progress(4 * hours, since=0)}
    work = booked("x", 0, 4 * hours, **(running if begun else {}))
    spread = Spread(DOUBLES.ratios, long=CERTAIN)
    assert likely("a", [alone(work)], spread) == {"x": 4 * hours * ratio}


@pytest.mark.parametrize(("now", "end"), [(5, 10), (12, 30), (100, 100 * 2**0.5)])
def test_running_work_is_judged_by_how_long_it_has_taken(now, end):
    # Past its estimate, only the tripled ones are left. Past them, the tail falls as the square.
    work = booked("x", 0, 10, running=True, pin=Pin(crew("a")), progress=Progress(10, since=0))
    spread = Spread(ONE_IN_FIVE_TRIPLES.ratios[:4] * 5 + (3.0,) * 5)
    assert likely("a", [alone(work)], spread, now)["x"] == pytest.approx(end, abs=1.5)


@pytest.mark.parametrize(
    ("colleague", "fields", "end"),
    [
        (person("b"), {}, 12 + 4),
        (person("b"), {"settled": crew("a")}, 20 + 4),
        (person("b"), {"pin": Pin(crew("a"))}, 20 + 4),
        (person("b"), {"needs": (Need("php", level=2),)}, 20 + 4),
        (person("b", available=Availability([(0, 13), (500, FOREVER)])), {}, 20 + 4),
    ],
    ids=["free", "firm", "pinned", "too hard", "about to leave"],
)
def test_a_free_colleague_takes_over_what_is_stuck_behind_an_overrun(colleague, fields, end):
    exact = {"optimistic": 12, "pessimistic": 12}
    work = booked("x", 0, 10), booked("z", 0, 12, "b", **exact), booked("y", 10, 12, **fields)
    people = [person("a", skill=Skill(level=2)), colleague]
    assert likely(people, map(alone, work), DOUBLES)["y"] == end


def test_a_ticket_that_an_overrun_has_put_in_danger_goes_ahead():
    work = [alone(booked("x", 0, 40)), alone(booked("y", 40, 80))]
    tickets = [*work, alone(booked("due", 80, 84), due=110)]
    guarded = outlook("a", tickets, DOUBLES)
    assert forecast(guarded)["due"].likely <= 80 + 8
    assert forecast(replace(guarded, reorders=False))["due"].likely == 160 + 8


def every(units, priority, effort, days=30):
    return [PastTask(-at, "php", effort, priority, None) for at in range(0, days * DAY, units)]


def test_critical_tickets_yet_to_come_take_their_share_of_the_time():
    # They take a quarter of it, so 60 units of work take 80.
    arrivals = every(8, Priority.CRITICAL, 2)
    assert likely("a", [alone(booked("x", 0, 60))], arrivals=arrivals)["x"] == pytest.approx(
        80, 0.03
    )


def test_tickets_yet_to_come_overtake_only_lesser_ones():
    def end(weight):
        tickets = [alone(booked("x", 0, 40), weight=16), alone(booked("y", 40, 44), weight=weight)]
        return likely("a", tickets, arrivals=every(8, Priority.URGENT, 4))["y"]

    # They take half of the time, so the 20 units that come during x take 40 to clear.
    assert (end(16), end(0.5)) == (44, pytest.approx(84, abs=5))


def test_the_backlog_that_a_studio_began_with_is_not_expected_again():
    backlog = [PastTask(-10 * DAY, "php", 8, Priority.CRITICAL, None)] * 300
    assert likely("a", [alone(booked("x", 0, 60))], arrivals=backlog) == {"x": 60}


def test_one_ticket_of_a_large_plan_is_forecast_from_a_sample_as_the_whole_would():
    names = [f"p{number}" for number in range(20)]
    tickets = [
        alone(booked(f"{name}/{n}", 8 * n, 8 * n + 8, [name])) for name in names for n in range(30)
    ]
    large = outlook(names, tickets, Spread((0.5, 1.0, 1.9)), arrivals=every(1, Priority.URGENT, 4))

    one, whole = forecast_one(large, tickets[-10]), forecast(large)[tickets[-10].id]

    # 21 tasks of 8 units overrun by 13% on average, and arrivals take 20% x 1.13 of the time.
    assert [one.likely, whole.likely] == pytest.approx([21 * 8 * 1.13 / 0.774] * 2, rel=0.1)


def test_a_queue_beyond_the_budget_is_left_to_the_worker():
    tickets = [alone(booked(str(n), n, n + 1)) for n in range(600)]
    assert forecast_one(outlook("a", tickets), tickets[-1]) is None


def test_the_stand_in_stretches_the_working_time_to_the_planned_end():
    days = person("a", available=Availability([(0, 8), (24, 48)]))
    ticket = alone(booked("x", 2, 6), due=34)
    promise = from_plan(studio([days], []), ticket, 0, ONE_IN_FIVE_TRIPLES)
    assert (promise.likely, promise.safe, promise.queue_delay) == (6, 34, None)
    assert promise.on_time == pytest.approx(0.9, abs=0.01)
