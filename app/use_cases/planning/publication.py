"""This module holds the two ends of a run: taking its snapshot, and publishing its plan."""

from dataclasses import asdict, dataclass, replace

from app.context import Context
from app.domain.grid import UNIT_MINUTES
from app.domain.history import EventKind
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import copy_plan, lock_plan, outdate_cache
from app.live_plan.saving.booking import Decisions
from app.live_plan.saving.history import record
from app.live_plan.saving.publishing import Staging
from app.live_plan.saving.replanning import replan
from app.scheduling.dispatch.proposal import Gains, Proposal, Refusal
from app.scheduling.dispatch.snapshot import Snapshot
from app.scheduling.dispatch.verify import verify
from app.scheduling.model.objective import Score
from app.scheduling.model.plan import Plan
from app.service import Service
from app.store.tables.plan_runs import PlanRunRow, RunStatus
from app.use_cases.planning.nightly import current_attempt, end_run

FEW_CHANGES = 40
"""So many changed tickets are quickly taken in while the plan is locked."""
MOST_ROUNDS = 8
"""After so many rounds the lock is taken, however much has changed."""

WHY_KEPT = {
    Refusal.TOO_LITTLE_GAIN: "No plan was found that is better by enough to move anything.",
    Refusal.LOST_ITS_LEAD: "The better plan had lost its lead by the time it could be published.",
    Refusal.MAKES_URGENT_LATE: (
        "After the changes made during the run, its plan would have made a pressing ticket late."
    ),
    Refusal.SAVES_NO_DEADLINE: (
        "The better plan would have saved no deadline, so nothing was moved."
    ),
}


@dataclass(frozen=True)
class Basis:
    """This holds the plan as it stood when one attempt at a run began."""

    run: PlanRunRow
    snapshot: Snapshot
    min_gain_percent: float


def take_basis(service: Service, run: PlanRunRow) -> Basis:
    """Bring the plan up to date, and take the snapshot that this attempt will solve."""
    live = _up_to_date(service)
    snapshot = Snapshot(live.timetable, live.costs, holds_firm=run.is_short)
    return Basis(run, snapshot, live.roster.policy.min_gain_percent)


def publish(service: Service, basis: Basis, plan: Plan) -> None:
    """Put the plan into effect if it passes the test for publishing, and end the run either way."""
    refusal: Refusal | None = Refusal.TOO_LITTLE_GAIN
    if plan.tasks and basis.snapshot.gain_percent(plan.tasks) > basis.min_gain_percent:
        refusal = _try_to_publish(service, basis, plan)
    if refusal is None:
        return
    with service.transaction() as context:
        if run := current_attempt(context, basis.run):
            _note_unchanged(run, basis, plan)
            end_run(context, run, RunStatus.KEPT, plan.reason or WHY_KEPT[refusal])


def _try_to_publish(service: Service, basis: Basis, plan: Plan) -> Refusal | None:
    """Stage the plan without the lock, then apply it under the lock, or return why not.

    Each round takes in what changed during the one before, until little is left for the lock.
    """
    proposal = Proposal(basis.snapshot, plan.tasks)
    actor, cause = "nightly run", "The nightly run found a better plan."
    if basis.run.is_short:
        actor, cause = "short run", "A short run found a better plan."
    decisions = Decisions(cause, proposal.timetable, plan_run_id=basis.run.id)
    with service.transaction(actor=actor) as context:
        staging = Staging(context)
        for _ in range(MOST_ROUNDS):
            live = _up_to_date(service)
            decisions = _follow(proposal, live, decisions)
            if refusal := proposal.refusal(basis.min_gain_percent):
                return refusal
            gains = proposal.gains()
            if staging.prepare(live, decisions) <= FEW_CHANGES:
                break
        live = lock_plan(context)
        run = current_attempt(context, basis.run)
        if run is None:
            return None
        decisions = _follow(proposal, live.fork(), decisions)
        if refusal := proposal.broken_guarantee():
            return refusal
        staging.prepare(live, decisions)
        staging.apply(live)
        outdate_cache(context)
        _note_unchanged(run, basis, plan)
        after = basis.snapshot.score_of(proposal.timetable, plan.tasks)
        _note_published(context, run, basis.snapshot.before, after, gains, staging.moved)
    return None


def _follow(proposal: Proposal, live: LivePlan, earlier: Decisions) -> Decisions:
    """Take the live plan's changes into the proposal, check it, and return what to save."""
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


def _note_unchanged(run: PlanRunRow, basis: Basis, plan: Plan) -> None:
    """Record the solver's work, with the figures of a run that has moved nothing."""
    before = basis.snapshot.before
    run.bound, run.stages = plan.bound, [asdict(stage) for stage in plan.stages]
    run.objective, run.terms, run.moved_count = before.total, before.terms, 0
    run.tickets_saved, run.weight_saved, run.waiting_hours_saved = 0, 0, 0


def _note_published(
    context: Context, run: PlanRunRow, before: Score, after: Score, gains: Gains, moved: int
) -> None:
    run.objective, run.terms, run.moved_count = after.total, after.terms, moved
    run.tickets_saved, run.weight_saved = gains.tickets, gains.weight
    run.waiting_hours_saved = gains.sooner * UNIT_MINUTES / 60
    end_run(context, run, RunStatus.PUBLISHED)
    record(
        context,
        None,
        EventKind.PLAN_PUBLISHED,
        plan_run_id=run.id,
        moved=moved,
        objective_before=before.total,
        objective=after.total,
    )
