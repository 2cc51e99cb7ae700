"""Making the stored plan true again after something has changed."""

from collections.abc import Iterable

from app.context import Context
from app.domain.policy import Escalation, Priority
from app.live_plan import running
from app.live_plan.booking import Decisions, book, differs
from app.live_plan.cache import LivePlan
from app.live_plan.derived import derive_fields
from app.live_plan.lock import lock_plan, roster_changed
from app.live_plan.promises import promise_finishes
from app.live_plan.sla_clock import set_deadlines
from app.scheduling.dispatch import Rescheduling, escalate, repair
from app.scheduling.dispatch.proposal import placed_only, placements_of
from app.scheduling.model.check import check
from app.scheduling.model.problem import Problem, Ticket
from app.scheduling.model.worked import WorkedTime
from app.store.queries import load_tickets
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow


def replan(context: Context, cause: str, *changed: TicketRow) -> list[EventRow]:
    """Repair the plan around tickets whose rows were changed, and return the moves it took."""
    live = lock_plan(context)
    were_at_work = _at_work(live, changed)
    live.mirror(list(changed))
    freed = were_at_work - _at_work(live, changed) if live.roster.policy.guard_slas else ()
    _, moves = _repair(context, live, cause, freed)
    for ticket in changed:
        derive_fields(context, live, ticket)
    return moves


def follow_roster(context: Context, cause: str) -> None:
    """Bring deadlines and the plan into line with the people, clients and settings of now."""
    live = roster_changed(context)
    tickets = load_tickets(context.session, TicketRow.closed_at.is_(None))
    replan(context, cause, *(t for t in tickets if set_deadlines(t, live.roster)))


def _at_work(live: LivePlan, rows: Iterable[TicketRow]) -> set[str]:
    """Who is working on these tickets, as far as the plan knows."""
    tickets = filter(None, (live.timetable.tickets.get(str(row.id)) for row in rows))
    pins = (task.pin for ticket in tickets for task in ticket.tasks if task.running)
    return {seat.programmer for pin in pins if pin for seat in pin.crew}


def current_problem(context: Context) -> Problem:
    """The open plan, true as of now. Hard limits that begun work has lost are left out."""
    problem, _ = _repair(context, lock_plan(context), "The plan was brought up to date.")
    return problem


def _repair(
    context: Context, live: LivePlan, cause: str, freed: Iterable[str] = ()
) -> tuple[Problem, list[EventRow]]:
    running.review(context, live)
    result = repair(live.problem(), live.now, freed)
    return result.problem, save(context, live, result, cause)


def as_in(problem: Problem, ticket: Ticket) -> Ticket:
    """The problem's own version of the ticket, if it has one."""
    return next((each for each in problem.tickets if each.id == ticket.id), ticket)


def may_escalate(live: LivePlan, priority: Priority) -> bool:
    return live.roster.policy.escalation.get(priority, Escalation.OFF) is not Escalation.OFF


def make_way(context: Context, live: LivePlan, row: TicketRow, ticket: Ticket) -> list[EventRow]:
    """Place a ticket ahead of less pressing work, as far as its priority's policy allows."""
    interrupt = live.roster.policy.escalation[row.priority] is Escalation.INTERRUPT
    problem = current_problem(context)
    result = escalate(problem, as_in(problem, ticket), live.now, interrupt=interrupt)
    cause = f"A {row.priority} ticket would have missed its SLA."
    return save_escalation(context, live, result, cause)


def save_escalation(
    context: Context, live: LivePlan, result: Rescheduling, cause: str
) -> list[EventRow]:
    for task_id in result.interrupted:
        running.interrupt(context, live, task_id, context.now, cause)
    moves = save(context, live, result, cause)
    # What is left of stopped work is now measured to the minute, and may take another unit.
    return moves + replan(context, cause) if result.interrupted else moves


def save(
    context: Context,
    live: LivePlan,
    result: Rescheduling,
    cause: str,
    plan_run_id: int | None = None,
) -> list[EventRow]:
    """Check a whole plan, then write the tickets in which it differs from the stored one."""
    placed = placed_only(result.problem)
    placements = placements_of(placed)
    check(placed, placements)
    decisions = Decisions(
        cause=cause,
        worked=WorkedTime(placed, placements).windows,
        choices=result.choices,
        reasons={move.task: move.reason for move in result.moves},
        unplaced=result.unplaced,
        plan_run_id=plan_run_id,
    )
    changed = {
        int(ticket.id): ticket
        for ticket in result.problem.tickets
        if any(differs(live, ticket, task, decisions) for task in ticket.tasks)
    }
    if not changed:
        return []
    rows = load_tickets(context.session, TicketRow.id.in_(changed))
    events = [book(context, live, row, changed[row.id], decisions) for row in rows]
    live.mirror(rows)
    promise_finishes(live, rows)
    return [event for event in events if event is not None]
