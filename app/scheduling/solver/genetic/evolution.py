"""The genetic algorithm's loop: binary tournaments, (mu + lambda) selection, and restarts."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from operator import attrgetter
from random import Random
from typing import NamedTuple

from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Problem
from app.scheduling.solver.budget import Meter
from app.scheduling.solver.generation.fitness import Fitness, Placed, fitness
from app.scheduling.solver.generation.serial import ActivityList, generate_schedule
from app.scheduling.solver.genetic.breeding import Breeder

POPULATION = 20
CROSSOVER = 0.5
"""The probability that a child has two parents. Otherwise it is a mutation of one."""
STALL_GENERATIONS = 50
"""Generations without gain after which all but the best chromosome are replaced by founders."""
RESTARTS = 12
"""The search normally ends after so many restarts in a row that gained nothing."""


class Individual(NamedTuple):
    fitness: Fitness
    activities: ActivityList
    placed: Placed


_by_fitness = attrgetter("fitness")


def evolve(
    problem: Problem,
    best_crews: Mapping[str, Crew],
    meter: Meter,
    seeds: Iterable[ActivityList],
    restarts: int,
    on_gain: Callable[[float], None],
) -> Placed:
    """Return the best schedule found before the limit, or `restarts` restarts in a row, ran out.

    The paper discards a chromosome that misses a deadline. Here it ranks behind all that do not, so
    that the search can work its way to a valid plan when random ones never are.
    """
    rng = Random(meter.seed)
    breeder = Breeder(problem, best_crews, rng)
    founders = iter(breeder.founder, None)
    population = _fittest(_born(problem, chain(seeds, founders), meter))
    stalled = 0
    while not meter.spent and stalled < STALL_GENERATIONS * (restarts + 1):
        leader = population[0]
        if stalled % STALL_GENERATIONS == STALL_GENERATIONS - 1:
            population = _fittest([leader, *_born(problem, founders, meter)])
        else:
            children = _born(problem, _children(problem, population, breeder, rng), meter)
            # Children come first so that they win ties, and the population drifts over plateaus.
            population = _fittest([*children, *population])
        stalled = 0 if population[0].fitness < leader.fitness else stalled + 1
        if not stalled and not population[0].fitness.violation:
            on_gain(population[0].fitness.objective)
    return population[0].placed


def _born(problem: Problem, lists: Iterable[ActivityList], meter: Meter) -> Iterator[Individual]:
    for activities in islice(lists, POPULATION):
        placed = generate_schedule(problem, activities)
        crews = {name: placed[name].crew if name in placed else () for name in activities.order}
        crews |= {name: crew for name, crew in activities.crews.items() if name not in placed}
        yield Individual(fitness(problem, placed), ActivityList(activities.order, crews), placed)
        meter.charge(len(activities.order))
        if meter.spent:
            return


def _children(
    problem: Problem, population: list[Individual], breeder: Breeder, rng: Random
) -> Iterator[ActivityList]:
    while True:
        mother, father = (min(rng.choices(population, k=2), key=_by_fitness) for _ in range(2))
        child = mother.activities
        if rng.random() < CROSSOVER:
            child = breeder.cross(child, father.activities)
        critical = _critical_chain(problem, mother.placed) if problem.objective.makespan else []
        yield breeder.mutate(child, critical)


def _critical_chain(problem: Problem, placed: Placed) -> list[str]:
    """Return the last task, the one that kept it from starting sooner, and so on back.

    The makespan can fall only if one of these changes.
    """
    by_end = sorted(placed.values(), key=attrgetter("end"), reverse=True)
    critical = by_end[:1]
    for earlier in by_end[1:]:
        later = critical[-1]
        is_awaited = earlier.id in problem.tasks[later.id].after
        if earlier.end <= later.start and (is_awaited or earlier.people & later.people):
            critical.append(earlier)
    return [placement.id for placement in critical]


def _fittest(individuals: Iterable[Individual]) -> list[Individual]:
    """Return the best distinct individuals, since copies of one plan would soon fill
    the population.
    """
    distinct: dict[frozenset[object], Individual] = {}
    for individual in individuals:
        distinct.setdefault(frozenset(individual.placed.values()), individual)
    return sorted(distinct.values(), key=_by_fitness)[:POPULATION]
