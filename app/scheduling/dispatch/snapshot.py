"""This module captures the plan when a run begins, and maps a solver's plan back."""

from collections.abc import Iterable
from dataclasses import replace

from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.restating import restated_for_a_run
from app.scheduling.model.borrowing import loans
from app.scheduling.model.objective import Score, score
from app.scheduling.model.origin import counted_from, placement_from
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem
from app.scheduling.model.ticket_curves import with_curves
from app.scheduling.timetable.timetable import Booking, Timetable


class Snapshot:
    """The real plan at one moment, and the problem that stands for it.

    Waiting and lateness that have already happened are left out, as no plan can change them.
    With `holds_firm`, as in a short run, each person's next firm task keeps its time as well.
    """

    def __init__(self, real: Timetable, costs: Costs, *, holds_firm: bool = False) -> None:
        self.real, self.costs, self.origin, self.holds_firm = real, costs, costs.now, holds_firm
        current = valid_from_now(real, costs)
        held = _next_and_firm(current) if holds_firm else set()
        self.problem = counted_from(restated_for_a_run(current, costs, held), costs.now)
        self._scored = with_curves(self.problem)
        self.before = score(self._scored, placements_of(self.problem))
        self._current = {name: booking.placement for name, booking in current.by_task.items()}
        people = current.studio.people
        self._held = held | {name for name, at in self._current.items() if loans(people, at)}

    def gain_percent(self, solved: Iterable[Placement]) -> float:
        """Return the share of the current plan's points that a solver's plan saves."""
        before, after = self.before.total, score(self._scored, solved).total
        return 100 * (before - after) / max(abs(before), 1e-9)

    def in_real_time(self, solved: Iterable[Placement]) -> dict[str, Placement]:
        """Convert a solver's plan back. Work that is held or has not moved stays just as it is."""
        placed = {}
        for solved_at in solved:
            at, current = placement_from(solved_at, -self.origin), self._current[solved_at.id]
            stays = at.id in self._held or replace(at, borrows=current.borrows) == current
            placed[at.id] = current if stays else at
        return placed

    def score_of(self, plan: Timetable, solved: Iterable[Placement]) -> Score:
        """Score a plan in real time. Work that has begun or gone since counts as it was solved."""

        def as_stored(at: Placement) -> Placement:
            booking = plan.by_task.get(at.id)
            if booking is None or booking.task.running or not self._knows(booking):
                return at
            return placement_from(booking.placement, self.origin)

        return score(self._scored, map(as_stored, solved))

    def _knows(self, booking: Booking) -> bool:
        """Tell whether the snapshot's task has the booking's needs, and could have its crew."""
        people, task = self.problem.people, self.problem.tasks[booking.task.id]
        allowed = task.durations or people
        return booking.task.needs == task.needs and all(
            seat.programmer in allowed and seat.skill in people[seat.programmer].skills
            for seat in booking.placement.crew
        )


def valid_from_now(real: Timetable, costs: Costs) -> Timetable:
    """Return the plan with nothing left in the past, less the hard limits that it has lost."""
    change = Change(
        real.tickets,
        repairs_only=True,
        placing_steps=float("inf"),
        skipped=real.unplaced,
        may_interrupt=False,
    )
    return dispatch(real, change, costs).timetable


def placements_of(problem: Problem) -> list[Placement]:
    """Return the problem's announced plan."""
    return [task.announced for task in problem.tasks.values() if task.announced is not None]


def _next_and_firm(timetable: Timetable) -> set[str]:
    """Return the firm tasks that wait for nothing, and are first in the queues of their crew."""
    names = set()
    for person in timetable.timelines:
        for _, task, at in timetable.queue(person, 1):
            waits = any(name in timetable.by_task for name in task.after)
            if task.running or waits or not task.settled:
                continue
            if all(timetable.timelines[each].intervals[0].task == task.id for each in at.people):
                names.add(task.id)
    return names
