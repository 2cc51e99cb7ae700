"""The complete MILP: one binary for each way to do a task, that is, a crew and a start.

A column knows its end on the crew's calendars, and its price under every term, so the model is
exact. It is the paper's (4) to (14) with x, y and z merged.
"""

import math

import numpy as np

from app.scheduling.solver.annealing.builder import TooLargeError
from app.scheduling.solver.annealing.model import NOBODY, Array, Model
from app.scheduling.solver.annealing.run import Limit, Run
from app.scheduling.solver.annealing.searcher import Searcher
from app.scheduling.solver.lagrangian.modes import Modes, list_modes
from app.scheduling.solver.milp.columns import list_columns
from app.scheduling.solver.milp.highs import Milp, Variable


def solve_completely(run: Run, limit: Limit, max_columns: int) -> None:
    """Offer the run a plan and a bound. Raises TooLargeError past `max_columns`."""
    model, began = run.model, run.left().seconds
    modes = list_modes(model)
    if not modes.complete:
        raise TooLargeError("a task has too many possible crews for the complete MILP")
    incumbent = run.best.cost if run.valid else math.inf
    columns = list_columns(model, modes, incumbent, max_columns)
    if len(np.unique(columns["task"])) < len(model.tasks):
        run.prove(incumbent, "complete MILP")
        return
    milp = Milp("complete")
    variables = [milp.binary(price) for price in columns["price"].tolist()]
    by_task = np.split(np.arange(len(columns)), np.flatnonzero(np.diff(columns["task"])) + 1)
    for own in by_task:
        milp.equal(((variables[column], 1) for column in own), 1)
    _follow_dependencies(milp, model, columns, variables, by_task)
    _hold_one_task(milp, model, modes, columns, variables)
    spent = 0.0 if run.counted else began - run.left().seconds
    answer = milp.solve(run, Limit(limit.seconds - spent, limit.steps))
    if answer.values:
        taken = columns[[answer.of(variable) > 0.5 for variable in variables]]
        _offer(run, modes, taken)
    # Columns that cannot beat the incumbent were left out, so the bound holds only below it.
    run.prove(min(answer.bound, incumbent), "complete MILP")


def _follow_dependencies(
    milp: Milp, model: Model, columns: Array, variables: list[Variable], by_task: list[Array]
) -> None:
    """(4), in its strong form: by any time, a task has started only if its predecessor has ended.

    A running sum for each arc keeps the rows sparse.
    """
    for task, own in zip(model.tasks, by_task, strict=True):
        for earlier in model.arcs[task["first_before"] : task["first_after"]]:
            ends = [(columns["end"][column], variables[column]) for column in by_task[earlier]]
            starts = [(columns["start"][column], variables[column]) for column in own]
            _keep_stock(milp, 0, ends, starts)


def _hold_one_task(
    milp: Milp, model: Model, modes: Modes, columns: Array, variables: list[Variable]
) -> None:
    """(11): a person is taken at a task's start and given back at its end."""
    crews = modes.crews[columns["mode"]]
    held, seats = np.nonzero((crews != NOBODY) & (columns["end"] > columns["start"])[:, None])
    people = model.options["person"][crews[held, seats]]
    for person in np.unique(people):
        own = held[people == person]
        ends = [(columns["end"][column], variables[column]) for column in own]
        starts = [(columns["start"][column], variables[column]) for column in own]
        _keep_stock(milp, 1, ends, starts)


Events = list[tuple[int, Variable]]


def _keep_stock(milp: Milp, initial: int, arrivals: Events, departures: Events) -> None:
    """At no time has more left than was there at first or has arrived by then."""
    times = np.unique([time for time, _ in departures])
    changes: list[dict[Variable, int]] = [{} for _ in range(len(times) + 1)]
    for events, sign in ((arrivals, -1), (departures, 1)):
        places = np.searchsorted(times, [time for time, _ in events])
        for place, (_, variable) in zip(places, events, strict=True):
            changes[place][variable] = sign
    before: list[tuple[Variable, int]] = []
    for change in changes[:-1]:
        stock = milp.variable(0, 1)
        milp.equal([*change.items(), (stock, 1), *before], 0 if before else initial)
        before = [(stock, -1)]


def _offer(run: Run, modes: Modes, taken: Array) -> None:
    model = run.model
    sizes = model.tasks["last_seat"] - model.tasks["first_seat"]
    chosen = modes.crews[taken["mode"]][np.arange(modes.crews.shape[1]) < sizes[:, None]]
    searcher = Searcher(model, 0, np.zeros(len(model.options)))
    run.offer(searcher.build(taken["start"], chosen), "complete MILP")
