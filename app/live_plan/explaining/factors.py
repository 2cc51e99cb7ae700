"""This module words what shaped a ticket's plan, besides who was free."""

from collections.abc import Iterator
from datetime import datetime

from app.domain.grid import UNIT_MINUTES, time_of
from app.domain.life_cycle import ACTIVE, Status
from app.live_plan.explaining.critical_path import critical_path, slack_minutes
from app.live_plan.loading.naming import crew_from, task_id
from app.live_plan.loading.roster import Roster
from app.live_plan.locking.cache import LivePlan
from app.scheduling.model.borrowing import Loan, loans
from app.scheduling.model.crew import comfort
from app.scheduling.model.priced_time import TimeKind
from app.store.tables.base import Json
from app.store.tables.tickets import TaskRow, TicketRow


def factors(ticket: TicketRow, live: LivePlan) -> list[str]:
    """List what shaped a booked ticket's plan. A ticket that uses no special feature has none."""
    booked = [task for task in ticket.tasks if task.status in ACTIVE and task.end is not None]
    if not booked:
        return []
    sentences = [
        *_of_ticket(ticket, live.roster),
        *_of_teams(ticket, booked, live.roster, time_of(live.now)),
    ]
    for task in booked:
        subject = "It" if len(ticket.tasks) == 1 else f"Task {task.key}"
        clauses = (*_of_loans(ticket, task, live), *_of_options(task), *_of_crew(task, live))
        sentences += [f"{subject} {clause}." for clause in clauses]
    return sentences


def forecast_factors(ticket: TicketRow) -> list[str]:
    """List what the last forecast of the whole plan found out about the ticket."""
    sentences = []
    if ticket.sla_chance is not None:
        percent = 100 * ticket.sla_chance
        chance = "over 99" if percent > 99 else "under 1" if percent < 1 else f"{percent:.0f}"
        sentences.append(f"Its chance of meeting its SLA is {chance}%.")
    if ticket.queue_delay_minutes:
        minutes = ticket.queue_delay_minutes
        delay = _hours(minutes) if minutes < 36 * 60 else f"about {minutes / (24 * 60):.0f} days"
        sentences.append(f"With no other work ahead, it would likely be done {delay} sooner.")
    return sentences


def _of_ticket(ticket: TicketRow, roster: Roster) -> Iterator[str]:
    """Yield sentences about the ticket's own limits and penalties."""
    if ticket.min_quality is not None and ticket.quality is not None:
        quality, floor = ticket.quality, ticket.min_quality
        yield f"Its crews reach a quality of {quality:.4g}, and the minimum is {floor:g}."
    if ticket.due_at and (penalty := roster.clients[ticket.client_id].penalty_per_hour):
        yield f"Each hour past its SLA deadline costs a penalty of {penalty:g}."
    if len(ticket.tasks) > 1 and len(slacks := slack_minutes(ticket)) > 1:
        yield f"Its critical path is {', '.join(critical_path(slacks))}."


def _of_teams(
    ticket: TicketRow, booked: list[TaskRow], roster: Roster, now: datetime
) -> Iterator[str]:
    """Yield sentences about the reserves and target loads of its people's teams."""
    people = (roster.programmers[seat["programmer_id"]] for task in booked for seat in task.crew)
    for team_id in dict.fromkeys(person.team_id for person in people):
        if team_id is None:
            continue
        team = roster.teams[team_id]
        kept = f"the {team.reserve_percent:g}% of {team.name} that is kept free"
        if team.reserve_percent and ticket.priority.is_pressing:
            yield f"Being {ticket.priority}, it may use {kept}."
        elif team.reserve_percent:
            yield f"It uses {kept} only where waiting would cost more."
        if not ticket.priority.is_pressing and _has_target_ahead(team.targets, booked, now):
            yield f"If its SLA allows, it waits to keep {team.name} within its target load."


def _has_target_ahead(targets: list[Json], booked: list[TaskRow], now: datetime) -> bool:
    """Say whether a target load applies at some time between now and the end of the work."""
    end = max(task.end or now for task in booked)
    return any(
        datetime.fromisoformat(each["start"]) < end and now < datetime.fromisoformat(each["end"])
        for each in targets
    )


def _of_loans(ticket: TicketRow, task: TaskRow, live: LivePlan) -> Iterator[str]:
    """Yield a clause for each kind of priced time that a task borrows, and from whom."""
    booking = live.timetable.by_task.get(task_id(ticket.id, task.key))
    if booking is None:
        return
    for loan in loans(live.studio.people, booking.placement):
        yield _of_loan(loan, live.roster.programmers[int(loan.programmer)].name)


def _of_loan(loan: Loan, person: str) -> str:
    time = _hours(loan.units * UNIT_MINUTES)
    match loan.kind:
        case TimeKind.PROJECT:
            return f"borrows {time} of {person}'s time from the project {loan.name}"
        case TimeKind.OVERFLOW:
            return f"takes {time} of {person}'s overflow hours"
        case TimeKind.ON_CALL:
            return f"cannot wait for working hours, so it takes {time} of {person}'s time on call"
        case TimeKind.OVERTIME:
            return f"takes {time} of the overtime that {person} was granted for it"


def _of_options(task: TaskRow) -> Iterator[str]:
    """Yield clauses about the task's optional features."""
    options = task.options
    if options.get("max_crew", 1) > 1 and len(task.crew) > 1:
        yield f"is shared by {len(task.crew)} people, whose rates add up"
    if limit := options.get("daily_limit_minutes"):
        yield f"takes at most {_hours(limit)} a day, so other work runs beside it"
    if resources := options.get("resources"):
        yield f"holds {', '.join(f'{units} {name}' for name, units in resources.items())}"
    if (profits := options.get("profit_by_programmer")) and task.crew:
        earned = sum(profits.get(str(seat["programmer_id"]), 0) for seat in task.crew)
        yield f"earns {earned / len(task.crew):g} with this crew"
    if (low := options.get("optimistic_minutes")) and task.status is not Status.IN_PROGRESS:
        high = options["pessimistic_minutes"]
        yield f"is forecast from a range of {_hours(low)} to {_hours(high)}"


def _of_crew(task: TaskRow, live: LivePlan) -> Iterator[str]:
    """Yield clauses about how the task's crew works together, and how fast."""
    crew, people = crew_from(task.crew), live.studio.people
    if all(seat.programmer in people for seat in crew) and (ease := comfort(crew, people)) != 1:
        yield f"has a crew whose comfort with each other multiplies their result by {ease:.3g}"
    for seat in () if task.options.get("minutes_by_programmer") else task.crew:
        person, skill = live.roster.programmers[seat["programmer_id"]], seat["skill"]
        learned = person.learned_productivity.get(skill, 1)
        if learned != 1 and skill in person.skills and not person.skills[skill]["productivity"]:
            yield f"counts on {person.name}'s productivity of {learned:g}, learned from logged time"


def _hours(minutes: int) -> str:
    return f"{round(minutes / 60, 2):g} h"
