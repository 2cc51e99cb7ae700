"""This module is the minute's watch on priced time: it settles balances and raises alerts."""

from sqlalchemy import exists, select

from app.context import Context
from app.domain.life_cycle import Status
from app.live_plan.loading.roster import Roster
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import settle_balances
from app.scheduling.model.priced_time import kind_of
from app.store.tables.history import StintRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.store.tables.working_time import CallOutRow
from app.use_cases.alerts import Alert, AlertKind, set_alerts
from app.use_cases.projects.debts import WORKING_DAY_HOURS, hours_behind


def watch_priced_time(context: Context) -> None:
    """Settle the balances that are due, and alert managers to late projects and silent call-outs.

    Call it once the plan has caught up with the clock, so that presumed work is counted.
    """
    settle_balances(context)
    roster = lock_plan(context).roster
    set_alerts(context, AlertKind.PROJECT_BEHIND, _projects_behind(roster))
    set_alerts(context, AlertKind.CALL_OUT, _silent_call_outs(context, roster))


def _projects_behind(roster: Roster) -> list[Alert]:
    """List an alert for each project that is owed more than a working day."""
    alerts = []
    for project, by_person in hours_behind(roster).items():
        total = sum(by_person.values())
        if total > WORKING_DAY_HOURS:
            owing = [roster.programmers[who].name for who, hours in by_person.items() if hours > 0]
            text = f"{project} is {total:.0f} hours behind, as tickets took the time of "
            alerts.append(Alert(project, f"{text}{', '.join(owing)}.", "/reports/projects"))
    return alerts


def _silent_call_outs(context: Context, roster: Roster) -> list[Alert]:
    """List the tasks whose time out of hours has passed, and that nobody started or closed."""
    was_reported = exists().where(StintRow.task_id == TaskRow.id, ~StintRow.presumed)
    is_its_task = (TaskRow.ticket_id == CallOutRow.ticket_id) & (TaskRow.key == CallOutRow.task_key)
    rows = context.session.execute(
        select(TicketRow.id, TicketRow.title, TaskRow.borrows, CallOutRow.crew)
        .join_from(TicketRow, TaskRow)
        .join(CallOutRow, is_its_task)
        .where(TicketRow.closed_at.is_(None), TaskRow.status == Status.SCHEDULED, ~was_reported)
    )
    alerts = {}
    for ticket_id, title, borrows, crew in rows:
        if any(kind_of(key).is_out_of_hours for key in borrows):
            continue
        names = " and ".join(roster.programmers[seat["programmer_id"]].name for seat in crew)
        text = (
            f"{names} had time out of hours for #{ticket_id} {title[:80]}, and nobody has started "
            "or closed it. It now waits for working hours."
        )
        alerts[ticket_id] = Alert(str(ticket_id), text, f"/tickets/{ticket_id}")
    return list(alerts.values())
