"""The simulated people who work with the product: how they follow their page, and what they report.

They give the product nothing that real people would not. It learns how long a job took only from
those who log their time, and what a colleague is really doing can only be found out by asking.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from random import Random
from typing import NamedTuple

from app.domain.grid import UNITS_A_DAY
from app.domain.policy import Escalation, Policy
from app.scheduling.dispatch.unconfirmed import worth_asking_about
from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.timetable.timetable import Booking
from app.simulation.office import Office
from app.simulation.options import Reporting, Usage
from app.simulation.product import Product
from app.simulation.scenario import UNITS_AN_HOUR, Job, Scenario

NIGHTLY_AT = 2 * UNITS_AN_HOUR
LATEST_CLOSE = 2 * UNITS_AN_HOUR
"""Sloppy people report a finish up to this many working units late."""
SECOND_FIRST = 0.2
"""The chance that a sloppy person takes the second ticket on their page, and not the first."""
QUESTION_MINUTES = 5
"""A question about a ticket costs this much of both people's time."""
ANSWER_CHANCE = 0.75
"""The chance that a colleague answers. Without an answer, the asker leaves the ticket alone."""
ASK_AGAIN_AFTER = UNITS_AN_HOUR


class _Close(NamedTuple):
    """A finish that is yet to be reported."""

    at: int
    person: str
    job: Job


