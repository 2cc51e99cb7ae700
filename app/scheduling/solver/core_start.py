"""Starting the search on a core problem, and saying which hard limit its best plan breaks."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem
from app.scheduling.solver.annealing.encoding import Encoding, encode
from app.scheduling.solver.annealing.searcher import NoCrewError
from app.scheduling.solver.annealing.starts import first_plan
from app.scheduling.solver.budget import Budget
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.infeasibility import InfeasibleError
from app.scheduling.solver.lagrangian.capacity import TeamTarget
from app.scheduling.solver.lagrangian.simple import crowding, unhindered_cost


def start_core_search(
    problem: Problem,
    budget: Budget,
    targets: Sequence[TeamTarget] = (),
    known: Mapping[str, Placement] | None = None,
) -> CoreSearch:
    """Encode a core problem, and give it a first plan and the bound that takes no search.

    The `targets` stand for the problem's own, and the first plan may follow a `known` one.
    Raises InfeasibleError or TooLargeError.
    """
    encoding = encode(problem)
    _require_reachable_deadlines(encoding)
    try:
        first = first_plan(encoding, known)
    except NoCrewError as error:
        name = encoding.tasks[error.task].id
        raise InfeasibleError(f"too few programmers qualify for {name}") from None
    core, model = CoreSearch(encoding, budget, first, targets), encoding.model
    core.prove(unhindered_cost(model) + problem.objective.makespan * crowding(model))
    return core


def broken_limit(core: CoreSearch) -> str:
    """Name a hard limit that the best solution breaks. It must break one."""
    problem = core.encoding.problem
    for placement in core.encoding.placements(core.best):
        name, end = placement.id, placement.end
        limits = {
            "its deadline": problem.tasks[name].deadline,
            "its ticket's deadline": problem.ticket_of[name].deadline,
            "the horizon": problem.horizon,
        }
        if end > placement.start:
            for person in sorted(placement.people):
                ends = problem.people[person].available.ends
                limits[f"the end of {person}'s working hours"] = ends[-1] if ends else 0
        for what, limit in limits.items():
            if limit is not None and end > limit:
                return f"{name} ends at {end}, after {what} at {limit}"
    raise RuntimeError("the plan overruns no limit")


def _require_reachable_deadlines(encoding: Encoding) -> None:
    tasks = encoding.model.tasks
    unreachable = np.flatnonzero(tasks["soonest_end"] > tasks["deadline"])
    if len(unreachable):
        soonest, deadline = tasks[["soonest_end", "deadline"]][unreachable[0]].tolist()
        name = encoding.tasks[unreachable[0]].id
        raise InfeasibleError(f"{name} must end by {deadline}, but cannot end before {soonest}")
