"""This module holds the state that the stages of one solve share.

That is the best plan, the bound, and the core search in hand.

The core search works on a reduced problem. Its plans are scheduled again under every rule, and only
those that pass the checker compete. The announced plan is one of them.
"""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from app.scheduling.crew_quality import lift_to_floor
from app.scheduling.model.load import squared_deviation
from app.scheduling.model.plan import Crew, Placement, Plan, Stage, Status
from app.scheduling.model.problem import Problem
from app.scheduling.solver.annealing.builder import TooLargeError
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.budget import Budget, Limit, Meter, Standing
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.core_start import broken_limit, start_core_search
from app.scheduling.solver.generation.fitness import Placed
from app.scheduling.solver.generation.serial import (
    ActivityList,
    activity_list_of,
    expedited,
    generate_schedule,
)
from app.scheduling.solver.genetic.evolution import RESTARTS, evolve
from app.scheduling.solver.incumbent import Incumbent
from app.scheduling.solver.infeasibility import (
    InfeasibleError,
    crews_for_floors,
    rule_out_infeasibility,
)
from app.scheduling.solver.levelling.load_profile import has_targets, targets_of
from app.scheduling.solver.levelling.reserve_penalty import reserve_penalties, with_prices
from app.scheduling.solver.levelling.shifts import level_by_shifts
from app.scheduling.solver.levelling.stages import level_in_stages
from app.scheduling.solver.options import Method
from app.scheduling.solver.reduction import (
    continuing,
    entangled,
    forced_placements,
    has_side_rules,
    is_anchored,
    reduce,
)
from app.scheduling.solver.separation import separated_crews
from app.scheduling.solver.targets import with_targets

SMALL = 200
"""Up to this many tasks, the methods that replan everything in Python repay their time."""
LAST_SHARE = 0.03
"""So small a part of the time limit is not worth a further search."""

CoreMethod = Callable[[CoreSearch, Limit], bool]
"""Works on a core problem within the limit. Returns False if there was nothing to do."""


@dataclass
class _OpenSearch:
    """A core search, and how its figures and plans carry over to the whole problem."""

    core: CoreSearch
    fixed: Placed
    """The tasks that it does not place."""
    offset: float | None
    """Its bound plus this holds for the whole problem. None if it is no relaxation."""
    collected: Solution | None = None


