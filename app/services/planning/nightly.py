"""The nightly run: asking for one, taking its snapshot, and publishing its plan."""

from dataclasses import asdict, dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from sqlalchemy import select, update

from app.context import Context
from app.domain.history import EventKind
from app.live_plan.history import record
from app.live_plan.lock import lock_plan
from app.live_plan.replanning import current_problem, save
from app.live_plan.roster import load_settings
from app.scheduling.dispatch.proposal import (
    Proposal,
    adopt,
    brought_up_to_date,
    is_worth_the_moves,
    placed_only,
    placements_of,
    snapshot,
    unchanged_since,
)
from app.scheduling.model.objective import Score, score
from app.scheduling.model.plan import Plan
from app.scheduling.model.problem import Problem
from app.schemas.plans import RunDraft
from app.service import Service
from app.services.roster.studio import find_studio
from app.store.queries import find
from app.store.queue import defer
from app.store.tables.plan_runs import PlanRunRow, RunStatus

PLAN_JOB = "plan"
MAX_ATTEMPTS = 3
PROBLEMS_KEPT_FOR = timedelta(days=90)
FEW_CHANGES = 10
"""So many changed tickets are quickly fitted in while the plan is locked."""
CATCH_UP_ROUNDS = 4


@dataclass(frozen=True)
class Basis:
    """The plan as it stood when one attempt at a run began."""

    run_id: int
    attempt: int
    problem: Problem
    now: int
    min_gain_percent: float

    @cached_property
    def snapshot(self) -> Problem:
        return snapshot(self.problem, self.now)

    @cached_property
    def before(self) -> Score:
        return score(self.snapshot, placements_of(self.snapshot))

    def proposal(self, plan: Plan) -> Proposal:
        """For a plan of the snapshot. It is empty unless the plan is worth the moves."""
        after = score(self.snapshot, plan.tasks) if plan.tasks else self.before
        worth_it = is_worth_the_moves(self.before, after, self.min_gain_percent)
        return Proposal(self.problem, self.now, plan.tasks if worth_it else ())


def request_run(context: Context, draft: RunDraft, night: date | None = None) -> PlanRunRow:
    limit = draft.time_limit_seconds or load_settings(context.session).nightly_time_limit_seconds
    run = PlanRunRow(
        status=RunStatus.QUEUED,
        night=night,
        requested_by=context.actor,
        time_limit_seconds=limit,
        seed=draft.seed,
        method=draft.method,
        created_at=context.now,
    )
    context.session.add(run)
    context.session.flush()
    defer(context.session, PLAN_JOB, lock=PLAN_JOB, run_id=run.id)
    return run


def request_run_if_due(context: Context) -> PlanRunRow | None:
    """Once for each night. After downtime, only the latest night is made up for."""
    settings = lock_plan(context).roster.settings
    if settings.nightly_hour is None:
        return None
    due = _last_time(settings.nightly_hour, ZoneInfo(settings.timezone), context.now)
    done = context.session.scalar(select(PlanRunRow.id).where(PlanRunRow.night >= due.date()))
    if done is not None or due < find_studio(context).installed_at:
        return None
    return request_run(context, RunDraft(), night=due.date())


def begin_run(context: Context, run_id: int) -> PlanRunRow | None:
    """Count an attempt; None if the run is over. Commit this alone, so that a crash counts too."""
    run = context.session.get(PlanRunRow, run_id, with_for_update=True)
    if run is None or run.status not in (RunStatus.QUEUED, RunStatus.RUNNING):
        return None
    if run.attempts >= MAX_ATTEMPTS:
        end_run(context, run_id, RunStatus.FAILED, f"It was cut short {run.attempts} times.")
        return None
    run.status, run.started_at, run.attempts = RunStatus.RUNNING, context.now, run.attempts + 1
    return run


def take_basis(context: Context, run: PlanRunRow) -> Basis:
    problem, live = current_problem(context), lock_plan(context)
    least_gain = live.roster.policy.min_gain_percent
    return Basis(run.id, run.attempts, problem, live.now, least_gain)


def catch_up(service: Service, proposal: Proposal) -> Proposal:
    """Fit in what arrived during the run without the lock, so that intake goes on meanwhile."""
    for _ in range(CATCH_UP_ROUNDS if proposal.placements else 0):
        with service.transaction() as context:
            live = lock_plan(context)
            current, now = live.problem(), live.now
        booked = placed_only(current)
        if len(booked.tickets) - len(unchanged_since(current, proposal)) <= FEW_CHANGES:
            break
        proposal, before = brought_up_to_date(current, now, proposal), proposal
        if proposal is before:
            break
    return proposal


def publish(context: Context, basis: Basis, plan: Plan, proposal: Proposal) -> None:
    """Put the proposal into effect, and end the run with the figures of the plan it comes from."""
    before = basis.before
    after = score(basis.snapshot, plan.tasks) if proposal.placements else before
    live = lock_plan(context)
    run = find(context.session, PlanRunRow, basis.run_id)
    if run.status is not RunStatus.RUNNING or run.attempts != basis.attempt:
        return  # Its worker was given up for dead, and another has taken over.
    run.bound, run.moved_count = plan.bound, 0
    run.stages = [asdict(stage) for stage in plan.stages]
    run.objective, run.terms = before.total, before.terms
    if not proposal.placements:
        why = plan.reason or "No plan was found that is better by enough to move anything."
        end_run(context, run.id, RunStatus.KEPT, why)
        return
    result = adopt(current_problem(context), live.now, proposal)
    if result is None:
        why = "The better plan lost its lead to changes that were made during the run."
        end_run(context, run.id, RunStatus.KEPT, why)
        return
    moves = save(context, live, result, "The nightly run found a better plan.", run.id)
    run.objective, run.terms, run.moved_count = after.total, after.terms, len(moves)
    end_run(context, run.id, RunStatus.PUBLISHED)
    figures = {"objective_before": before.total, "objective": after.total, "moved": len(moves)}
    record(context, None, EventKind.PLAN_PUBLISHED, "", plan_run_id=run.id, **figures)


def end_run(context: Context, run_id: int, status: RunStatus, reason: str | None = None) -> None:
    run = find(context.session, PlanRunRow, run_id)
    run.status, run.reason, run.finished_at = status, reason, context.now


def forget_old_problems(context: Context) -> None:
    too_old = PlanRunRow.created_at < context.now - PROBLEMS_KEPT_FOR
    runs = update(PlanRunRow).where(too_old, PlanRunRow.problem.is_not(None))
    context.session.execute(runs.values(problem=None))


def _last_time(hour: int, zone: ZoneInfo, now: datetime) -> datetime:
    today = datetime.combine(now.astimezone(zone).date(), time(hour), zone)
    return today if today <= now else today - timedelta(days=1)
