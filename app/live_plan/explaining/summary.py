"""This module says who does a ticket and when, in a sentence or two."""

from datetime import datetime

from app.domain.life_cycle import Status
from app.live_plan.loading.roster import Roster
from app.store.tables.tickets import TicketRow


def summarise(ticket: TicketRow, roster: Roster) -> str:
    """Say where a ticket stands: who has it, when, and whether that meets its SLA."""

    def local(time: datetime) -> str:
        return f"{time.astimezone(roster.zone):%a %d %b %Y %H:%M %Z}"

    if ticket.closed_at is not None:
        return f"{ticket.status.capitalize()} on {local(ticket.closed_at)}."
    if ticket.awaiting_approval and ticket.past_retainer:
        return "It would take the client past their retainer, so it waits for a manager's approval."
    if ticket.awaiting_approval:
        return "It is more work than a client can book alone, so it waits for a manager's approval."
    if ticket.status is Status.PAUSED:
        end = min((task.paused_until for task in ticket.tasks if task.paused_until), default=None)
        until = "" if end is None else f" until {local(end)}"
        return f"Paused{until}: its SLA clocks stand still, and its time is free for other work."
    if ticket.status is Status.BLOCKED:
        return "It waits for a ticket that is paused, so it is not booked."
    if ticket.being_planned:
        return "It is stored, and is being planned."
    for task in ticket.tasks:
        if task.status is Status.UNASSIGNED:
            return f"Unassigned. {task.reason}"
    if ticket.planned_start is None or ticket.planned_finish is None:
        return "Part of it is paused, so its finish is not known."
    booked = f"Booked{_with_whom(ticket, roster)} from {local(ticket.planned_start)}"
    booked += f" to {local(ticket.planned_finish)}."
    if ticket.due_at is None:
        return f"{booked} No SLA deadline applies."
    verdict = "misses" if ticket.at_risk else "meets"
    return f"{booked} That {verdict} the SLA deadline of {local(ticket.due_at)}."


def _with_whom(ticket: TicketRow, roster: Roster) -> str:
    """Return a phrase such as " with Ada and Bo", or nothing for a ticket without people."""
    ids = dict.fromkeys(seat["programmer_id"] for task in ticket.tasks for seat in task.crew)
    names = [roster.programmers[programmer_id].name for programmer_id in ids]
    if len(names) > 1:
        return f" with {', '.join(names[:-1])} and {names[-1]}"
    return f" with {names[0]}" if names else ""
