"""The dispatcher makes the next plan from a plan and a change. It is pure, and changes no argument.

1. Let time pass: presume starts, and find overruns.
2. Restore validity by right shift, looking only at what the change touched.
3. Place the tickets that have no booking.
4. Improve the plan near the change, and shift work left into freed time.
5. Settle the crews of what comes next.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from heapq import nlargest

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.conflicts import find_conflicts, keep_places
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.draft import DraftPlan, Rescheduling
from app.scheduling.dispatch.improvement import improve
from app.scheduling.dispatch.left_shift import left_shift
from app.scheduling.dispatch.passage import (
    pass_time,
    release_from_absent,
    settle_crews,
    turning_firm,
    withdraw_presumptions,
)
from app.scheduling.dispatch.reinstating import reinstate
from app.scheduling.dispatch.repair import make_valid
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.budget import WorkBudget
from app.scheduling.timetable.timetable import Booking, Timetable, announced


@dataclass(frozen=True)
class Change:
    """This describes what has happened since the plan was made.

    With nothing given, only time has passed.
    """

    tickets: Mapping[str, Ticket | None] = field(default_factory=dict)
    """Those that are new or changed, by id, with None for one that has left the plan."""
    previous: Mapping[str, Ticket] = field(default_factory=dict)
    """What those tickets were before, where the timetable no longer says."""
    people: Collection[str] = ()
    """Those who joined or left, or whose hours or skills changed, as the timetable now has them."""
    away: Mapping[str, int] = field(default_factory=dict)
    """When each person's present or next long absence begins."""
    may_interrupt: bool = True
    """Whether running work may be stopped, where policy allows that."""
    wakes_idle: bool = False
    """Whether everybody who has nothing to do, or will soon begin, looks for work."""
    repairs_only: bool = False
    """Whether to make the plan valid from now on, and to presume and improve nothing."""
    placing_steps: float = tuning.PLACING_STEPS
    skipped: Collection[str] = ()
    """Unplaced tickets that are not to be tried."""
    reinstated: Collection[Placement] = ()
    """The places that tasks had before a step that has been undone."""


def dispatch(timetable: Timetable, change: Change, costs: Costs) -> Rescheduling:
    """Return the plan that follows from a change, with what moved and why."""
    draft = DraftPlan(timetable.fork(), replace(costs))  # The copy starts with empty caches.
    budget = draft.timetable.budget = WorkBudget()
    vacated = _apply(draft, change)
    changed = [ticket for ticket in change.tickets.values() if ticket]
    started = [t for each in changed for t in each.tasks if t.running and not t.presumed]
    taken_up = {draft.timetable.owners[task.id] for task in started}
    draft.protected = taken_up if change.may_interrupt else draft.timetable.tickets

    overdue = pass_time(draft, started, strictly=change.repairs_only)
    suspects = [*overdue, *_suspects(draft, change, vacated)]
    withdraw_presumptions(draft, suspects)
    shift = RightShift(draft)
    release_from_absent(draft, suspects, change.away)
    keep_places(draft, shift, vacated)
    reinstate(draft, shift, change.reinstated)
    find_conflicts(draft, shift, suspects)
    shift.run()

    draft.waiting.update(_worth_retrying(draft, change, vacated))
    draft.waiting.difference_update(change.skipped)
    limit = budget.spent + change.placing_steps
    make_valid(draft, limit)
    if not change.repairs_only:
        _use_freed_time(draft, change, vacated)
        subjects = [each.id for each in changed] + _late_for(draft, change.people)
        steps = tuning.IMPROVING_STEPS
        if change.people and not change.tickets:
            steps = tuning.ROSTER_STEPS
        improve(draft, subjects, _free(draft, change, vacated), steps)
        _use_freed_time(draft, change, vacated)
        make_valid(draft, max(limit, budget.spent + tuning.IMPROVING_STEPS))
    settle_crews(draft, ahead=not change.repairs_only)
    return draft.result()


def _apply(draft: DraftPlan, change: Change) -> list[Booking]:
    """Enter the changed tickets, and return the bookings that they had and have no longer."""
    timetable, tickets = draft.timetable, change.tickets
    was = (change.previous.get(name) or timetable.tickets.get(name) for name in tickets)
    before = announced(filter(None, was))
    for name in tickets:
        timetable.remove(name)
    for ticket in filter(None, tickets.values()):
        timetable.add(ticket)
    return [
        each
        for each in before
        if (now := timetable.by_task.get(each.task.id)) is None or now[1:] != each[1:]
    ]


