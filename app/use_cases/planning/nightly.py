"""This module queues runs of the planner, on request or when one is due, and keeps their record."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import func, select, update

from app.context import Context
from app.domain.history import EventKind
from app.live_plan.loading.roster import load_settings
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import lock_plan
from app.schemas.plans import RunDraft
from app.store.queue import defer
from app.store.tables.history import EventRow
from app.store.tables.plan_runs import PlanRunRow, RunStatus
from app.use_cases.roster.studio import find_studio

PLAN_JOB = "plan"
MAX_ATTEMPTS = 3
PROBLEMS_KEPT_FOR = timedelta(days=90)
SHORT_RUN_SECONDS = 5
SHORT_RUNS_APART = timedelta(minutes=30)
CHANGES_FOR_A_SHORT_RUN = 5
"""So many tickets that are booked, change hands or become late call for a short run."""


def request_run(context: Context, draft: RunDraft, night: date | None = None) -> PlanRunRow:
    """Store a run and queue its job. `night` marks the run that a night starts by itself."""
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
    """Queue the night's run, or by day a short run that may save a deadline.

    After downtime, only the last night is made up for.
    """
    live = lock_plan(context)
    settings = live.roster.settings
    if settings.nightly_hour is None:
        return None
    due = _last_time(settings.nightly_hour, ZoneInfo(settings.timezone), context.now)
    done = context.session.scalar(select(PlanRunRow.id).where(PlanRunRow.night >= due.date()))
    if done is None and due >= find_studio(context).installed_at:
        return request_run(context, RunDraft(), night=due.date())
    if live.deferred or not _has_savable_ticket(live) or not _many_tickets_changed(context):
        return None
    run = request_run(context, RunDraft(time_limit_seconds=SHORT_RUN_SECONDS))
    run.is_short = True
    return run


def _has_savable_ticket(live: LivePlan) -> bool:
    """Tell whether some task is planned to be late, although there is time to do it."""
    for ticket, task, at in live.timetable.by_task.values():
        if ticket.due is None or at.end <= ticket.due or task.running or not at.crew:
            continue
        hours = live.timetable.timelines[at.crew[0].programmer].working
        if hours.worked(live.now, ticket.due) >= task.effort:
            return True
    return False


def _many_tickets_changed(context: Context) -> bool:
    """Tell whether many tickets have changed since the last run, as in a burst or an absence."""
    session, now = context.session, context.now
    last = session.scalar(
        select(func.max(PlanRunRow.created_at)).where(PlanRunRow.created_at <= now)
    )
    if last is not None and last > now - SHORT_RUNS_APART:
        return False
    since = max(filter(None, [last, now - 1.5 * SHORT_RUNS_APART]))
    latest = select(func.max(EventRow.id)).scalar_subquery()
    tickets = select(func.count(EventRow.ticket_id.distinct())).where(
        EventRow.id > latest - 1_000,  # So that an index finds them.
        EventRow.at > since,
        EventRow.plan_run_id.is_(None),
        EventRow.kind.in_([EventKind.ASSIGNED, EventKind.AT_RISK]),
    )
    return (session.scalar(tickets) or 0) >= CHANGES_FOR_A_SHORT_RUN


def begin_run(context: Context, run_id: int) -> PlanRunRow | None:
    """Count an attempt; None if the run is over. Commit this alone, so that a crash counts too."""
    run = context.session.get(PlanRunRow, run_id, with_for_update=True)
    if run is None or run.status not in (RunStatus.QUEUED, RunStatus.RUNNING):
        return None
    if run.attempts >= MAX_ATTEMPTS:
        end_run(context, run, RunStatus.FAILED, f"It was cut short {run.attempts} times.")
        return None
    run.status, run.started_at, run.attempts = RunStatus.RUNNING, context.now, run.attempts + 1
    return run


def current_attempt(context: Context, begun: PlanRunRow) -> PlanRunRow | None:
    """Lock and return the run, or None if this attempt was given up and another has taken over."""
    run = context.session.get(
        PlanRunRow, begun.id, with_for_update={"key_share": True}, populate_existing=True
    )
    is_ours = run is not None and run.status is RunStatus.RUNNING and run.attempts == begun.attempts
    return run if is_ours else None


def end_run(
    context: Context, run: PlanRunRow, status: RunStatus, reason: str | None = None
) -> None:
    run.status, run.reason, run.finished_at = status, reason, context.now


def forget_old_problems(context: Context) -> None:
    """Delete the stored problem files of old runs, which are large."""
    too_old = PlanRunRow.created_at < context.now - PROBLEMS_KEPT_FOR
    runs = update(PlanRunRow).where(too_old, PlanRunRow.problem.is_not(None))
    context.session.execute(runs.values(problem=None))


def _last_time(hour: int, zone: ZoneInfo, now: datetime) -> datetime:
    today = datetime.combine(now.astimezone(zone).date(), time(hour), zone)
    return today if today <= now else today - timedelta(days=1)
