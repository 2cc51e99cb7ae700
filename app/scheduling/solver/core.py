"""The core planner: crews and times for ordinary tasks, with a proven bound.

It knows skills, crews, calendars, dependencies, releases, deadlines, pinned crews, counted
resources, teams' targets and every term of the objective. Of part-day tasks it knows enough for a
bound and an order. `reduction` restates the other rules in these terms.
"""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from app.scheduling.model.objective import score
from app.scheduling.model.plan import Placement, Plan, Stage, Status
from app.scheduling.model.problem import Need, Objective, Problem, Programmer, Skill, Task, Ticket
from app.scheduling.solver import strategies
from app.scheduling.solver.annealing.builder import TooLargeError
from app.scheduling.solver.annealing.encoding import Encoding, encode
from app.scheduling.solver.annealing.run import OPTIMALITY_GAP, Run
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.annealing.searcher import NoCrewError
from app.scheduling.solver.annealing.starts import first_plan
from app.scheduling.solver.infeasibility import InfeasibleError
from app.scheduling.solver.lagrangian.capacity import (
    TeamTarget,
    levelling_cost,
    new_capacity,
    target_horizon,
)
from app.scheduling.solver.lagrangian.simple import crowding, unhindered_cost
from app.scheduling.solver.options import Method, Options

COMPILING_SECONDS = 5.0
"""Loading cached kernels is much quicker than this, and compiling them much slower."""
CLOSING_SECONDS_PER_TASK = 1e-4
"""Kept back from the time limit, to score and check the plan."""

OnStage = Callable[[Stage, tuple[Placement, ...]], None]
"""Hears of each stage as it ends, with the best valid plan so far if there is one."""


def solve_core(
    problem: Problem,
    options: Options,
    targets: Sequence[TeamTarget] = (),
    known: Mapping[str, Placement] | None = None,
    on_stage: OnStage | None = None,
) -> Plan:
    """The best plan found for a valid problem. Time spent compiling kernels is not counted.

    The `targets` stand for the problem's own, and the search may start from a `known` plan.
    """
    started = time.monotonic()
    if not problem.tasks:
        return Plan(Status.OPTIMAL, 0.0, 0.0)
    warm_up()
    if time.monotonic() - started > COMPILING_SECONDS:
        started = time.monotonic()
    try:
        return _solve(encode(problem), options, started, targets, known, on_stage)
    except TooLargeError as error:
        return Plan(Status.UNKNOWN, reason=str(error))
    except InfeasibleError as error:
        return Plan(Status.INFEASIBLE if error.proven else Status.UNKNOWN, reason=str(error))


@cache
def warm_up() -> None:
    """Compile every kernel, or load it from the cache."""
    people = (Programmer("a", {"code": Skill()}),)
    tickets = tuple(Ticket(name, (Task(name, 1, (Need("code"),)),)) for name in "12")
    encoding = encode(Problem(Objective(flow=1), people, tickets))
    unproven = first_plan(encoding)._replace(cost=9.0)
    strategies.use_every_kernel(encoding, Run(encoding.model, Options(iterations=1), 0.0, unproven))


def _solve(
    encoding: Encoding,
    options: Options,
    started: float,
    targets: Sequence[TeamTarget],
    known: Mapping[str, Placement] | None,
    on_stage: OnStage | None,
) -> Plan:
    model, problem = encoding.model, encoding.problem
    if reason := _unreachable_deadline(encoding):
        return Plan(Status.INFEASIBLE, reason=reason)
    try:
        first = first_plan(encoding, known)
    except NoCrewError as error:
        reason = f"too few programmers qualify for {encoding.tasks[error.task].id}"
        return Plan(Status.INFEASIBLE, reason=reason)
    closing = CLOSING_SECONDS_PER_TASK * len(model.tasks)
    run = Run(model, options, started, first, closing, _levelling(encoding, targets))
    if on_stage is not None:
        run.on_stage = lambda stage: on_stage(
            stage, encoding.placements(run.best) if run.valid else ()
        )
    with run.stage("first plan"):
        run.prove(unhindered_cost(model) + problem.objective.makespan * crowding(model))
    method = strategies.solve_exactly if options.method is Method.MILP else strategies.improve
    method(encoding, run, targets)
    run.report()
    return replace(_plan(encoding, run), stages=tuple(run.stages))


def _levelling(
    encoding: Encoding, targets: Sequence[TeamTarget]
) -> Callable[[Solution], float] | None:
    if not targets:
        return None
    capacity = new_capacity(encoding, targets, target_horizon(encoding.model, targets))
    return partial(levelling_cost, encoding.model, capacity)


def _unreachable_deadline(encoding: Encoding) -> str | None:
    tasks = encoding.model.tasks
    for number in np.flatnonzero(tasks["soonest_end"] > tasks["deadline"])[:1]:
        soonest, deadline = tasks[["soonest_end", "deadline"]][number].tolist()
        name = encoding.tasks[number].id
        return f"{name} must end by {deadline}, but cannot end before {soonest}"
    return None


def _plan(encoding: Encoding, run: Run) -> Plan:
    if not run.valid:
        limit = _broken_limit(encoding, run)
        if run.impossible:
            return Plan(Status.INFEASIBLE, reason=f"no plan keeps every limit; at best {limit}")
        return Plan(Status.UNKNOWN, reason=f"no valid plan was found in time; at best {limit}")
    placements = encoding.placements(run.best)
    objective = score(encoding.problem, placements).total + run.levelling_of(run.best)
    if run.impossible or run.bound > objective + 1e-5 * (1 + abs(objective)):
        raise RuntimeError(f"the bound {run.bound} contradicts a valid plan of {objective}")
    bound = min(float(run.bound), objective)
    optimal = math.isclose(bound, objective, rel_tol=OPTIMALITY_GAP, abs_tol=1e-8)
    return Plan(Status.OPTIMAL if optimal else Status.FEASIBLE, objective, bound, placements)


def _broken_limit(encoding: Encoding, run: Run) -> str:
    problem = encoding.problem
    for placement in encoding.placements(run.best):
        name, end = placement.id, placement.end
        limits = {
            "its deadline": problem.tasks[name].deadline,
            "its ticket's deadline": problem.ticket_of[name].deadline,
            "the horizon": problem.horizon,
        }
        for person in sorted(placement.people) if end > placement.start else ():
            ends = problem.people[person].available.ends
            limits[f"the end of {person}'s working hours"] = ends[-1] if ends else 0
        for what, limit in limits.items():
            if limit is not None and end > limit:
                return f"{name} ends at {end}, after {what} at {limit}"
    raise RuntimeError("the plan overruns no limit")
