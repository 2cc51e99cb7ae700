"""Restating the placed work as a problem for a run.

Whatever the day guarantees becomes a rule of the problem, so that no solver can break it:

- Firm work keeps its crew.
- An urgent or critical ticket is not made late, nor later if it is late or has no SLA.
- A team's reserve costs too much to be used for making ordinary tickets safer.
- Work that borrows priced time stays as it is, and no other work may use such time.
"""

from dataclasses import replace

from app.domain.policy import Escalation
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.verify import as_checked
from app.scheduling.model.borrowing import with_borrowing_fixed
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Overrun, Pin, Problem, Task, Team, Ticket
from app.scheduling.model.validate import GREATEST_MEDIAN, LEAST_MEDIAN
from app.scheduling.timetable.timetable import Timetable

RESERVE_HOUR_IN_BREACHES = 1.0
"""An hour that one person works in a team's reserve costs as much as so many breaches."""


def restated_for_a_run(timetable: Timetable, costs: Costs, held: set[str]) -> Problem:
    """Return the problem of replanning a valid timetable. The `held` tasks keep their times."""
    studio = timetable.studio
    placed = filter(None, (as_checked(each, costs.now) for each in timetable.tickets.values()))
    tickets = tuple(_for_the_solver(timetable, each, held, costs) for each in placed)
    if not costs.guard_slas:
        studio = replace(studio, objective=replace(studio.objective, breach=0.0))
    teams = tuple(_with_dear_reserve(studio, team) for team in studio.teams)
    return with_borrowing_fixed(replace(studio, tickets=tickets, teams=teams))


def _with_dear_reserve(studio: Problem, team: Team) -> Team:
    weights = studio.objective
    if not weights.levelling:
        return team
    weight = 1 + RESERVE_HOUR_IN_BREACHES * weights.breach / studio.hour / weights.levelling
    targets = (replace(each, weight=weight) if each.ceiling else each for each in team.targets)
    return replace(team, targets=tuple(targets))


def _for_the_solver(timetable: Timetable, ticket: Ticket, held: set[str], costs: Costs) -> Ticket:
    """Restate a placed ticket in the terms of the problem file."""
    own = {task.id for task in ticket.tasks}
    tasks = tuple(_task_for_the_solver(timetable, task, own, held) for task in ticket.tasks)
    respond_by = ticket.respond_by
    if any(task.running for task in tasks) or (respond_by or 0) < costs.now:
        respond_by = None
    spread = costs.spread.of_ticket(ticket)
    median = min(max(spread.median, LEAST_MEDIAN), GREATEST_MEDIAN)
    return replace(
        ticket,
        tasks=tasks,
        deadline=_guaranteed_finish(ticket),
        respond_by=respond_by,
        escalation=Escalation.OFF,
        overrun=Overrun(round(median, 4), round(spread.steepness, 4)),
    )


def _guaranteed_finish(ticket: Ticket) -> int | None:
    """Return the ticket's hard deadline, or for a pressing one the latest finish that it allows."""
    if not ticket.urgent:
        return ticket.deadline
    finish = max(task.announced.end for task in ticket.tasks if task.announced)
    latest = finish if ticket.due is None else max(finish, ticket.due)
    return latest if ticket.deadline is None else min(latest, ticket.deadline)


def _task_for_the_solver(timetable: Timetable, task: Task, own: set[str], held: set[str]) -> Task:
    assert task.announced is not None
    start, pin = task.announced.start, None
    if task.pin:
        pin = Pin(task.pin.crew, task.pin.start)
    elif task.settled:
        pin = Pin(task.announced.crew)
    if not task.needs and task.daily_limit is not None:
        task = _as_one_wait(task)
    if task.id in held:
        task = replace(task, running=True, release=start)
    return replace(
        task,
        pin=pin,
        after=tuple(name for name in task.after if name in timetable.by_task),
        not_by=tuple(name for name in task.not_by if name in own),
        presumed=False,
        progress=None,
        settled=None,
    )


def _as_one_wait(task: Task) -> Task:
    """Restate a part-day task without a crew as one plain wait, since days begin with a crew's."""
    assert task.announced is not None
    start, end = task.announced.start, task.announced.end
    at = Placement(
        task.id, start, end, (), ((start, end),) if task.pinned_start is not None else ()
    )
    return replace(task, effort=end - start, daily_limit=None, announced=at)
