"""Selection from one generation to the next."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from operator import attrgetter
from random import Random
from typing import NamedTuple

from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Problem
from app.scheduling.solver.budget import Budget
from app.scheduling.solver.generation.merit import Merit, Placed, merit
from app.scheduling.solver.generation.recipe import Recipe, lay_out
from app.scheduling.solver.genetic.breeding import Breeder

POPULATION = 40
PATIENCE = 25
"""Generations without gain after which all but the best chromosome are replaced by founders."""


class Individual(NamedTuple):
    merit: Merit
    recipe: Recipe
    placed: Placed


_by_merit = attrgetter("merit")


def evolve(
    problem: Problem,
    best_crews: Mapping[str, Crew],
    budget: Budget,
    seeds: Iterable[Recipe] = (),
    restarts: int = 12,
) -> Placed:
    """The best layout found before the budget, or `restarts` restarts in a row, ran out.

    The paper discards a chromosome that misses a deadline. Here it ranks behind all that do not,
    so that the search can work its way to a valid plan when random ones never are.
    """
    rng = Random(budget.options.seed)
    breeder = Breeder(problem, best_crews, rng)
    founders = iter(breeder.founder, None)
    population = _fittest(_born(problem, chain(seeds, founders), budget))
    stalled = 0
    while not budget.spent and stalled < PATIENCE * (restarts + 1):
        leader = population[0]
        if stalled % PATIENCE == PATIENCE - 1:
            population = _fittest([leader, *_born(problem, founders, budget)])
        else:
            children = _born(problem, _children(population, breeder, rng), budget)
            # Children come first so that they win ties, and the population drifts over plateaus.
            population = _fittest([*children, *population])
        stalled = 0 if population[0].merit < leader.merit else stalled + 1
        if not stalled and not population[0].merit.breach:
            budget.report("genetic", population[0].merit.objective)
    return population[0].placed


def _born(problem: Problem, recipes: Iterable[Recipe], budget: Budget) -> Iterator[Individual]:
    for recipe in islice(recipes, POPULATION):
        placed = lay_out(problem, recipe)
        crews = {name: placed[name].crew if name in placed else () for name in recipe.order}
        crews |= {name: crew for name, crew in recipe.crews.items() if name not in placed}
        yield Individual(merit(problem, placed), Recipe(recipe.order, crews), placed)
        budget.charge(len(recipe.order))
        if budget.spent:
            return


def _children(population: list[Individual], breeder: Breeder, rng: Random) -> Iterator[Recipe]:
    while True:
        mother, father = (min(rng.choices(population, k=2), key=_by_merit) for _ in range(2))
        yield breeder.mutate(breeder.cross(mother.recipe, father.recipe))


def _fittest(individuals: Iterable[Individual]) -> list[Individual]:
    """The best, without twins: copies of one plan would soon fill the population."""
    distinct: dict[frozenset[object], Individual] = {}
    for individual in individuals:
        distinct.setdefault(frozenset(individual.placed.values()), individual)
    return sorted(distinct.values(), key=_by_merit)[:POPULATION]