class SolveState:
    """This holds one solve's state. Each method that takes a `Limit` is a stage.

    A stage returns False if it had nothing to do, and is then left out of the record.
    """

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self.is_small = len(problem.tasks) <= SMALL
        self.forced: Placed | None = None
        """Where running and timed work stands in some best plan, if that takes no search."""
        self.relaxation_is_exact = self.relaxation_hides_much = False
        self._incumbent = Incumbent(problem)
        self._best_crews: Mapping[str, Crew] = {}
        self._search: _OpenSearch | None = None
        self._bound: float | None = None
        self._bred_objective: float | None = None
        self._why_no_plan: str | None = None
        self._stages: list[Stage] = []
        budget.standing = self._standing

    def prepare(self) -> None:
        """Look for obstacles that take no search, and see how much a core problem would lose."""
        problem = self.problem
        rule_out_infeasibility(problem)
        for ticket in problem.tickets:
            separated_crews(ticket, problem.people)
        self._best_crews = crews_for_floors(problem)
        self.forced = forced_placements(problem)
        self.relaxation_is_exact = self.forced is not None and not has_side_rules(problem)
        has_ceilings = has_targets(problem) and any(each.ceiling for each in targets_of(problem))
        self.relaxation_hides_much = bool(has_ceilings or self._best_crews or entangled(problem))

    def start_relaxed(self, limit: Limit) -> bool:
        """Start a core search whose bound holds for the whole problem."""
        fixed = self.forced or {}
        reduction = reduce(self.problem, fixed, {})
        relaxed, targets = with_targets(self.problem, fixed, reduction.problem)
        try:
            core = start_core_search(relaxed, self.budget, targets)
        except TooLargeError as error:
            self._why_no_plan = str(error)
            self._generate_from((), fixed)
        else:
            self._search = _OpenSearch(core, fixed, reduction.offset)
            if self.is_small and not self.relaxation_is_exact:
                self._collect(self._search)
        return True

    def start_further(self, limit: Limit) -> bool:
        """Start a core search from the best plan, with what a relaxation hides fixed or priced."""
        self._close_search()
        if self._is_over() or limit.seconds < LAST_SHARE * self.budget.options.time_limit:
            return False
        problem, best = self.problem, self._incumbent.best
        fixed = {name: best[name] for name in best if is_anchored(problem.tasks[name])}
        crews = {name: best[name].crew for name in self._best_crews if name in best}
        guide = self._priced(reduce(continuing(problem, best), fixed, crews).problem)
        try:
            core = start_core_search(guide, self.budget, known=best)
        except (InfeasibleError, TooLargeError):
            return False
        self._search = _OpenSearch(core, fixed, offset=None)
        return True

    def run_on_core(self, limit: Limit, method: CoreMethod) -> bool:
        """Let a method work on the core search in hand, if there is one."""
        search = self._search
        if search is None or search.core.expired():
            return False
        try:
            worked = method(search.core, limit)
        except TooLargeError as error:
            if self.relaxation_is_exact and not search.fixed:
                raise InfeasibleError(str(error), proven=False) from None
            self._close_search()
            return False
        # A large plan takes long to schedule again, so that waits for the end of its search.
        if worked and self.is_small and not self.relaxation_is_exact:
            self._collect(search)
        return worked

    def breed(self, limit: Limit) -> bool:
        """Run the genetic algorithm if it was asked for, or is likely to gain or to be needed."""
        self._close_search()
        if self.budget.options.method is Method.GENETIC:
            self._evolve(limit, RESTARTS)
        elif self._is_over() or (self._incumbent.is_valid and not self.is_small):
            return False
        else:
            self._evolve(limit, 0 if self._incumbent.is_valid else RESTARTS)
        return True

    def breed_on(self, limit: Limit) -> bool:
        """Give the genetic algorithm all the time that is left."""
        self._close_search()
        if self._is_over() or limit.seconds < LAST_SHARE * self.budget.options.time_limit:
            return False
        self._evolve(limit, restarts=sys.maxsize)
        return True

    def level(self, limit: Limit) -> bool:
        """Bring the best plan nearer to the target loads: afresh if it is small, and by shifts."""
        self._close_search()
        if self._is_over() or not self._incumbent.is_valid:
            return False
        problem, budget, starts = self._priced(self.problem), self.budget, [self._incumbent.best]
        if not squared_deviation(problem, list(starts[0].values())):
            return False

        def meter(share: float) -> Meter:
            return Meter(budget, Limit(share * budget.left().seconds, limit.steps))

        if self.is_small:
            staged = level_in_stages(problem, starts[0], meter(0.4))
            if staged.placed:
                starts.append(staged.placed)
        while starts:
            share = 0.9 / len(starts)
            self._incumbent.enter(level_by_shifts(problem, starts.pop(), meter(share)))
        return True

    def record(self, name: str) -> None:
        """Note that a stage has ended. It has had all the time since the one before."""
        self.budget.report()
        seconds = self.budget.seconds - sum(stage.seconds for stage in self._stages)
        self._stages.append(Stage(name, max(0.0, seconds), *self._standing()))

    def plan(self) -> Plan:
        """End the solve, and return its best plan with the record of its stages."""
        self._close_search()
        plan = self._incumbent.plan(self._bound)
        if not plan.tasks and self._why_no_plan:
            plan = replace(plan, reason=self._why_no_plan)
        return replace(plan, stages=tuple(self._stages))

    def plan_despite(self, error: InfeasibleError) -> Plan:
        """Return the announced plan if it is valid after all, or else say what is in the way."""
        announced = Incumbent(self.problem)
        if announced.is_valid and self.budget.options.method is not Method.MILP:
            return announced.plan(bound=None)
        status = Status.INFEASIBLE if error.proven else Status.UNKNOWN
        return Plan(status, reason=str(error), stages=tuple(self._stages))

    def _standing(self) -> Standing:
        """Return the best objective and bound, those of the search in hand included."""
        objectives, bound = [self._incumbent.objective, self._bred_objective], self._bound
        search = self._search
        if search is not None and search.offset is not None:
            best, bound = search.core.best, search.core.bound + search.offset
            if self.relaxation_is_exact and not best.overrun:
                objectives.append(best.cost + search.offset)
        objective = min((each for each in objectives if each is not None), default=None)
        if objective is not None and bound is not None:
            bound = min(bound, objective)
        return objective, bound

    def _close_search(self) -> None:
        """Take over the plan and the bound of the search in hand, and end it."""
        search, self._search = self._search, None
        if search is None:
            return
        core = search.core
        core.close()
        if search.offset is not None:
            self._bound = _checked_bound(core) + search.offset
            if self.relaxation_is_exact and not core.valid:
                self._why_no_plan = f"no valid plan was found in time; at best {broken_limit(core)}"
        self._collect(search)
        if self._stages:
            objective, bound = self._standing()
            self._stages[-1] = replace(self._stages[-1], objective=objective, bound=bound)

    def _collect(self, search: _OpenSearch) -> None:
        """Enter the search's best plan as it is timed, and as it is scheduled under every rule."""
        core, best = search.core, search.core.best
        if best is search.collected:
            return
        search.collected = best
        if best.overrun:
            if search.offset is not None:
                self._generate_from((), search.fixed)
            return
        tasks = core.encoding.placements(best)
        is_valid = self._incumbent.enter({at.id: at for at in tasks} | dict(search.fixed))
        if not (is_valid and self.relaxation_is_exact):
            self._generate_from(tasks, search.fixed)

    def _generate_from(self, tasks: Sequence[Placement], fixed: Placed) -> None:
        """Enter the schedule that follows the order and the crews of a reduced problem's plan."""
        problem = self.problem
        placed = {at.id: at for at in tasks} | dict(fixed)
        activities = activity_list_of(problem, placed.values())
        crews = {**self._best_crews, **activities.crews}
        for ticket in problem.tickets:
            if ticket.min_quality is not None:
                crews |= lift_to_floor(ticket, crews, self._best_crews, problem.people)
        activities = ActivityList(activities.order, crews)
        generated = generate_schedule(problem, activities)
        self._incumbent.enter(generated)
        sooner = expedited(problem, activities, generated)
        if sooner is not None:
            self._incumbent.enter(generate_schedule(problem, sooner))

    def _evolve(self, limit: Limit, restarts: int) -> None:
        problem = self._priced(self.problem)
        seeds = [activity_list_of(problem, placed.values()) for placed in self._incumbent.entries]
        # Counted steps are granted in full, since each stage has its own.
        meter = Meter(self.budget, Limit(limit.seconds, self.budget.left().steps))

        def note(objective: float) -> None:
            self._bred_objective = objective

        self._incumbent.enter(evolve(problem, self._best_crews, meter, seeds, restarts, note))
        self._bred_objective = None

    def _priced(self, problem: Problem) -> Problem:
        """Make every search pay for using the reserve, or it would cut that into slivers."""
        best = self._incumbent.best.values()
        if not best:
            return problem
        span = min(at.start for at in best), max(at.end for at in best)
        return with_prices(problem, reserve_penalties(self.problem, span))

    def _is_over(self) -> bool:
        incumbent = self._incumbent
        return self.budget.expired() or not incumbent.best or incumbent.reaches(self._bound)


def _checked_bound(core: CoreSearch) -> float:
    """Return a relaxation's bound, or raise InfeasibleError if it proves that there is no plan."""
    if core.impossible and not core.valid:
        raise InfeasibleError(f"no plan keeps every limit; at best {broken_limit(core)}")
    objective = core.best.cost if core.valid else math.inf
    if core.impossible or core.bound > objective + 1e-5 * (1 + abs(objective)):
        raise RuntimeError(f"the bound {core.bound} contradicts a valid plan of {objective}")
    return float(min(core.bound, objective))
