"""The staffing MILP: who fills each seat, with no variable for when.

Cost and risk depend only on who does what, so the paper's model loses its time index. What stays
of time is that nobody gets more work than fits between its earliest starts and its deadlines.
That is a relaxation: its optimum is a bound, and is the true one if it can be sequenced.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from app.scheduling.model.availability import Availability
from app.scheduling.solver.annealing.encoding import Encoding
from app.scheduling.solver.annealing.model import NEVER, NOBODY, Array, Model, Record
from app.scheduling.solver.annealing.rivals import rival_pairs
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.lagrangian.simple import unhindered_cost
from app.scheduling.solver.milp.highs import Answer, Milp, Variable

MAX_OPTIONS = 20_000
MAX_EDGES = 24
"""The most starts, and the most ends, of the periods in which a person's load is checked."""


class Assignment(NamedTuple):
    """This holds the variable that puts one person in one seat of a task that lasts so long."""

    task: int
    option: int
    duration: int
    variable: Variable


class Staffing:
    """This is the staffing MILP of one core problem. Rows are added as answers need them."""

    def __init__(self, encoding: Encoding) -> None:
        self._model = model = encoding.model
        self._calendars = [person.available for person in encoding.problem.programmers]
        self._milp = Milp("staffing")
        self._assignments: dict[int, list[Assignment]] = defaultdict(list)
        self._latest = _latest_ends(model)
        self._constant = unhindered_cost(model)
        for number, task in enumerate(model.tasks):
            self._staff(number, task)
        for person in self._assignments:
            self._limit_load(person, widest_only=True)
        self._keep_rivals_apart()
        if weight := encoding.problem.objective.makespan:
            self._price_makespan(weight)

    def solve(self, core: CoreSearch, limit: Limit) -> Array | None:
        """Prove a bound to the run, and return the option in each seat if any was found."""
        answer = self._milp.solve(core, limit, self._constant)
        core.prove(answer.bound)
        self._answer = answer
        return self._chosen(answer) if answer.values else None

    def tighten(self) -> bool:
        """Forbid the overloads of the last answer within shorter periods. False if it has none."""
        return sum(self._limit_load(person, widest_only=False) for person in self._assignments) > 0

    def _staff(self, number: int, task: Record) -> None:
        """Add the paper's (8) and (10): each need gets its seats, and a person fills
        one of them.
        """
        options = self._model.options[task["first_option"] : task["last_option"]]
        needs = self._model.needs[task["first_need"] : task["last_need"]]
        options, needs = options[options["is_resource"] == 0], needs[needs["is_resource"] == 0]
        if len(needs) == 1 and (needs[0]["required"] == 1 or task["shared"]):
            self._staff_alone(number, task, options, needs[0])
        elif len(needs):
            self._staff_crew(number, task, options, needs)

    def _staff_alone(self, number: int, task: Record, options: Array, need: Record) -> None:
        """Add a task with one seat.

        If people may share it, it gets its least price and duration.
        """
        shared = need["last_seat"] - need["first_seat"] > 1
        prices = np.zeros(len(options)) if shared else options["price"] - task["least_crew_price"]
        durations = np.full(len(options), task["shortest"]) if shared else options["duration"]
        seated = [
            self._choose(number, task["first_option"] + index, duration, price)
            for index, (duration, price) in enumerate(zip(durations, prices, strict=True))
        ]
        self._milp.equal(((variable, 1) for variable in seated), int(need["required"]))

    def _staff_crew(self, number: int, task: Record, options: Array, needs: Array) -> None:
        """Add a task with a crew: one duration is picked, and only people that fast may sit."""
        size = int(needs["required"].sum())
        fixed = options["fixed"] - options["profit"] / size
        self._constant += (
            _least_quality_price(self._model, options, size) - task["least_crew_price"]
        )
        lengths = []
        for duration in np.unique(np.maximum(options["duration"], task["shortest"])):
            lengths.append(lasts := self._milp.binary())
            by_need, by_person = defaultdict(list), defaultdict(list)
            for index in np.flatnonzero(options["duration"] <= duration):
                price = fixed[index] + options["rate"][index] * duration
                variable = self._choose(number, task["first_option"] + index, duration, price)
                by_need[options["need"][index]].append((variable, 1))
                by_person[options["person"][index]].append((variable, 1))
            for need, required in enumerate(needs["required"].tolist(), task["first_need"]):
                self._milp.equal([*by_need[need], (lasts, -required)], 0)
            for seats in by_person.values():
                if len(seats) > 1:
                    self._milp.at_most(seats, 1)
        self._milp.equal(((lasts, 1) for lasts in lengths), 1)

    def _choose(self, task: int, option: int, duration: int, price: float) -> Variable:
        assignment = Assignment(task, int(option), int(duration), self._milp.binary(float(price)))
        self._assignments[int(self._model.options["person"][option])].append(assignment)
        return assignment.variable

    def _keep_rivals_apart(self) -> None:
        """Add `not_by`: a person sits in at most one of two rival tasks."""
        pairs = list(rival_pairs(self._model))
        for assignments in self._assignments.values():
            seats = defaultdict(list)
            for assignment in assignments:
                seats[assignment.task].append((assignment.variable, 1))
            for one, other in pairs:
                if one in seats and other in seats:
                    self._milp.at_most(seats[one] + seats[other], 1)

    def _limit_load(self, person: int, *, widest_only: bool) -> bool:
        """Add what is left of (11): work that must fall in a period fits the person's time there.

        The period is the widest one, or else the one that the last answer overloads most. Returns
        False if there is none.
        """
        assignments, calendar = self._assignments[person], self._calendars[person]
        tasks = [assignment.task for assignment in assignments]
        opens = _worked_until(calendar, self._model.tasks["head"][tasks])
        closes = _worked_until(calendar, self._latest[tasks])
        durations = np.array([assignment.duration for assignment in assignments])
        if widest_only:
            first, last = opens.min(), closes.max()
        else:
            taken = np.array(
                [self._answer.of(assignment.variable) > 0.5 for assignment in assignments]
            )
            period = _most_overloaded(opens[taken], closes[taken], durations[taken])
            if period is None:
                return False
            first, last = period
        loads, room = _inside(opens, closes, durations, first, last), max(0, int(last - first))
        if loads.sum() > room:
            terms = zip(
                (assignment.variable for assignment in assignments), loads.tolist(), strict=True
            )
            self._milp.at_most(terms, room)
        return True

    def _price_makespan(self, weight: float) -> None:
        """Price the makespan, which is at least anybody's work plus their least head and tail."""
        tasks = self._model.tasks
        chain = int(tasks["soonest_end"].max())
        extra = self._milp.variable(0, None, weight, whole=True)
        for assignments in self._assignments.values():
            own = tasks[[assignment.task for assignment in assignments]]
            # Capped, so that the row also holds for somebody who is given nothing.
            idle = min(int(own["head"].min() + own["tail"].min()), chain)
            load = [(assignment.variable, assignment.duration) for assignment in assignments]
            self._milp.at_most([*load, (extra, -1)], chain - idle)

    def _chosen(self, answer: Answer) -> Array:
        model = self._model
        chosen, free = (
            np.full(model.tasks["last_seat"][-1], NOBODY),
            model.needs["first_seat"].copy(),
        )
        for assignments in self._assignments.values():
            for assignment in assignments:
                if answer.of(assignment.variable) > 0.5:
                    need = model.options["need"][assignment.option]
                    chosen[free[need]] = assignment.option
                    free[need] += 1
        return chosen