def _suspects(draft: DraftPlan, change: Change, vacated: list[Booking]) -> Iterator[str]:
    """Yield the tasks whose bookings the change may have made invalid."""
    timetable, people = draft.timetable, set(change.people)
    own = [task for ticket in change.tickets.values() if ticket for task in ticket.tasks]
    for task in own:
        yield task.id
        yield from timetable.followers.get(task.id, ())
    # Ordinary work pauses around parts, so it ends at another time when those change.
    places = [each.placement for each in vacated] + [t.announced for t in own if t.announced]
    for at in places:
        if at.parts:
            people |= at.people
    if not (people or change.away or change.wakes_idle):
        return
    for booking in timetable.by_task.values():
        is_theirs = bool(people) and any(s.programmer in people for s in booking.placement.crew)
        if is_theirs or (booking.task.running and _cannot_be_running(draft, change, booking)):
            yield booking.task.id


def _cannot_be_running(draft: DraftPlan, change: Change, booking: Booking) -> bool:
    """Say whether somebody in a running task's crew is away, or its start lies ahead."""
    _, task, at = booking
    if any(name in change.away and change.away[name] <= draft.now for name in at.people):
        return True
    since = task.progress.since if task.progress else None
    return since is not None and since > draft.now


def _worth_retrying(draft: DraftPlan, change: Change, vacated: list[Booking]) -> Iterator[str]:
    """Yield the unplaced tickets for which something has changed that they may have lacked.

    That is somebody with one of their skills or, for a hard deadline, such a person's time.
    """
    timetable = draft.timetable
    hired = _skills_of(draft, change.people)
    freed = _skills_of(draft, (name for each in vacated for name in each.placement.people))
    for name in timetable.unplaced:
        ticket = timetable.tickets[name]
        skills = {need.skill for task in ticket.tasks for need in task.needs}
        is_quick_to_try = (
            ticket.max_overstay is None
            and ticket.min_quality is None
            and len(ticket.tasks) <= tuning.NEAR
        )
        needs_time = ticket.deadline is not None and ticket.deadline > draft.now
        if skills & hired or (is_quick_to_try and needs_time and skills & freed):
            yield name


def _skills_of(draft: DraftPlan, names: Iterable[str]) -> set[str]:
    """Return the skills of those of these people who are still in the studio."""
    people = draft.timetable.studio.people
    return {skill for name in names if name in people for skill in people[name].skills}


def _use_freed_time(draft: DraftPlan, change: Change, vacated: list[Booking]) -> None:
    """Shift work left in the queues that have lost a booking, or whose people are idle."""
    timetable = draft.timetable
    left = [each.placement for each in vacated] + [m.before for m in draft.moves() if m.before]
    people = {*change.people, *(name for at in left for name in at.people)}
    if change.wakes_idle:
        people.update(_idle(draft))
    followers = [name for at in left for name in timetable.followers.get(at.id, ())]
    left_shift(draft, people & timetable.timelines.keys(), followers)


def _free(draft: DraftPlan, change: Change, vacated: list[Booking]) -> set[str]:
    """Return the people who should choose their next task.

    They are those who have just stopped work or will soon begin it, and the idle whom the change
    concerns.
    """
    timetable = draft.timetable
    free: set[str] = set()
    for _, task, at in vacated:
        if task.running or task.id not in timetable.owners:
            free |= at.people & timetable.timelines.keys()
    if change.wakes_idle:
        for booking in turning_firm(draft):
            free |= booking.placement.people
        return free.union(_idle(draft))
    moved = {name for move in draft.moves() if move.before for name in move.before.people}
    return free | moved.union(change.people).intersection(_idle(draft))


def _idle(draft: DraftPlan) -> Iterator[str]:
    """Yield the people who have no booking at their next open time."""
    for name, timeline in draft.timetable.timelines.items():
        start = timeline.working.next_working(draft.now)
        if start is not None and not (timeline.intervals and timeline.intervals[0].start <= start):
            yield name


def _late_for(draft: DraftPlan, names: Collection[str]) -> list[str]:
    """List the most pressing late tickets that these people could take."""
    skills = _skills_of(draft, names)
    if not skills:
        return []
    late: dict[str, tuple[float, int]] = {}
    for ticket, task, at in draft.timetable.by_task.values():
        if ticket.due is None or at.end <= ticket.due:
            continue
        if any(need.skill in skills for need in task.needs):
            late[ticket.id] = ticket.weight, -ticket.due
    return nlargest(tuning.NEAR, late, key=late.__getitem__)
