"""Large neighbourhood search picks parts of a plan for the MILP: a few people, over a
stretch of time.
"""

import numpy as np

from app.scheduling.solver.annealing.model import Array
from app.scheduling.solver.lagrangian.dual import Dual

TASKS_OF_A_PERSON = 3, 12
"""A neighbourhood has between so many of each of its people's tasks."""


class Neighbourhoods:
    """This draws random parts of a plan, each with the columns that could replace it."""

    def __init__(self, dual: Dual, columns: Array, seed: int) -> None:
        self._dual, self._model = dual, dual.encoding.model
        self._columns = columns[np.argsort(columns["reduced"], kind="stable")]
        self._random = np.random.default_rng(seed % 2**64)
        crews, everybody = dual.modes.crews, len(self._model.people)
        # By mode and seat. A vacant seat is held by one more person, who is never busy.
        self._people = np.append(self._model.options["person"], everybody)[crews]
        self._leaders = self._people[self._columns["mode"], 0]

    def draw(self, own: Array, tasks: int, most: int) -> Array:
        """Free about so many tasks, and return their cheapest columns that fit between
        the others.
        """
        free = self._free_tasks(own, tasks)
        columns = self._columns[free[self._columns["task"]]]
        fixed = own[~free]
        busy = np.zeros((len(self._model.people) + 1, self._dual.horizon + 2), np.int32)
        for people in self._people[fixed["mode"]].T:
            np.add.at(busy, (people, fixed["start"] + 1), 1)
            np.add.at(busy, (people, fixed["end"] + 1), -1)
        busy[-1] = 0
        before, people = busy.cumsum(axis=1).cumsum(axis=1), self._people[columns["mode"]]
        clashes = (
            before[people, columns["end"][:, None]] - before[people, columns["start"][:, None]]
        )
        return columns[~clashes.any(axis=1) & self._in_order(columns, own, free)][:most]

    def _free_tasks(self, own: Array, count: int) -> Array:
        """Mark the tasks nearest in time to a random one, of people who could take each
        other's work.
        """
        held = self._people[own["mode"]]
        staffed = held[:, 0] < len(self._model.people)
        if staffed.sum() <= count:
            return np.ones(len(own), bool)
        centre = self._random.choice(np.flatnonzero(staffed))
        distance = abs(own["start"] + own["end"] - own["start"][centre] - own["end"][centre])
        nearest = np.argsort(distance, kind="stable")
        each = int(self._random.integers(*TASKS_OF_A_PERSON, endpoint=True))
        team = self._team(held[centre, 0], held[:, 0], nearest, max(2, count // each), each)
        free = np.zeros(len(own), bool)
        free[nearest[np.isin(held[nearest], team).any(axis=1)][:count]] = True
        return free | ~staffed

    def _team(self, first: int, holders: Array, nearest: Array, size: int, each: int) -> list[int]:
        """Add people in proportion to the columns that they have for the team's tasks."""
        team, everybody = [first], len(self._model.people)
        odds = np.full(everybody + 1, 1e-3)
        while len(team) < min(size, everybody):
            theirs = np.zeros(len(holders), bool)
            theirs[nearest[holders[nearest] == team[-1]][:each]] = True
            odds += np.bincount(self._leaders[theirs[self._columns["task"]]], None, everybody + 1)
            odds[[*team, everybody]] = 0
            team.append(self._random.choice(everybody + 1, p=odds / odds.sum()))
        return team

    def _in_order(self, columns: Array, own: Array, free: Array) -> Array:
        """Tell for each column whether it follows its fixed predecessors and precedes
        such successors.
        """
        model = self._model
        opens, closes = np.zeros(len(own), int), np.full(len(own), self._dual.horizon)
        for number in np.flatnonzero(free):
            first, middle, last = model.tasks[["first_before", "first_after", "last_after"]][number]
            before, after = model.arcs[first:middle], model.arcs[middle:last]
            opens[number] = own["end"][before[~free[before]]].max(initial=0)
            closes[number] = own["start"][after[~free[after]]].min(initial=closes[number])
        tasks = columns["task"]
        return (columns["start"] >= opens[tasks]) & (columns["end"] <= closes[tasks])
