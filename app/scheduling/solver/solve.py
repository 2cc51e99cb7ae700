"""The one way to solve a problem, for the command line, the nightly run and the replay."""

from app.scheduling.model.plan import Plan, Status
from app.scheduling.model.problem import Problem
from app.scheduling.model.ticket_curves import with_curves
from app.scheduling.model.validate import validate
from app.scheduling.solver.budget import Budget
from app.scheduling.solver.infeasibility import InfeasibleError
from app.scheduling.solver.options import Method, Options
from app.scheduling.solver.solve_state import SolveState
from app.scheduling.solver.stages import stages_for
from app.scheduling.solver.warm_up import warm_up

CLOSING_SECONDS_PER_TASK = 2e-4
"""So much is kept back from the time limit, to check and score the last plan."""
COMPILING_SECONDS = 5.0
"""Loading cached kernels is much quicker than this, and compiling them much slower."""


def solve(problem: Problem, options: Options) -> Plan:
    """Return the best valid plan that is found, with a proven bound.

    Raises InvalidProblemError if the problem makes no sense.
    """
    budget = Budget(options)
    validate(problem)
    if not problem.tasks:
        return Plan(Status.OPTIMAL, 0.0, 0.0)
    if options.method is not Method.GENETIC:
        _load_kernels(budget)
    budget.keep_back(min(CLOSING_SECONDS_PER_TASK * len(problem.tasks), options.time_limit / 4))
    state = SolveState(with_curves(problem), budget)
    try:
        state.prepare()
        for stage in stages_for(state):
            budget.begin_stage(stage.name, stage.until)
            if stage.run(state, budget.left().part(stage.share)):
                state.record(stage.name)
        return state.plan()
    except InfeasibleError as error:
        return state.plan_despite(error)


def _load_kernels(budget: Budget) -> None:
    """Load the kernels. If they have to be compiled, that does not count against the limit."""
    before = budget.seconds
    warm_up()
    waited = budget.seconds - before
    if waited > COMPILING_SECONDS:
        budget.excuse(waited)
