"""The product's learning, forecasts and promised dates in a replay."""

from collections.abc import Sequence
from datetime import UTC, date

from app.domain.grid import time_of
from app.domain.policy import Policy
from app.domain.promises import day_of, next_promise
from app.scheduling.forecast.arrivals import NO_ARRIVALS, PastTask, recent_arrivals
from app.scheduling.forecast.futures import forecast, forecast_one
from app.scheduling.forecast.learning import DEFAULT_SPREAD, RECENT_FOR_SPREAD, Record, learn
from app.scheduling.forecast.outlook import Outlook
from app.scheduling.forecast.promise import Promise, from_plan
from app.scheduling.model.problem import Programmer
from app.scheduling.timetable.timetable import Timetable
from app.simulation.options import Usage
from app.simulation.scenario import UNITS_AN_HOUR, Job

REVIEW_EVERY = 4 * UNITS_AN_HOUR
"""Promised dates are held against a new forecast this often, while anybody is at work."""


class Forecaster:
    """This forecasts from what the product has been told so far, and learns from it each night."""

    def __init__(self, policy: Policy, usage: Usage) -> None:
        self.promises: dict[str, Promise] = {}
        """What intake answered, by ticket."""
        self.promised_dates: dict[str, list[date]] = {}
        """Each date that a ticket's client was told, if a manager confirms new dates at once."""
        self.spread = DEFAULT_SPREAD
        self._policy, self._usage = policy, usage
        self._arrivals = NO_ARRIVALS
        self._past: list[PastTask] = []
        self._records: list[Record] = []
        self._speeds: dict[tuple[str, str], float] = {}
        self._next_review = 0

    def arrived(self, jobs: Sequence[Job], plan: Timetable, now: int) -> None:
        """Forecast a ticket that has just been booked, as intake does."""
        if not self._usage.forecasts:
            return
        request = jobs[0].request
        self._past += [
            PastTask(now, job.skill, job.estimate, request.priority, request.due, job.guessed)
            for job in jobs
        ]
        ticket = plan.tickets[request.id]
        if ticket.id in plan.unplaced:
            return
        promise = forecast_one(self._outlook(plan, now), ticket)
        promise = promise or from_plan(plan.studio, ticket, now, self.spread)
        self.promises[ticket.id] = promise
        if self._usage.follows_promises:
            self.promised_dates[ticket.id] = [day_ending_at(promise.safe)]

    def review_promises(self, plan: Timetable, now: int) -> None:
        """Forecast all open tickets, as the worker does, and replace dates that are in danger."""
        if not self.promised_dates or now < self._next_review:
            return
        if not any(each.all_hours.worked(now, now + 1) for each in plan.studio.programmers):
            return
        self._next_review = now + REVIEW_EVERY
        today = time_of(now).date()
        for ticket, promise in forecast(self._outlook(plan, now)).items():
            if told := self.promised_dates.get(ticket):
                likely, safe = day_ending_at(promise.likely), day_ending_at(promise.safe)
                promised = next_promise(told[-1], likely, safe, today, confirms=True)
                if promised != told[-1]:
                    told.append(promised)

    def logged(self, person: Programmer, job: Job, logged_units: int) -> None:
        """Note the time that was logged on a finished job."""
        hours = job.estimate / UNITS_AN_HOUR, logged_units / UNITS_AN_HOUR
        self._records.append(Record(person.id, job.skill, *hours, job.guessed))
        # A manager has stated everybody's true speed, so only the spread is learned.
        self._speeds[person.id, job.skill] = person.skills[job.skill].productivity

    def learn(self, now: int) -> None:
        """Learn the spread from the time logged so far, and take in the latest arrivals."""
        self.spread = learn(self._records[-RECENT_FOR_SPREAD:], self._speeds).spread
        self._arrivals = recent_arrivals(self._past, self._policy, now)

    def _outlook(self, plan: Timetable, now: int) -> Outlook:
        tickets, reorders = tuple(plan.tickets.values()), self._policy.guard_slas
        return Outlook(plan.studio, tickets, now, self.spread, self._arrivals, reorders, plan)


def day_ending_at(finish: int) -> date:
    """Return the day on which work that ends at this unit is done."""
    return day_of(time_of(finish), UTC)
