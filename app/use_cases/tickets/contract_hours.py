"""Decides what happens to a ticket that would take its client past their retainer.

It always gets a warning. If the client's `over_hours` says so, low and normal work also waits for
a manager's approval.
"""

from app.context import Context
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.domain.warnings import TicketWarning, WarningCode
from app.live_plan.loading.roster import Roster
from app.live_plan.saving.history import record
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow
from app.use_cases.retainers.usage import RetainerMonth, after_ticket, month_at


def monthly_hours(context: Context, roster: Roster, client: ClientRow) -> RetainerMonth:
    """Give a client's hours in the month that it is now in their zone."""
    return month_at(context.session, roster, client, context.now)


def excess_warnings(context: Context, roster: Roster, ticket: TicketRow) -> list[TicketWarning]:
    """Warn if a ticket does not fit into what is left of its client's retainer."""
    hours = after_ticket(context, roster, ticket)
    if hours is None or hours.remaining >= 0 or not hours.needed:
        return []
    text = (
        f"This would exceed the client's {round(hours.allowance, 2):g} monthly hours: "
        f"{hours.billable:.1f} are logged, {hours.booked:.1f} are booked, "
        f"and this ticket needs {hours.needed:.1f}."
    )
    return [TicketWarning(code=WarningCode.OVER_HOURS, text=text)]


def hold_if_past_retainer(context: Context, roster: Roster, ticket: TicketRow) -> bool:
    """Mark a ticket as awaiting approval if its warnings call for that, and say whether they do.

    `replan_with_dependents` then keeps it out of the plan.
    """
    excess = _excess_to_approve(roster, ticket)
    if excess is None or ticket.awaiting_approval:
        return False
    ticket.awaiting_approval = ticket.past_retainer = True
    record(context, ticket, EventKind.AWAITING_APPROVAL, excess)
    return True


def review_changed_ticket(
    context: Context, roster: Roster, ticket: TicketRow, *, asks_for_more: bool
) -> None:
    """Set an open ticket against the retainer again after an edit. Replan it afterwards.

    One that waits is let go once it fits, or is urgent or critical. One that nobody has started
    begins to wait only if it `asks_for_more`: it has grown, or has another client.
    """
    is_held = ticket.awaiting_approval and ticket.past_retainer
    if not is_held and not asks_for_more:
        return
    others = [each for each in ticket.warnings if each["code"] != WarningCode.OVER_HOURS]
    ticket.warnings = others + excess_warnings(context, roster, ticket)
    if is_held and _excess_to_approve(roster, ticket) is None:
        _release(context, ticket)
    elif not any(task.started_at for task in ticket.tasks):
        hold_if_past_retainer(context, roster, ticket)


def _excess_to_approve(roster: Roster, ticket: TicketRow) -> str | None:
    """Return the ticket's warning about the retainer, if a manager has to approve the excess."""
    if ticket.priority.is_pressing or roster.clients[ticket.client_id].over_hours != "approve":
        return None
    for warning in ticket.warnings:
        if warning["code"] == WarningCode.OVER_HOURS:
            return warning["text"]
    return None


def _release(context: Context, ticket: TicketRow) -> None:
    ticket.awaiting_approval = ticket.past_retainer = False
    paused = [task for task in ticket.tasks if task.status is Status.PAUSED]
    for task in paused:
        task.status, task.paused_until = Status.UNASSIGNED, None
    keys = [task.key for task in paused]
    record(context, ticket, EventKind.RESUMED, "It no longer needs approval.", task_keys=keys)
