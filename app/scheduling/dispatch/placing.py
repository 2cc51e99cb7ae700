"""A ticket is placed in idle periods, ahead of work that can better wait, or in borrowed time.

The same decision is made at intake, and whenever a ticket is placed again.
"""

from contextlib import suppress

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.borrowing import BORROWING_STEPS, BorrowingStep
from app.scheduling.dispatch.choices import choices
from app.scheduling.dispatch.cost import move_price
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.escalation import rule_for, rules_for_deadline
from app.scheduling.dispatch.fitting import fit
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.limits import breaks_limits
from app.scheduling.dispatch.part_day import ahead_of_part_day_work
from app.scheduling.dispatch.preemption import go_ahead, has_work_to_pass
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.budget import OverBudgetError
from app.scheduling.timetable.timetable import Booking


def is_fixed(task: Task) -> bool:
    """Say whether a person has decided the task's time, by starting it or by a pin."""
    return task.running or task.pinned_start is not None


def place(draft: DraftPlan, ticket: Ticket) -> DraftPlan:
    """Return a fork in which the ticket's unbooked tasks are booked, or raise `UnplaceableError`.

    Any valid place is found first. Better ones are then looked for within a budget of work.
    """
    search = _Search(draft, ticket)
    budget = draft.timetable.budget
    with suppress(OverBudgetError), budget.up_to(budget.spent + tuning.IMPROVING_STEPS):
        search.improve()
    return search.best


def place_in_idle_time(draft: DraftPlan, ticket: Ticket) -> DraftPlan:
    """Return a fork in which the ticket has the best place that pushes nothing back.

    That is much less work than `place`. It raises `UnplaceableError` if there is no such place.
    """
    return _in_idle_periods(draft, ticket, NO_KEYS)


def total_cost(draft: DraftPlan, fork: DraftPlan, ticket: str) -> float:
    """Return the ticket's own cost in a fork, plus all that it costs other tickets there."""
    harms = fork.harms_since(draft, ticket)
    changes = bool(harms) + len(fork.interrupted) - len(draft.interrupted)
    others = sum(harms.values()) + changes * move_price(draft.timetable.studio)
    return round(fork.cost(ticket) + others, 6)


class _Search:
    """The search for one ticket's place. `best` is always a fork with a valid place for it."""

    def __init__(self, draft: DraftPlan, ticket: Ticket) -> None:
        self.draft, self.ticket = draft, ticket
        self.borrows, self.best = _any_place(draft, ticket)
        self._best_cost: float | None = None

    def improve(self) -> None:
        """Try going ahead of booked work, and then borrowing whatever time is still needed."""
        self._try_going_ahead(self.best, self.borrows)
        for step in BORROWING_STEPS:
            borrows = step.keys(self.best, self.ticket)
            if borrows <= self.borrows or not step.is_needed(self.best, self.ticket):
                continue
            self._try_borrowing(step, borrows)

    def _try_borrowing(self, step: BorrowingStep, borrows: Keys) -> None:
        """Look for places with these keys, and keep the best only if the step finds it a help."""
        without, cost_without = self.best, self._best_cost
        try:
            in_idle_time = _in_idle_periods(self.draft, self.ticket, borrows)
            self._consider(in_idle_time)
            self._try_going_ahead(in_idle_time, borrows)
        except UnplaceableError:
            return
        finally:
            if self.best is not without and not step.helps(without, self.best, self.ticket):
                self.best, self._best_cost = without, cost_without

    def _try_going_ahead(self, in_idle_time: DraftPlan, borrows: Keys) -> None:
        """Try passing unstarted work, and then stopping running work, as far as policy allows."""
        draft, ticket = self.draft, self.ticket
        otherwise = in_idle_time.timetable.placements(ticket)
        for interrupt in (False, True):
            # A ticket stops running work only if passing unstarted work has not served it.
            booked = self.best if interrupt else in_idle_time
            rule = rule_for(booked, ticket, borrows, interrupt=interrupt)
            if rule is None:
                continue
            if has_work_to_pass(draft.timetable, ticket, rule):
                self._consider(go_ahead(draft, ticket, rule, otherwise))
            for fork in ahead_of_part_day_work(draft, ticket, rule):
                self._consider(fork)

    def _consider(self, fork: DraftPlan | None) -> None:
        """Keep a fork as the best if it costs less in all."""
        if fork is None:
            return
        if self._best_cost is None:
            self._best_cost = total_cost(self.draft, self.best, self.ticket.id)
        cost = total_cost(self.draft, fork, self.ticket.id)
        if cost < self._best_cost:
            self.best, self._best_cost = fork, cost


def _any_place(draft: DraftPlan, ticket: Ticket) -> tuple[Keys, DraftPlan]:
    """Book the ticket anywhere, borrowing only if it has no place otherwise.

    Return the keys that it was offered, and the fork.
    """
    try:
        return NO_KEYS, _within_limits(draft, ticket, NO_KEYS)
    except UnplaceableError:
        for step in BORROWING_STEPS:
            if borrows := step.keys(draft, ticket):
                with suppress(UnplaceableError):
                    return borrows, _within_limits(draft, ticket, borrows)
        raise


def _within_limits(draft: DraftPlan, ticket: Ticket, borrows: Keys) -> DraftPlan:
    """Book the ticket in idle periods or, if its hard deadline needs that, ahead of other work."""
    try:
        return _in_idle_periods(draft, ticket, borrows)
    except UnplaceableError as error:
        for rule in rules_for_deadline(draft, ticket, borrows):
            if ahead := go_ahead(draft, ticket, rule):
                return ahead
        raise error from None


def _in_idle_periods(draft: DraftPlan, ticket: Ticket, borrows: Keys) -> DraftPlan:
    """Return a fork in which the ticket is booked without pushing back any other work."""
    timetable = draft.timetable
    found = fit(timetable, ticket, draft.costs, borrows)
    if breaks_limits(timetable, ticket, found.placements):
        raise UnplaceableError(Reason(Why.DEADLINE_IMPOSSIBLE))
    stretches = 0
    for at in found.placements.values():
        count = len(timetable.worked(at)) * len(at.crew)
        timetable.budget.spend(4 * count)  # Each is a row to write.
        stretches += count
        if stretches > tuning.MOST_BOOKINGS:
            raise UnplaceableError(Reason(Why.TOO_SCATTERED, wanted=tuning.MOST_BOOKINGS))
    fork = draft.fork()
    fork.choices |= choices(timetable, found)
    shift = RightShift(fork)
    for step in found.decisions:
        fork.note(step.request.task.id, Reason(Why.NEW))
        shift.book(Booking(ticket, step.request.task, step.chosen.placement))
    shift.run()
    if len(fork.timetable.placements(ticket)) < len(ticket.tasks):
        raise UnplaceableError(Reason(Why.NO_TIME))
    return fork
