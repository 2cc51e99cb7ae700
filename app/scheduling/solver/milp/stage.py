"""The stages of the flow MILP: the end of every core search, or the only method if asked for.

Each stage returns False if it had nothing to do.
"""

from collections.abc import Callable

from app.scheduling.solver.annealing.builder import TooLargeError
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.milp.search import BRANCHED_COLUMNS, FlowSearch, affordable_columns

MAX_COLUMNS = 200_000
"""When the MILP is asked for alone, a problem that needs more is refused."""
TURN = 3.0
"""Seconds of neighbourhoods, after which the search gets three times as long."""

Search = Callable[[CoreSearch, Limit], None]


def finish(core: CoreSearch, limit: Limit, search: Search) -> bool:
    """Solve the whole MILP on one thread, if it can help. Parts of it and `search` take turns."""
    dual = core.dual
    if dual is None or core.impossible or (core.counted and core.proven):
        return False
    if core.encoding.preemptive:
        return False  # A column cannot pause. A further search comes back with the parts fixed.
    flows = FlowSearch(core, dual)
    if core.proven:
        flows.confirm()
        return True

    def lead() -> None:
        core.unless_over(lambda: _solve_whole(core, dual, flows))
        _take_turns(core, flows, search)

    core.beside(lead, lambda: _take_turns(core, flows, search))
    return True


def finish_if_timed(core: CoreSearch, limit: Limit, search: Search) -> bool:
    """Do as `finish`, after stages that built no dual. A counted solve needs only a valid plan."""
    if core.over() or (core.counted and core.valid):
        return False
    core.dual = Dual(core)
    core.dual.list_columns()
    return finish(core, limit, search)


def relax_for_milp(core: CoreSearch, limit: Limit) -> bool:
    """Find the multipliers by which the MILP's columns are chosen, with no search beside."""
    if core.over():
        return False
    core.dual = Dual(core)
    core.dual.ascend(limit.part(0.1).at_most(300))
    core.dual.refine(core.budget.left().part(0.2).at_most(100))
    return True


def solve_alone(core: CoreSearch, limit: Limit) -> bool:
    """Solve the whole MILP. Raises TooLargeError unless it can hold every useful column."""
    dual = core.dual
    if dual is None or core.encoding.preemptive:
        return False
    flows = FlowSearch(core, dual)
    if core.over():
        return True
    if not dual.modes.complete or not flows.holds_all(MAX_COLUMNS):
        raise TooLargeError(f"the MILP would need more than {MAX_COLUMNS:,} variables")
    core.unless_over(lambda: _solve_whole(core, dual, flows, MAX_COLUMNS))
    return True


def _solve_whole(
    core: CoreSearch, dual: Dual, flows: FlowSearch, columns: int | None = None
) -> None:
    """Solve the whole MILP, and again for as long as its answer shows how to get a better one."""
    coarse, branched = True, BRANCHED_COLUMNS
    while not core.over():
        most, gap = columns or _affordable(core), dual.gap
        if not flows.can_solve_whole(most):
            return
        best = flows.solve_whole(most, branched, coarse=coarse)
        if best is None or core.over():
            return
        if best.taken["end"].max() == dual.horizon and (wider := dual.widened()) is not None:
            dual, flows = wider, FlowSearch(core, wider)  # It used the free time past the horizon.
        elif coarse and not best.is_plan:
            coarse = False
        elif dual.gap >= gap:
            if branched >= most:
                return
            branched *= 2


def _affordable(core: CoreSearch) -> int:
    """Return how many columns to try.

    Without a valid plan, even a short solve gets a small model.
    """
    most = affordable_columns(core.budget.left())
    return most if core.valid else max(most, 5_000)


def _take_turns(core: CoreSearch, flows: FlowSearch, search: Search) -> None:
    if core.counted:
        flows.solve_neighbourhoods(core.budget.left(), core.seed())
    while not core.counted and not core.over():
        flows.solve_neighbourhoods(core.budget.left().within(TURN), core.seed())
        search(core, core.budget.left().within(3 * TURN))
