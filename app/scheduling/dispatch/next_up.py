"""What somebody who has just come free should do next.

Their queue has to move anyway, so this is the cheapest moment to save an SLA that is in danger.
The rule is of the apparent-cost family: weight, times what a wait would cost, over length.
"""

from collections.abc import Iterable, Iterator
from heapq import nlargest

from app.scheduling.dispatch.breach_risk import Stake, breach_price, stake_of
from app.scheduling.dispatch.choices import Candidate, Choice
from app.scheduling.dispatch.coverage import exposure
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.preemption import is_allowed
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.crew import duration, qualifies
from app.scheduling.model.objective import crew_price
from app.scheduling.model.plan import Crew, Seat
from app.scheduling.model.problem import Problem, Programmer, Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.crews import is_solo
from app.scheduling.timetable.slots import regardless, shortage
from app.scheduling.timetable.timetable import Booking

WAIT_DAYS = 1 / 3
"""A ticket that is passed over is taken to wait this long: one working day."""
IMPATIENCE = 0.01
"""What that wait costs even when it changes no chance, so that late work keeps a claim."""
BREVITY = 0.75
"""The power of length. At 1, long tickets would nearly always be left to breach."""
LEAST_SAVING = 0.02
"""In expected breaches of weight 1. For less, the announced order stands."""
DOUBT_DAYS = 1 / 12
"""Work ahead overruns, so a planned wait is judged as two hours longer."""
MARGIN = 1.1
"""How many times more pressing than the announced task another must be."""
TRIES = 3

BROUGHT_FORWARD = "Its SLA was in danger, and somebody came free."
GAVE_WAY = "Gave way to a ticket whose SLA was in danger."


def choose_next(draft: DraftPlan, freed: Iterable[str]) -> bool:
    """Put the task that most needs them in front of these people. Returns whether any moved."""
    people = [draft.problem.people[name] for name in freed if name in draft.problem.people]
    # The narrowest specialist chooses first, as they have the least choice.
    people.sort(key=lambda person: (len(person.skills), person.id))
    served = [person for person in people if _serve(draft, person)]
    return bool(served)


def _serve(draft: DraftPlan, person: Programmer) -> bool:
    bookings = draft.bookings
    timeline = bookings.timelines[person.id]
    start = timeline.working.next_working(draft.now)
    if start is None or any(timeline.running):
        return False
    heads = [
        bookings.by_task[interval.task] for interval in timeline.intervals_within(start, start + 1)
    ]
    stakes = [(head.ticket, stake_of(bookings, head, start)) for head in heads]
    bar = MARGIN * max((_pressure(draft, *each) for each in stakes), default=0.0)
    pressing = [
        (pressure, booking)
        for booking, stake in _endangered(draft, person, start)
        if (pressure := _pressure(draft, booking.ticket, stake)) > bar
        and not any(_outranks(*each, booking.ticket, stake.units) for each in stakes)
    ]
    best = nlargest(TRIES, pressing, key=lambda each: each[0])
    return any(_bring_forward(draft, booking) for _, booking in best)


def _pressure(draft: DraftPlan, ticket: Ticket, stake: Stake) -> float:
    wait = WAIT_DAYS * draft.problem.day_length
    cost = stake.chance(stake.units + wait) - stake.chance(stake.units) + IMPATIENCE
    return ticket.weight * cost / float(max(1, stake.units) ** BREVITY)


def _outranks(ticket: Ticket, stake: Stake, other: Ticket, units: int) -> bool:
    """An urgent ticket is never made late, or later, for a lesser one, even if its SLA is lost."""
    is_late = stake.allowed is not None and stake.ends + units > stake.allowed
    return ticket.urgent and ticket.weight > other.weight and is_late


def _endangered(
    draft: DraftPlan, person: Programmer, start: int
) -> Iterator[tuple[Booking, Stake]]:
    """The tasks that would be much safer if the person began them at once, as so booked."""
    bookings = draft.bookings
    for booking in bookings.by_task.values():
        ticket, task, at = booking
        if ticket.due is None or ticket.due <= start or task.running or task.interleaves:
            continue
        if not at.crew or not is_solo(task) or not qualifies(person, task, task.needs[0]):
            continue
        crew = (Seat(person.id, task.needs[0].skill),)
        if (task.pin and at.crew != crew) or bookings.ready(ticket, task, start) > start:
            continue
        planned = stake_of(bookings, booking, start)
        units = duration(task, crew, draft.problem.people)
        ends = planned.ends + DOUBT_DAYS * draft.problem.day_length
        saving = ticket.weight * (planned.chance(ends) - planned.chance(units))
        if saving < LEAST_SAVING or not _repays_the_crew(draft.problem, booking, crew, saving):
            continue
        first = regardless(bookings, task, crew, start)
        if first is None or first.end >= at.end:
            continue
        if saving > exposure(bookings, at_once := Booking(ticket, task, first)):
            yield at_once, Stake(units, units, planned.allowed)


def _repays_the_crew(studio: Problem, booking: Booking, crew: Crew, saving: float) -> bool:
    """A dearer or unpreferred person must be worth it."""
    ticket, task, at = booking
    extra = crew_price(studio, ticket, task, crew) - crew_price(studio, ticket, task, at.crew)
    return extra < saving * breach_price(studio)


def _bring_forward(draft: DraftPlan, booking: Booking) -> bool:
    def may_push(other: Booking) -> bool:
        return not other.task.running and other.task.pinned_start is None

    fork, name = draft.fork(), booking.task.id
    before = fork.bookings.lift(name).placement
    if shortage(fork.bookings, booking, LoadLimit.RESERVES) is not None:
        return False
    shift = RightShift(fork, may_push, GAVE_WAY)
    shift.jump(booking.task, interrupt=False)
    shift.queue(booking, BROUGHT_FORWARD)
    shift.run()
    after = fork.bookings.by_task.get(name)
    if after != booking or not is_allowed(draft, fork, None, may_push):
        return False
    fork.reasons[name] = BROUGHT_FORWARD
    if before.crew != (at := booking.placement).crew:
        taker = Candidate(at.crew[0].programmer, True, at.start, at.end, "Came free first.")
        giver = Candidate(
            before.crew[0].programmer, False, before.start, before.end, "Would finish later."
        )
        fork.choices[name] = Choice(taker.reason, (taker, giver))
    draft.adopt(fork)
    return True