def _latest_ends(model: Model) -> Array:
    tasks, latest = model.tasks, model.tasks["deadline"].copy()
    for number in reversed(range(len(tasks))):
        later = model.arcs[tasks["first_after"][number] : tasks["last_after"][number]]
        starts = latest[later] - tasks["shortest"][later]
        latest[number] = min(latest[number], starts.min(initial=NEVER))
    return latest


def _least_quality_price(model: Model, options: Array, size: int) -> float:
    best = options["performance"].max(initial=0) * model.comfort.max(initial=1)
    return float(model.quality_weight * size * (1 - best))


def _worked_until(calendar: Availability, times: Array) -> Array:
    return np.array([calendar.worked_until(time) for time in times.tolist()])


def _inside(opens: Array, closes: Array, durations: Array, first: Array, last: Array) -> Array:
    """Return the least part of each task that lies in [first, last), in the person's
    working units.
    """
    early, late = opens + durations - first, last - (closes - durations)
    return np.maximum(0, np.minimum(np.minimum(early, late), np.minimum(durations, last - first)))


def _most_overloaded(opens: Array, closes: Array, durations: Array) -> tuple[int, int] | None:
    if not len(durations):
        return None
    firsts, lasts = _some(np.unique(opens))[:, None], _some(np.unique(closes))[None, :]
    loads = _inside(opens, closes, durations, firsts[..., None], lasts[..., None]).sum(axis=2)
    excess = loads - np.maximum(0, lasts - firsts)
    row, column = np.unravel_index(excess.argmax(), excess.shape)
    return (firsts[row, 0], lasts[0, column]) if excess.max() > 0 else None


def _some(edges: Array) -> Array:
    return edges[np.linspace(0, len(edges) - 1, min(len(edges), MAX_EDGES)).astype(int)]
