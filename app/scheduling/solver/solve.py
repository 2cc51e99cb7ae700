"""The one way to solve a problem, for the command line, the nightly run and the simulator.

1. The core search solves a relaxation, which gives the bound and a first order and crews.
2. If that hid something that matters, it runs again with those choices fixed or priced.
3. Each result is scheduled under every rule, then bred and levelled where rules call for it.
4. Any time that is left goes to searching on.

Only plans that pass the checker compete, and the announced plan is one of them.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace

from app.scheduling.crew_quality import lift_to_floor
from app.scheduling.model.check import check
from app.scheduling.model.load import squared_deviation
from app.scheduling.model.plan import Crew, Placement, Plan, Stage, Status
from app.scheduling.model.problem import Problem, Resource, Team
from app.scheduling.model.ticket_curves import with_curves
from app.scheduling.model.validate import validate
from app.scheduling.solver.budget import Budget
from app.scheduling.solver.core import COMPILING_SECONDS, solve_core, warm_up
from app.scheduling.solver.generation.fitness import Placed
from app.scheduling.solver.generation.serial import (
    ActivityList,
    activity_list_of,
    expedited,
    generate_schedule,
)
from app.scheduling.solver.genetic.evolution import evolve
from app.scheduling.solver.incumbent import Incumbent
from app.scheduling.solver.infeasibility import (
    InfeasibleError,
    crews_for_floors,
    rule_out_infeasibility,
)
from app.scheduling.solver.levelling.load_profile import has_targets
from app.scheduling.solver.levelling.reserve_penalty import reserve_penalties, with_prices
from app.scheduling.solver.levelling.shifts import level_by_shifts
from app.scheduling.solver.levelling.stages import level_in_stages
from app.scheduling.solver.options import Method, Options, Progress
from app.scheduling.solver.reduction import (
    continuing,
    entangled,
    forced_placements,
    has_side_rules,
    is_anchored,
    is_core,
    reduce,
)
from app.scheduling.solver.separation import separated_crews
from app.scheduling.solver.targets import with_targets

SMALL = 200
"""Up to this many tasks, the methods that replan everything in Python repay their time."""
LAST_SHARE = 0.03
"""So small a part of the time limit is not worth a further method."""
CLOSING_SECONDS_PER_TASK = 2e-4
"""Kept back from the time limit, to generate, check and score the last plan."""


def solve(problem: Problem, options: Options) -> Plan:
    """The best valid plan found. Raises InvalidProblemError if the problem makes no sense."""
    budget = Budget(options)
    validate(problem)
    if not problem.tasks:
        return Plan(Status.OPTIMAL, 0.0, 0.0)
    problem = with_curves(problem)
    if options.method is not Method.GENETIC and is_core(problem):
        plan = solve_core(problem, budget.share(1.0))
        if plan.tasks:
            check(problem, plan.tasks)
        return plan
    budget.keep_back(min(CLOSING_SECONDS_PER_TASK * len(problem.tasks), options.time_limit / 4))
    try:
        rule_out_infeasibility(problem)
        for ticket in problem.tickets:
            separated_crews(ticket, problem.people)
        return _Run(problem, budget, crews_for_floors(problem)).solve()
    except InfeasibleError as error:
        announced = Incumbent(problem)
        if announced.is_valid:
            return announced.plan(bound=None)
        return Plan(Status.INFEASIBLE if error.proven else Status.UNKNOWN, reason=str(error))


class _Run:
    def __init__(self, problem: Problem, budget: Budget, best_crews: Mapping[str, Crew]) -> None:
        self._problem, self._budget, self._best_crews = problem, budget, best_crews
        self._incumbent = Incumbent(problem)
        self._is_small = len(problem.tasks) <= SMALL
        self._bound: float | None = None
        self._stages: list[Stage] = []
        self._followed: Sequence[Placement] | None = None

    def solve(self) -> Plan:
        options = self._budget.options
        if options.method is Method.GENETIC:
            self._breed(restarts=12)
        else:
            self._search()
        if has_targets(self._problem) and self._incumbent.is_valid and not self._is_over():
            self._level()
        if options.method is Method.AUTO and options.iterations is None:
            self._use_the_rest()
        return replace(self._incumbent.plan(self._bound), stages=tuple(self._stages))

    def _search(self) -> None:
        problem, before = self._problem, self._budget.seconds
        warm_up()
        if (waited := self._budget.seconds - before) > COMPILING_SECONDS:
            self._budget.excuse(waited)
        forced = forced_placements(problem)
        if forced is not None and not has_side_rules(problem):
            self._relax(forced, share=1.0)
            return
        targets = [target for team in problem.teams for target in team.targets]
        has_ceilings = has_targets(problem) and any(target.ceiling for target in targets)
        hides_much = has_ceilings or bool(self._best_crews) or bool(entangled(problem))
        core_share = self._core_share()
        if hides_much or forced is None:
            part_days = any(task.daily_limit is not None for task in problem.tasks.values())
            self._relax(forced, share=0.7 * core_share if part_days and not hides_much else 0.3)
            if not self._is_over():
                self._guide(core_share)
        else:
            self._relax(forced, core_share)
        if (self._is_small or not self._incumbent.is_valid) and not self._is_over():
            self._breed(restarts=0 if self._incumbent.is_valid else 12)

    def _core_share(self) -> float:
        """The part of the time that is not kept for breeding and levelling."""
        problem = self._problem
        if not has_targets(problem):
            return 0.8 if self._is_small else 0.97
        owners: list[Team | Resource] = [*problem.teams, *problem.resources.values()]
        only_ceilings = all(target.ceiling for owner in owners for target in owner.targets)
        return 0.92 if only_ceilings and not self._is_small else 0.75

    def _relax(self, forced: Placed | None, share: float) -> None:
        problem, fixed = self._problem, forced or {}
        reduction = reduce(problem, fixed, {})
        relaxed, targets = with_targets(problem, fixed, reduction.problem)
        exact = forced is not None and not has_side_rules(problem)

        def figures(reached: Progress | Stage) -> tuple[float | None, float | None]:
            own = _shifted(reached.objective, reduction.offset)
            bound = _shifted(reached.bound, reduction.offset)
            return own if exact else self._incumbent.objective, bound

        def report(progress: Progress) -> None:
            self._budget.report(progress.stage, *figures(progress))

        def end_stage(stage: Stage, tasks: Sequence[Placement]) -> None:
            objective, self._bound = figures(stage)
            if exact:
                self._stages.append(replace(stage, objective=objective, bound=self._bound))
            else:
                self._end_stage(stage.name, tasks, fixed, as_timed=bool(targets))

        options = replace(self._budget.share(share), on_progress=report)
        plan = solve_core(relaxed, options, targets, on_stage=end_stage)
        if plan.status is Status.INFEASIBLE:
            raise InfeasibleError(plan.reason or "the hard limits cannot all be met")
        self._bound = _shifted(plan.bound, reduction.offset)
        self._follow(plan.tasks, fixed, as_timed=bool(targets))
        self._record(self._stages.pop().name if self._stages else "schedule generation")

    def _guide(self, share: float) -> None:
        """Search on from the best plan, with what the relaxation ignored now fixed or priced."""
        problem, best = self._problem, self._incumbent.best
        fixed = {name: best[name] for name in best if is_anchored(problem.tasks[name])}
        crews = {name: best[name].crew for name in self._best_crews if name in best}
        guide = self._priced(reduce(continuing(problem, best), fixed, crews).problem)

        def end_stage(stage: Stage, tasks: Sequence[Placement]) -> None:
            self._end_stage(f"further {stage.name}", tasks, fixed, as_timed=True)

        options = replace(self._budget.share(share), on_progress=lambda progress: None)
        plan = solve_core(guide, options, known=best, on_stage=end_stage)
        if plan.tasks:
            self._follow(plan.tasks, fixed, as_timed=True)
            self._record(self._stages.pop().name)

    def _end_stage(
        self, name: str, tasks: Sequence[Placement], fixed: Placed, *, as_timed: bool
    ) -> None:
        """A large plan takes long to follow, so that is done only after the stages that search."""
        if tasks and (self._is_small or name.endswith("search")):
            self._follow(tasks, fixed, as_timed=as_timed)
        self._record(name)

    def _follow(self, tasks: Sequence[Placement], fixed: Placed, *, as_timed: bool) -> None:
        """Offer the schedule that follows a plan of a reduced problem, and if asked, that plan."""
        if tasks == self._followed:
            return
        problem, self._followed = self._problem, tasks
        placed = {at.id: at for at in tasks} | dict(fixed)
        if tasks and as_timed:
            self._enter("schedule generation", placed)
        activities = activity_list_of(problem, placed.values())
        chosen = {**self._best_crews, **activities.crews}
        for ticket in problem.tickets:
            if ticket.min_quality is not None:
                chosen |= lift_to_floor(ticket, chosen, self._best_crews, problem.people)
        activities = ActivityList(activities.order, chosen)
        self._enter("schedule generation", generated := generate_schedule(problem, activities))
        if (sooner := expedited(problem, activities, generated)) is not None:
            self._enter("schedule generation", generate_schedule(problem, sooner))

    def _use_the_rest(self) -> None:
        """Only a proof ends a run early, although its methods may have come to rest."""
        if self._has_time():
            self._guide(0.95)
        if self._has_time():
            self._breed(restarts=sys.maxsize, share=1.0)

    def _has_time(self) -> bool:
        left = self._budget.share(1.0).time_limit
        return left > LAST_SHARE * self._budget.options.time_limit and not self._is_over()

    def _breed(self, restarts: int, share: float | None = None) -> None:
        problem = self._priced(self._problem)
        seeds = [activity_list_of(problem, placed.values()) for placed in self._incumbent.entries]
        options = self._budget.share(share or (0.5 if has_targets(problem) else 0.97))
        budget = Budget(replace(options, on_progress=self._pass_on))
        self._enter("genetic", evolve(problem, self._best_crews, budget, seeds, restarts))
        self._record("genetic")

    def _level(self) -> None:
        problem, starts = self._priced(self._problem), [self._incumbent.best]
        if not squared_deviation(problem, list(starts[0].values())):
            return
        if self._is_small:
            staged = level_in_stages(problem, starts[0], Budget(self._budget.share(0.4)))
            starts += [staged.placed] if staged.placed else []
        for left, placed in reversed(list(enumerate(starts, start=1))):
            budget = Budget(self._budget.share(0.9 / left))
            self._enter("levelling", level_by_shifts(problem, placed, budget))
        self._record("levelling")

    def _priced(self, problem: Problem) -> Problem:
        """Every search pays for using the reserve, or it would cut the reserve into slivers."""
        if not (best := self._incumbent.best.values()):
            return problem
        span = min(p.start for p in best), max(p.end for p in best)
        return with_prices(problem, reserve_penalties(self._problem, span))

    def _enter(self, stage: str, placed: Placed) -> None:
        self._incumbent.enter(placed)
        self._budget.report(stage, self._incumbent.objective, self._bound)

    def _record(self, name: str) -> None:
        """End a stage, which has had all the time since the one before."""
        seconds = self._budget.seconds - sum(stage.seconds for stage in self._stages)
        objective, bound = self._incumbent.objective, self._bound
        if objective is not None and bound is not None:
            bound = min(bound, objective)
        self._stages.append(Stage(name, max(0.0, seconds), objective, bound))

    def _pass_on(self, progress: Progress) -> None:
        self._budget.report(progress.stage, progress.objective, self._bound)

    def _is_over(self) -> bool:
        return (
            self._budget.spent or not self._incumbent.best or self._incumbent.reaches(self._bound)
        )


def _shifted(value: float | None, offset: float) -> float | None:
    return None if value is None else value + offset
