"""The paper's insertion of a chain of tasks, against its own cases and against brute force."""

from itertools import pairwise
from random import Random

import pytest

from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.problem import Objective, Ticket
from app.scheduling.timetable.timetable import Timetable
from tests.scheduling.dispatch.studios import admit, booked, office_hours, person, studio, task

SOONEST = Objective(flow=1)

# Begenova and Avdeenko, section 4: each task's duration, and its programmer's idle periods.
PAPER = {
    "two programmers": (
        [(1, [(0, 3), (5, 10), (15, FOREVER)]), (2, [(0, 6), (16, 19), (25, FOREVER)])],
        [0, 1, 3],
        [1, 1],
    ),
    "four programmers": (
        [
            (3, [(0, 2), (5, 15), (25, FOREVER)]),
            (4, [(0, 15), (25, FOREVER)]),
            (5, [(0, 5), (10, 25), (30, FOREVER)]),
            (5, [(0, 10), (20, FOREVER)]),
        ],
        [5, 9, 14, 20, 25],
        [2, 1, 2, 2],
    ),
    "eight programmers": (
        [
            (3, [(0, 2), (5, 15), (25, 30), (35, FOREVER)]),
            (2, [(10, 15), (25, 27), (30, FOREVER)]),
            (3, [(0, 7), (13, 17), (20, 24), (29, FOREVER)]),
            (2, [(0, 5), (10, 12), (16, 22), (31, FOREVER)]),
            (3, [(10, 15), (20, 27), (30, FOREVER)]),
            (5, [(7, 11), (15, 20), (25, 30), (35, FOREVER)]),
            (4, [(6, 10), (14, 24), (29, 35), (43, FOREVER)]),
            (5, [(0, 5), (10, 12), (16, 18), (20, 22), (31, FOREVER)]),
        ],
        [26, 30, 32, 35, 37, 40, 45, 49, 54],
        [3, 3, 4, 4, 3, 4, 4, 5],
    ),
}


def insert_chain(stages, overstay, hours=Availability([(0, FOREVER)])):  # noqa: B008
    """Each stage is a duration and the idle periods of each programmer who can do it."""
    people, others = [], []
    for index, (_, timelines) in enumerate(stages):
        for number, idle in enumerate(timelines):
            name, skill = f"p{index}.{number}", f"s{index}"
            people.append(person(name, skill, hours))
            for start, end in Availability([(0, FOREVER)]).without(idle):
                effort = hours.worked(start, end)
                others.append(booked(f"{name}@{start}", name, start, end, skill, effort=effort))
    tasks = tuple(
        task(f"t{index}", units, f"s{index}", after=(f"t{index - 1}",) if index else ())
        for index, (units, _) in enumerate(stages)
    )
    timetable = Timetable(studio(*people, tickets=others, objective=SOONEST))
    placed = admit(timetable, Ticket("chain", tasks, max_overstay=overstay))
    return [each.announced for each in placed.tasks]


@pytest.mark.parametrize(("stages", "times", "periods"), PAPER.values(), ids=PAPER)
def test_the_papers_cases_come_out_exactly(stages, times, periods):
    plan = insert_chain([(units, [idle]) for units, idle in stages], overstay=1)

    assert [*(at.start for at in plan), plan[-1].end] == times
    assert [
        next(rank for rank, (start, end) in enumerate(idle, 1) if start <= at.start < end)
        for at, (_, idle) in zip(plan, stages, strict=True)
    ] == periods


def random_idle(random):
    edges = sorted(random.sample(range(45), 2 * random.randint(0, 5) + 1))
    return list(zip(edges[::2], [*edges[1::2], FOREVER], strict=True))


def earliest_finish(stages, overstay):
    """Try every start, person and overstay. One person holds a task until the next one starts."""
    starts = set(range(100))
    for units, timelines in stages:
        starts = {
            start + held
            for start in starts
            for held in range(units, units + overstay + 1)
            if any(a <= start and start + held <= b for idle in timelines for a, b in idle)
        }
    return min(starts)


@pytest.mark.parametrize("seed", range(8))
def test_a_chain_gets_the_earliest_finish_that_brute_force_finds(seed):
    random = Random(seed)
    for _ in range(50):
        overstay = random.randint(0, 3)
        stages = [
            (random.randint(1, 6), [random_idle(random) for _ in range(random.randint(1, 3))])
            for _ in range(random.randint(2, 6))
        ]

        plan = insert_chain(stages, overstay)

        assert plan[-1].end == earliest_finish(stages, overstay), (stages, overstay)
        assert all(0 <= later.start - at.end <= overstay for at, later in pairwise(plan))


def test_a_night_between_two_tasks_is_no_overstay():
    # The second programmer is busy all Monday, so the first works its last two hours.
    stages = [(2, [[(0, FOREVER)]]), (3, [[(0, 9), (17, FOREVER)]])]

    plan = insert_chain(stages, overstay=0, hours=office_hours())

    assert [(at.start, at.end) for at in plan] == [(15, 17), (24 + 9, 24 + 12)]
