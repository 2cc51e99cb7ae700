"""This module makes chromosomes. Every operator keeps dependencies, pins and quality floors."""

from collections.abc import Mapping, Sequence
from random import Random

from app.scheduling.crew_quality import lift_to_floor
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.crew import duration
from app.scheduling.model.graph import successors, topological_order
from app.scheduling.model.plan import Crew, Seat
from app.scheduling.model.problem import Problem, Task
from app.scheduling.solver.generation.fitness import hard_limit
from app.scheduling.solver.generation.serial import ActivityList
from app.scheduling.timetable.seats import preferred_crew, qualified

ANOTHER_MUTATION = 0.5
"""The probability that one mutation is followed by another."""
CRITICAL_MUTATION = 0.8
"""The probability that a mutation picks a critical task, if any are named."""


def performer_odds(durations: Mapping[Seat, int]) -> dict[Seat, float]:
    """Return each performer's chance by formulas 5 and 6: T* = max(T) - T + 1, p = T* / sum(T*)."""
    longest = max(durations.values(), default=0)
    margins = {seat: longest - units + 1 for seat, units in durations.items()}
    total = sum(margins.values())
    return {seat: margin / total for seat, margin in margins.items()}


class Breeder:
    """Draws, crosses and mutates the activity lists of one problem."""

    def __init__(self, problem: Problem, best_crews: Mapping[str, Crew], rng: Random) -> None:
        """Prepare to breed chromosomes for a problem.

        `best_crews` holds the best crews for the tickets that have a quality floor.
        """
        self._problem, self._best_crews, self._rng = problem, best_crews, rng
        self._following = successors(problem.tasks.values())
        self._floored = [ticket for ticket in problem.tickets if ticket.min_quality is not None]
        self._performers: dict[str, tuple[list[list[Seat]], dict[Seat, float]]] = {}

    def founder(self) -> ActivityList:
        """Draw a member of the first population. Faster performers are likelier, by formula 6."""
        tasks = list(self._problem.tasks.values())
        self._rng.shuffle(tasks)
        # The paper leaves the order open. Half the founders take pressing work first.
        if self._rng.random() < 0.5:
            tasks.sort(key=self._wanted_by)
        order = [task.id for task in topological_order(tasks)]
        return self._activity_list(order, {task.id: self._draw_crew(task) for task in tasks})

    def cross(self, mother: ActivityList, father: ActivityList) -> ActivityList:
        """Return the mother's tasks up to a random cut, then the rest in the father's order.

        Each task brings its crew. Both orders respect dependencies, so the child's does.
        """
        head = mother.order[: self._rng.randint(0, len(mother.order))]
        taken = set(head)
        order = [*head, *(name for name in father.order if name not in taken)]
        crews = {name: (mother if name in taken else father).crews[name] for name in order}
        return self._activity_list(order, crews)

    def mutate(self, activities: ActivityList, critical: Sequence[str] = ()) -> ActivityList:
        """Return a copy in which one or more tasks have a new crew or a new place."""
        order, crews = list(activities.order), dict(activities.crews)
        while True:
            is_aimed = critical and self._rng.random() < CRITICAL_MUTATION
            task = self._problem.tasks[self._rng.choice(critical if is_aimed else order)]
            if self._rng.random() < 0.5:
                crews[task.id] = self._draw_crew(task)
            else:
                self._move(order, task)
            if self._rng.random() >= ANOTHER_MUTATION:
                return self._activity_list(order, crews)

    def _move(self, order: list[str], task: Task) -> None:
        """Put the task anywhere after its predecessors and before its successors."""
        order.remove(task.id)
        first = max((order.index(name) + 1 for name in task.after), default=0)
        last = min((order.index(name) for name in self._following[task.id]), default=len(order))
        order.insert(self._rng.randint(first, last), task.id)

    def _draw_crew(self, task: Task) -> Crew:
        if task.id not in self._performers:
            people = self._problem.people
            options = qualified(task, people)
            odds: dict[Seat, float] = {}
            for seats in options:
                odds |= performer_odds({seat: duration(task, (seat,), people) for seat in seats})
            self._performers[task.id] = options, odds
        options, odds = self._performers[task.id]
        # Exponential clocks ring in the order of a draw without replacement with these odds.
        rings = {seat: self._rng.expovariate(chance) for seat, chance in odds.items()}
        size = self._rng.randint(1, task.max_crew)
        return preferred_crew(task, options, rings.__getitem__, size) or ()

    def _wanted_by(self, task: Task) -> int:
        due = self._problem.ticket_of[task.id].due
        return min(hard_limit(self._problem, task), FOREVER if due is None else due)

    def _activity_list(self, order: list[str], crews: dict[str, Crew]) -> ActivityList:
        for ticket in self._floored:
            crews |= lift_to_floor(ticket, crews, self._best_crews, self._problem.people)
        return ActivityList(order, crews)
