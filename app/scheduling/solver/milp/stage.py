"""The last stage of every run: the flow MILP takes the best plan, and the time that is left."""

from collections.abc import Callable

from app.scheduling.solver.annealing.builder import TooLargeError
from app.scheduling.solver.annealing.run import Limit, Run
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.milp.search import BRANCHED_COLUMNS, FlowSearch, affordable_columns

MAX_COLUMNS = 200_000
"""When the MILP is asked for alone, a problem that needs more is refused."""
TURN = 3.0
"""Seconds of neighbourhoods, after which the search gets three times as long."""

Search = Callable[[Limit], object]


def finish_by_milp(run: Run, dual: Dual, search: Search) -> None:
    """One thread solves the whole MILP if it can. `search` goes on beside it."""
    if run.expired() or run.impossible or (run.counted and run.proven):
        return
    if dual.encoding.preemptive:
        return  # A column cannot pause. The caller comes back with the parts fixed.
    with run.stage("milp"):
        flows = FlowSearch(run, dual)
        if run.proven:
            flows.confirm()
            return

        def lead() -> None:
            run.unless_over(lambda: _solve_whole(run, dual, flows))
            _take_turns(run, flows, search)

        run.beside(lead, lambda: _take_turns(run, flows, search))


def solve_by_milp_alone(run: Run, dual: Dual) -> None:
    """Raises TooLargeError unless the MILP can hold all that could beat the first plan."""
    with run.stage("milp"):
        flows = FlowSearch(run, dual)
        if run.over():
            return
        if not dual.modes.complete or not flows.holds_all(MAX_COLUMNS):
            raise TooLargeError(f"the MILP would need more than {MAX_COLUMNS:,} variables")
        run.unless_over(lambda: _solve_whole(run, dual, flows, MAX_COLUMNS))


def _solve_whole(run: Run, dual: Dual, flows: FlowSearch, columns: int | None = None) -> None:
    """Solve it again for as long as the answer shows how a better one could be had."""
    coarse, branched = True, BRANCHED_COLUMNS
    while not run.over() and flows.can_solve_whole(most := columns or _affordable(run)):
        gap = dual.gap
        best = flows.solve_whole(most, branched, coarse=coarse)
        if best is None or run.over():
            return
        if best.taken["end"].max() == dual.horizon and (wider := dual.widened()) is not None:
            dual, flows = wider, FlowSearch(run, wider)  # It used the free time past the horizon.
        elif coarse and not best.is_plan:
            coarse = False
        elif dual.gap >= gap:
            if branched >= most:
                return
            branched *= 2


def _affordable(run: Run) -> int:
    """Without a valid plan, even a short run that counts its steps may try a small model."""
    most = affordable_columns(run.left())
    return most if run.valid else max(most, 5_000)


def _take_turns(run: Run, flows: FlowSearch, search: Search) -> None:
    if run.counted:
        flows.solve_neighbourhoods(run.left(), run.seed())
    while not run.counted and not run.over():
        flows.solve_neighbourhoods(run.left().within(TURN), run.seed())
        search(run.left().within(3 * TURN))
