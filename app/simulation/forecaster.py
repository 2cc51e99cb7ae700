"""The product's learning and forecasts in a replay."""

from app.domain.policy import Policy
from app.scheduling.forecast.arrivals import NO_ARRIVALS, PastTask, recent_arrivals
from app.scheduling.forecast.futures import forecast_one
from app.scheduling.forecast.learning import DEFAULT_SPREAD, RECENT_FOR_SPREAD, Record, learn
from app.scheduling.forecast.outlook import Outlook
from app.scheduling.forecast.promise import Promise, from_plan
from app.scheduling.model.problem import Problem
from app.simulation.scenario import UNITS_AN_HOUR, Job


class Forecaster:
    """It knows only what has happened so far, and learns from that each night."""

    def __init__(self, policy: Policy) -> None:
        self.promises: dict[str, Promise] = {}
        """What intake answered, by job."""
        self.spread = DEFAULT_SPREAD
        self._policy, self._arrivals = policy, NO_ARRIVALS
        self._past: list[PastTask] = []
        self._records: list[Record] = []

    def arrived(self, job: Job, problem: Problem, now: int) -> None:
        """Call it once the job is placed in the problem."""
        self._past.append(PastTask(job.arrives, job.skill, job.estimate, job.priority, job.due))
        ticket = next(each for each in problem.tickets if each.id == job.id)
        outlook = Outlook(
            problem, problem.tickets, now, self.spread, self._arrivals, self._policy.guard_slas
        )
        promise = forecast_one(outlook, ticket) or from_plan(problem, ticket, now, self.spread)
        self.promises[job.id] = promise

    def finished(self, person: str, job: Job, units_worked: int) -> None:
        hours = job.estimate / UNITS_AN_HOUR, units_worked / UNITS_AN_HOUR
        self._records.append(Record(person, job.skill, *hours))

    def learn(self, now: int) -> None:
        # Logged time does not depend on who is given a ticket here, so there is no speed to learn.
        records = self._records[-RECENT_FOR_SPREAD:]
        equal = {(record.programmer, record.skill): 1.0 for record in records}
        self.spread = learn(records, equal).spread
        self._arrivals = recent_arrivals(self._past, self._policy, now)