class Dispatching:
    """A policy in which people take what their page shows next.

    They drop a job only for a ticket that interrupts, or when the plan gives the time to a project.
    """

    def __init__(self, scenario: Scenario, policy: Policy, seed: int, usage: Usage) -> None:
        self.product = Product(scenario, policy, seed, usage)
        self.questions = 0
        self._weights, self._reporting = policy.priority_weights, usage.reporting
        self._random = Random(f"habits {seed}")
        self._closes: dict[str, _Close] = {}
        self._next_question: dict[tuple[str, str], int] = {}
        """By person and job, when they would ask about it again."""

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        self.product.set_clock(office.now)
        self._report_finishes(office, finished)
        for _, jobs in groupby(arrived, key=lambda job: job.request):
            self.product.take_in(list(jobs))
        self.product.watch()
        if office.now % UNITS_A_DAY == NIGHTLY_AT:
            self.product.spend_night()
        return self._go_to_work(office)

    def next_look(self, office: Office) -> int:
        """Return the next time at which the service's watch, which runs each minute, could act."""
        now, plan = office.now, self.product.timetable
        opens = office.hours.next_working(now + UNITS_A_DAY - now % UNITS_A_DAY)
        times = [FOREVER if opens is None else opens - opens % UNITS_A_DAY + NIGHTLY_AT]
        times += [close.at for close in self._closes.values()]
        for person in office.team:
            for booking in plan.queue(person, 1):
                times.append(self._next_change(person, booking, now))
        if len(office.at_work) < len(office.team) and len(office.open) > len(office.at_work):
            times.append(office.hours.next_working(now) or FOREVER)
        return max(now + 1, min(times))

    def _next_change(self, person: str, booking: Booking, now: int) -> int:
        """Return when a booking will be begun, be presumed, overrun, pause or resume."""
        _, task, at = booking
        if not task.running:
            return at.start + 1 if at.start <= now else at.start
        overruns = at.end + 2
        if not self.product.timetable.studio.people[person].priced:
            return overruns
        for opens, closes in self._hours_for(person, booking).between(now, overruns)[:1]:
            return opens if opens > now else closes
        return overruns

    def _report_finishes(self, office: Office, finished: Mapping[str, Job]) -> None:
        """Decide when each new finish will be reported, and report those whose time has come."""
        for person, job in finished.items():
            delay = 0
            if self._reporting is Reporting.SLOPPY:
                delay = self._random.randint(0, LATEST_CLOSE)
            reported_at = office.hours.finish(office.now, delay) or office.now
            self._closes[job.id] = _Close(reported_at, person, job)
        for at, person, job in list(self._closes.values()):
            if at <= office.now:
                del self._closes[job.id]
                logged = office.spent[job.id] if self._reporting is Reporting.PROMPT else None
                self.product.close(person, job, logged)

    def _go_to_work(self, office: Office) -> dict[str, Job]:
        """Return the job that each person works on from now, and report starts if they would."""
        orders = {
            person: job
            for person, job in office.at_work.items()
            if not self._must_pause(office, person, job)
        }
        for person in office.team:
            if person in orders:
                job = self._interruption(office, person, orders)
            else:
                job = self._next_job(office, person, orders)
            if job is None:
                continue
            orders[person] = job
            if self._reporting is Reporting.PROMPT:
                self.product.start(person, job, office.spent[job.id])
        return orders

    def _hours_for(self, person: str, booking: Booking) -> Availability:
        """Return the time in which the plan lets a person work on a booked task."""
        return self.product.timetable.studio.people[person].hours(booking.placement.borrows)

    def _is_its_time(self, person: str, booking: Booking, now: int) -> bool:
        return self._hours_for(person, booking).next_working(now) == now

    def _must_pause(self, office: Office, person: str, job: Job) -> bool:
        """Say whether the plan keeps a job out of time in which its person could go on with it."""
        plan = self.product.timetable
        if not plan.studio.people[person].priced or job.id not in plan.by_task:
            return False
        return not self._is_its_time(person, plan.by_task[job.id], office.now)

    def _interruption(self, office: Office, person: str, orders: Mapping[str, Job]) -> Job | None:
        """Return the job for which a busy person is told to drop theirs, if there is one."""
        plan, in_hand = self.product.timetable, orders[person]
        own = plan.by_task.get(in_hand.id)
        is_set_aside = own is not None and own.task.progress is not None and not own.task.running
        for booking in plan.queue(person, 1):
            ticket = booking.ticket
            outranks = ticket.weight > self._weights[in_hand.request.priority]
            interrupts = outranks and ticket.escalation is Escalation.INTERRUPT
            if (interrupts or is_set_aside) and booking.placement.start <= office.now:
                return next(self._takeable(office, person, [booking], orders), None)
        return None

    def _next_job(self, office: Office, person: str, orders: Mapping[str, Job]) -> Job | None:
        """Return the job that a free person turns to, if their page has one for now."""
        page = self._page(office, person, orders)
        first = next(page, None)
        if first is None or first.id in office.done or self._reporting is not Reporting.SLOPPY:
            return first
        if self._random.random() < SECOND_FIRST:
            return next(page, first)
        return first

    def _page(self, office: Office, person: str, orders: Mapping[str, Job]) -> Iterator[Job]:
        """Yield what a person could take, in their page's order: due now, Ask first, the rest."""
        plan = self.product.timetable
        queue = plan.queue(person)
        current = [each for each in queue[:1] if each.placement.start <= office.now]
        later = queue[len(current) :]
        yield from self._takeable(office, person, current, orders)

        programmer = plan.studio.people[person]
        if programmer.available.next_working(office.now) == office.now:
            fronts = (each for name in plan.studio.people for each in plan.queue(name, 1))
            own_next = later[0].ticket if later else None
            for each in worth_asking_about(plan.studio, fronts, programmer, own_next, office.now):
                if self._is_given_up(office, person, each, orders):
                    yield office.open[each.task.id]

        if current and self._is_its_time(person, current[0], office.now):
            yield from self._takeable(office, person, later, orders)

    def _takeable(
        self, office: Office, person: str, own: Sequence[Booking], orders: Mapping[str, Job]
    ) -> Iterator[Job]:
        """Yield those of a person's own bookings that they can work on now.

        If a colleague has taken one without reporting that, finding it out costs a question.
        """
        hands = {job.id: name for name, job in orders.items()}
        hands |= {name: close.person for name, close in self._closes.items()}
        for booking in own:
            name = booking.task.id
            if not self._is_its_time(person, booking, office.now):
                continue
            if name not in hands:
                if office.is_ready(office.open[name]):
                    yield office.open[name]
            elif hands[name] != person and (person, name) not in self._next_question:
                self._ask(office, person, hands[name])
                self._next_question[person, name] = FOREVER

    def _is_given_up(
        self, office: Office, person: str, booking: Booking, orders: Mapping[str, Job]
    ) -> bool:
        """Ask about a colleague's presumed task, and say whether they call it untouched."""
        name = booking.task.id
        if office.now < self._next_question.get((person, name), 0):
            return False
        self._ask(office, person, booking.placement.crew[0].programmer)
        if self._random.random() >= ANSWER_CHANCE:
            self._next_question[person, name] = office.now + ASK_AGAIN_AFTER
            return False
        self._next_question[person, name] = FOREVER
        is_begun = name in office.done or any(job.id == name for job in orders.values())
        return not is_begun and office.is_ready(office.open[name])

    def _ask(self, office: Office, asker: str, colleague: str) -> None:
        self.questions += 1
        office.lost_minutes[asker] += QUESTION_MINUTES
        office.lost_minutes[colleague] += QUESTION_MINUTES
