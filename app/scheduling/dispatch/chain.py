"""This module assigns a chain of tasks in real time, by Begenova and Avdeenko (section 3.2).

Each task's programmers offer their idle periods, merged into one sorted list. The algorithm steps
through those lists until each task fits its period and none waits too long for the next.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from app.scheduling.model.availability import Availability
from app.scheduling.model.crew import duration
from app.scheduling.model.objective import crew_price
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.crews import candidates, is_solo
from app.scheduling.timetable.timetable import Timetable

MOST_COMBINATIONS = 128
"""Programmers who differ form several groups for each task.

At most this many combinations of groups are tried.
"""


class Period(NamedTuple):
    """An idle period of one programmer, [alpha, beta) in the paper.

    Equal ones sort by their owner's load.
    """

    start: int
    end: int
    load: int
    crew: Crew


class Stage(NamedTuple):
    """One task of a chain, with the merged idle periods of programmers who are interchangeable for
    it.
    """

    task: str
    units: int
    working: Availability
    periods: list[Period]


def is_chain(ticket: Ticket, tasks: Sequence[Task]) -> bool:
    """Say whether these tasks, in topological order, are the case that the paper solves."""
    plain = all(
        is_solo(task) and task.effort and not (task.interleaves or task.resources or task.not_by)
        for task in tasks
    )
    linked = all(earlier.id in later.after for earlier, later in pairwise(tasks))
    return plain and linked and ticket.max_overstay is not None and len(tasks) > 1


def chain_plans(
    timetable: Timetable, ticket: Ticket, tasks: Sequence[Task], now: int
) -> list[list[Placement]]:
    """Find the earliest way through the chain for each combination of groups."""
    keep = max(1, int(MOST_COMBINATIONS ** (1 / len(tasks))))
    groups = [_stages(timetable, ticket, task, now)[:keep] for task in tasks]
    periods = sum(len(stage.periods) for stages in groups for stage in stages)
    timetable.budget.spend(periods * len(tasks) / 10)
    plans = (assign(stages, ticket.max_overstay or 0) for stages in product(*groups))
    return [plan for plan in plans if plan is not None]


def assign(stages: Sequence[Stage], overstay: int) -> list[Placement] | None:
    """Find the earliest placements of a chain, by the paper's steps 1 to 7, or None if there are
    none.

    `ranks` is the paper's s. A programmer stays with a task until the next one starts, so the idle
    period must last until then. Step 7 is printed inverted: the search ends when t[i+1] <= beta[i]
    for all i.
    """
    ranks = [0] * len(stages)
    while all(rank < len(stage.periods) for rank, stage in zip(ranks, stages, strict=True)):
        periods = [stage.periods[rank] for rank, stage in zip(ranks, stages, strict=True)]
        times = _times(stages, periods, overstay)
        if times is None:
            return None
        overrun = [
            index
            for index, stage in enumerate(stages)
            if stage.working.worked(periods[index].end, times[index + 1])
        ]
        if not overrun:
            return [
                Placement(stage.task, start, _finish(stage, start), period.crew)
                for stage, period, start in zip(stages, periods, times[:-1], strict=True)
            ]
        for index in overrun:
            ranks[index] += 1
    return None


def _times(stages: Sequence[Stage], periods: Sequence[Period], overstay: int) -> list[int] | None:
    """Return each task's start and then the chain's finish, or None if the hours run out.

    The forward pass finds p by steps 2 to 4, and the backward pass turns it into t by steps 5 and
    6.
    """
    times, end = [], periods[0].start
    for stage, period in zip(stages, periods, strict=True):
        start = stage.working.next_working(max(period.start, end))
        if start is None or (finish := stage.working.finish(start, stage.units)) is None:
            return None
        times.append(start)
        end = finish
    times.append(end)
    for index in reversed(range(len(stages))):
        stage = stages[index]
        excess = stage.working.worked(times[index], times[index + 1]) - stage.units - overstay
        if excess > 0:
            times[index] = _finish(stage._replace(units=excess + 1), times[index]) - 1
    return times


def _finish(stage: Stage, start: int) -> int:
    end = stage.working.finish(start, stage.units)
    assert end is not None, "the forward pass has found these units"
    return end


def _stages(timetable: Timetable, ticket: Ticket, task: Task, now: int) -> list[Stage]:
    """Build a task's stage for each group of equal speed, hours and price, the soonest first."""
    studio, ready = timetable.studio, timetable.ready(ticket, task, now)
    groups: dict[tuple[int, Availability, float], list[Period]] = {}
    for crew in dict.fromkeys(crew for _, crew in candidates(timetable, ticket, task, ready)):
        timeline = timetable.timelines[crew[0].programmer]
        units = duration(task, crew, studio.people)
        key = units, timeline.working, crew_price(studio, ticket, task, crew)
        groups.setdefault(key, []).extend(
            Period(max(ready, period.start), period.end, timeline.load, crew)
            for period in timeline.idle_from(ready)
        )
    return [
        Stage(task.id, units, working, sorted(periods))
        for (units, working, _), periods in groups.items()
        if units
    ]
