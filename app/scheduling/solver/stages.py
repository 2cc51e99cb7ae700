"""The list of stages that a solve goes through, and how its time is shared between them.

1. The core search solves a relaxation of the problem, which gives the bound and a first plan.
2. If the relaxation hid something that matters, the search runs again with that fixed or priced.
3. The genetic algorithm and levelling improve the plan under every rule, where rules call for it.
4. Any time that is left goes to searching on, since only a proof ends a solve early.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from app.scheduling.model.problem import Problem
from app.scheduling.model.ticket_curves import curves_of
from app.scheduling.solver import sequencing, waiting
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.levelling.load_profile import has_targets, targets_of
from app.scheduling.solver.milp import stage as milp
from app.scheduling.solver.options import Method
from app.scheduling.solver.solve_state import CoreMethod, SolveState

LEAST_STEPS_FOR_A_BOUND = 500
"""With fewer counted steps for each task, all of them go to the search."""


@dataclass(frozen=True, slots=True)
class Step:
    """One entry of the list: a stage that may yet find that it has nothing to do."""

    name: str
    run: Callable[[SolveState, Limit], bool]
    """Does the work within the limit. Returns False if there was none."""
    until: float
    """The part of the whole time limit by which it has ended."""
    share: float = 1.0
    """Its limit, as a part of what is left until then."""


def stages_for(state: SolveState) -> list[Step]:
    """Return the stages for this problem and these options, in order."""
    options, levels = state.budget.options, has_targets(state.problem)
    breeding = Step("genetic", SolveState.breed, until=1.0, share=0.5 if levels else 0.97)
    searched = _end_of_search(state)
    if options.method is Method.GENETIC:
        steps = [breeding]
    elif state.relaxation_is_exact:
        return _relaxed_search(state, until=1.0)
    elif state.relaxation_hides_much:
        steps = [*_relaxed_search(state, 0.3), *_further_search(state, searched), breeding]
    elif state.forced is None:
        steps = [*_relaxed_search(state, 0.7 * searched), *_further_search(state, searched)]
        steps.append(breeding)
    else:
        steps = [*_relaxed_search(state, searched), breeding]
    if levels:
        steps.append(Step("levelling", SolveState.level, until=1.0))
    if options.method is Method.AUTO and options.iterations is None:
        steps += [*_further_search(state, 0.99), Step("genetic", SolveState.breed_on, until=1.0)]
    return steps


def _core_methods(state: SolveState) -> list[tuple[str, CoreMethod, float]]:
    """Return the name, method and share of each stage of a core search. The objective decides."""
    problem, options = state.problem, state.budget.options
    if options.method is Method.MILP:
        return [("relaxation", milp.relax_for_milp, 1.0), ("milp", milp.solve_alone, 1.0)]
    if _prices_time(problem):
        least = LEAST_STEPS_FOR_A_BOUND * len(problem.tasks)
        if not options.proves or (options.iterations is not None and options.iterations < least):
            return [("search", waiting.search_unguided, 1.0)]
        return [
            ("search", waiting.descend, 0.04),
            ("relaxation", waiting.relax, 0.3),
            ("guided search", waiting.refine_and_search, 0.92),
            ("milp", partial(milp.finish, search=waiting.search), 1.0),
        ]
    if problem.objective.makespan:
        return [
            ("staffing milp", sequencing.bound_by_staffing, 0.04),
            ("search", partial(sequencing.on_all_threads, search=sequencing.shorten), 1.0),
            ("milp", partial(milp.finish_if_timed, search=sequencing.shorten), 1.0),
        ]
    return [
        ("staffing milp", sequencing.staff_and_sequence, 1.0),
        ("search", partial(sequencing.on_all_threads, search=sequencing.restaff), 1.0),
        ("milp", partial(milp.finish_if_timed, search=sequencing.restaff), 1.0),
    ]


def _relaxed_search(state: SolveState, until: float) -> list[Step]:
    return [Step("first plan", SolveState.start_relaxed, until), *_core_steps(state, "", until)]


def _further_search(state: SolveState, until: float) -> list[Step]:
    start = Step("further first plan", SolveState.start_further, until)
    return [start, *_core_steps(state, "further ", until)]


def _core_steps(state: SolveState, prefix: str, until: float) -> list[Step]:
    return [
        Step(prefix + name, partial(SolveState.run_on_core, method=method), until, share)
        for name, method, share in _core_methods(state)
    ]


def _end_of_search(state: SolveState) -> float:
    """Return the part of the time that is not kept for the genetic algorithm and levelling."""
    if not has_targets(state.problem):
        return 0.8 if state.is_small else 0.97
    only_ceilings = all(target.ceiling for target in targets_of(state.problem))
    return 0.94 if only_ceilings and not state.is_small else 0.8


def _prices_time(problem: Problem) -> bool:
    """Tell whether it costs anything to start or end some ticket later."""
    curves = curves_of(problem)
    prices_delay = problem.objective.delay and any(t.announced for t in problem.tasks.values())
    return bool(prices_delay or curves.by_first_task) or any(
        curve.waiting_price or curve.tardiness_price or curve.penalty_price or curve.breach_price
        for curve in curves.by_ticket.values()
    )
