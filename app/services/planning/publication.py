"""The two ends of a run: taking its snapshot, and publishing its plan."""

from dataclasses import asdict, dataclass, replace

from app.domain.grid import UNIT_MINUTES
from app.domain.history import EventKind
from app.live_plan.booking import Decisions
from app.live_plan.cache import LivePlan
from app.live_plan.history import record
from app.live_plan.lock import copy_plan, lock_plan, outdate_cache
from app.live_plan.publishing import Staging
from app.live_plan.replanning import replan
from app.scheduling.dispatch.proposal import Proposal
from app.scheduling.dispatch.snapshot import Snapshot
from app.scheduling.dispatch.verify import verify
from app.scheduling.model.plan import Plan
from app.service import Service
from app.services.planning.nightly import current_attempt, end_run
from app.store.tables.plan_runs import PlanRunRow, RunStatus

FEW_CHANGES = 40
"""So many changed tickets are quickly taken in while the plan is locked."""
MOST_ROUNDS = 8
SHORT_RUN_GAIN_PERCENT = 25
"""By day, a plan that saves no deadline must be this much better, and lose none."""


@dataclass(frozen=True)
class Basis:
    """The plan as it stood when one attempt at a run began."""

    run: PlanRunRow
    snapshot: Snapshot
    min_gain_percent: float


def take_basis(service: Service, run: PlanRunRow) -> Basis:
    live = _up_to_date(service)
    snapshot = Snapshot(live.timetable, live.costs, holds_firm=run.is_short)
    return Basis(run, snapshot, live.roster.policy.min_gain_percent)


def publish(service: Service, basis: Basis, plan: Plan) -> None:
    """Put the plan into effect if it is worth the moves, and end the run either way."""
    why_not = plan.reason or "No plan was found that is better by enough to move anything."
    if plan.tasks and basis.snapshot.is_worth_the_moves(plan.tasks, basis.min_gain_percent):
        why_not = _publish(service, basis, plan)
    if why_not:
        with service.transaction() as context:
            if run := current_attempt(context, basis.run):
                _note(run, basis, plan)
                end_run(context, run, RunStatus.KEPT, why_not)


def _publish(service: Service, basis: Basis, plan: Plan) -> str:
    """Returns why not, if it did not. Each round takes in what changed during the one before."""
    proposal, is_short = Proposal(basis.snapshot, plan.tasks), basis.run.is_short
    cause = f"{'A short run' if is_short else 'The nightly run'} found a better plan."
    decisions = Decisions(cause, proposal.timetable, plan_run_id=basis.run.id)
    with service.transaction(actor="short run" if is_short else "nightly run") as context:
        staging = Staging(context)
        for _ in range(MOST_ROUNDS):
            live = _up_to_date(service)
            decisions = _follow(proposal, live, decisions)
            if not proposal.leads():
                return "The better plan lost its lead to changes that were made during the run."
            saved, sooner = proposal.gains()
            is_far_better = basis.snapshot.is_worth_the_moves(plan.tasks, SHORT_RUN_GAIN_PERCENT)
            if is_short and saved < (0 if is_far_better else 1):
                return "The better plan would have saved no deadline, so nothing was moved."
            if staging.prepare(live, decisions) <= FEW_CHANGES:
                break
        live = lock_plan(context)
        if (run := current_attempt(context, basis.run)) is None:
            return ""
        staging.prepare(live, _follow(proposal, live.fork(), decisions))
        if not proposal.books_everything():
            return "The better plan lost its lead to changes that were made during the run."
        staging.apply(live)
        _note(run, basis, plan)
        after = basis.snapshot.score_of(proposal.timetable, plan.tasks)
        run.objective, run.terms, run.moved_count = after.total, after.terms, staging.moved
        run.tickets_saved, run.waiting_hours_saved = saved, sooner * UNIT_MINUTES / 60
        end_run(context, run, RunStatus.PUBLISHED)
        record(
            context,
            None,
            EventKind.PLAN_PUBLISHED,
            plan_run_id=run.id,
            moved=staging.moved,
            objective_before=basis.snapshot.before.total,
            objective=after.total,
        )
        outdate_cache(context)
    return ""


def _follow(proposal: Proposal, live: LivePlan, earlier: Decisions) -> Decisions:
    result = proposal.follow(live.timetable, live.costs)
    verify(result, live.now)
    overran = {*earlier.overran, *result.overran}
    choices = {**earlier.choices, **result.choices}
    reasons = dict(proposal.handovers())
    return replace(
        earlier, timetable=result.timetable, choices=choices, reasons=reasons, overran=overran
    )


def _up_to_date(service: Service) -> LivePlan:
    with service.transaction() as context:
        replan(context, "Time has passed.")
        return copy_plan(context)


def _note(run: PlanRunRow, basis: Basis, plan: Plan) -> None:
    before = basis.snapshot.before
    run.bound, run.stages = plan.bound, [asdict(stage) for stage in plan.stages]
    run.objective, run.terms, run.moved_count = before.total, before.terms, 0
    run.tickets_saved, run.waiting_hours_saved = 0, 0
