"""The serial schedule generation scheme books tasks in a given order, each as early as it fits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile

from app.scheduling.model.graph import topological_order
from app.scheduling.model.objective import crew_price
from app.scheduling.model.overstay import excess_waits, postponed_start
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Problem, Task
from app.scheduling.model.ticket_curves import curves_of
from app.scheduling.solver.generation.bookings import PartialSchedule
from app.scheduling.timetable.seats import preferred_crew, qualified

MAX_POSTPONEMENTS = 500


@dataclass(frozen=True, slots=True)
class ActivityList:
    """This holds an order of the tasks and their crews, from which a schedule is generated."""

    order: Sequence[str]
    """Every task, none before one that it waits for."""
    crews: Mapping[str, Crew]
    """A task that is left out gets the crew that serves it best when its turn comes."""


def activity_list_of(problem: Problem, placements: Iterable[Placement]) -> ActivityList:
    """Return the activity list that follows a plan, which may be invalid or incomplete."""
    placed = {placement.id: placement for placement in placements}
    last = max((placement.start for placement in placed.values()), default=0) + 1

    def turn(task: Task) -> tuple[bool, int]:
        # Parts can take only idle time, so those that have no turn to wait for go before all else.
        is_due = task.running or task.pinned_start is not None or task.id not in placed
        leads = task.interleaves and not task.waits_for and is_due
        return not leads, placed[task.id].start if task.id in placed else last

    order = topological_order(sorted(problem.tasks.values(), key=turn))
    crews = {name: placement.crew for name, placement in placed.items() if placement.crew}
    return ActivityList([task.id for task in order], crews)


def expedited(
    problem: Problem, activities: ActivityList, placed: Mapping[str, Placement]
) -> ActivityList | None:
    """Return the list with all that keeps a timed pin waiting done first, or None if
    nothing does.
    """
    ahead: set[str] = set()
    for name in reversed(activities.order):
        task = problem.tasks[name]
        ends = [placed[earlier].end for earlier in task.waits_for if earlier in placed]
        waits = task.pinned_start is not None and any(end > task.pinned_start for end in ends)
        if waits or name in ahead:
            ahead.update(task.waits_for)
    if not ahead:
        return None
    return ActivityList(
        sorted(activities.order, key=lambda name: name not in ahead), activities.crews
    )


def generate_schedule(problem: Problem, activities: ActivityList) -> dict[str, Placement]:
    """Follow the list. Deadlines may be missed, and a task that fits nowhere is left out.

    Timed pins are booked first. One whose predecessors turn out to end too late loses that right,
    and the schedule is made again.
    """
    tasks = _running_first([problem.tasks[name] for name in activities.order])
    pins = [task for task in tasks if task.pinned_start is not None]
    pins.sort(key=lambda task: (not task.running, task.pinned_start))
    while True:
        schedule = PartialSchedule(problem)
        for task in pins:
            _place(schedule, task, activities, schedule.ready_at(task))
        overtaken = _place_in_order(schedule, tasks, activities)
        if overtaken is None:
            return schedule.placed
        pins.remove(overtaken)


def _running_first(tasks: list[Task]) -> list[Task]:
    leading = list(takewhile(lambda task: task.interleaves and not task.waits_for, tasks))
    return leading + sorted(tasks[len(leading) :], key=lambda task: not task.goes_first)


def _place_in_order(
    schedule: PartialSchedule, tasks: list[Task], activities: ActivityList
) -> Task | None:
    """Place what is not yet placed. Stops at, and returns, a pin that a predecessor overtook."""
    for task in tasks:
        ready = schedule.ready_at(task)
        if task.id in schedule.placed:
            if ready > schedule.placed[task.id].start:
                return task
        elif chain := _chain_from(schedule, task):
            _place_closely(schedule, chain, activities)
        else:
            _place(schedule, task, activities, ready)
    return None


def _chain_from(schedule: PartialSchedule, task: Task) -> list[Task]:
    """Return the open tasks of a ticket with `max_overstay`, if they can all be placed now."""
    ticket = schedule.problem.ticket_of[task.id]
    if ticket.max_overstay is None or task.running:
        return []
    chain = {other.id: other for other in ticket.tasks if other.id not in schedule.placed}
    earlier = {name for other in chain.values() for name in other.waits_for}
    if all(name in chain or name in schedule.placed for name in earlier):
        return topological_order(chain.values())
    return []


def _place_closely(schedule: PartialSchedule, chain: list[Task], activities: ActivityList) -> None:
    """Postpone each task whose successor keeps it waiting too long, until none does."""
    not_before: dict[str, int] = {}
    for attempts_left in reversed(range(MAX_POSTPONEMENTS)):
        for task in chain:
            ready = schedule.ready_at(task)
            _place(schedule, task, activities, max(ready, not_before.get(task.id, ready)))
        later = _postponements(schedule, chain)
        if not later or not attempts_left:
            return
        not_before |= later
        for task in reversed(chain):
            if task.id in schedule.placed:
                schedule.lift(task.id)


def _postponements(schedule: PartialSchedule, chain: list[Task]) -> dict[str, int]:
    """Return a later start for each task of the chain that waits too long for its successor."""
    people, placed = schedule.problem.people, schedule.placed
    names = {task.id for task in chain}
    if not names <= placed.keys():
        return {}
    later = {}
    for name, excess in excess_waits(
        people, schedule.problem.ticket_of[chain[0].id], placed
    ).items():
        if name in names:
            # A part-day task need not move by as much as its end does.
            units = 1 if placed[name].parts else excess
            later[name] = postponed_start(people, placed[name], units)
    return later


def _place(schedule: PartialSchedule, task: Task, activities: ActivityList, earliest: int) -> None:
    crew = activities.crews.get(task.id) if task.pin is None else task.pin.crew
    task = schedule.apart_from_rivals(task)
    if crew and task.pin is None and any(seat.programmer in task.excluded for seat in crew):
        crew = None
    placement = None if crew is None else schedule.fit(task, crew, earliest)
    placement = placement or _best_fit(schedule, task, earliest)
    if placement is not None:
        schedule.book(placement)


def _best_fit(schedule: PartialSchedule, task: Task, earliest: int) -> Placement | None:
    """Return the cheapest, then earliest, placement among crews of those who would end
    soonest alone.
    """
    problem, ticket = schedule.problem, schedule.problem.ticket_of[task.id]
    options = qualified(task, problem.people)
    alone = {seat: schedule.fit(task, (seat,), earliest) for seats in options for seat in seats}
    ends = {seat: float("inf") if fit is None else fit.end for seat, fit in alone.items()}
    sizes = range(1, min(task.max_crew, len(problem.people)) + 1)
    crews = [preferred_crew(task, options, ends.__getitem__, size) for size in sizes or [1]]
    if task.pin is None and sum(need.count for need in task.needs) == 1:
        crews += [(seat,) for seat in alone]
    fits = [schedule.fit(task, crew, earliest) for crew in crews if crew is not None]
    curve = curves_of(problem).by_ticket[ticket.id]

    def price(fit: Placement) -> tuple[float, int]:
        timing = curve.cost(fit.end) + problem.objective.makespan * fit.end
        return crew_price(problem, ticket, task, fit.crew) + timing, fit.end

    return min((fit for fit in fits if fit is not None), key=price, default=None)
