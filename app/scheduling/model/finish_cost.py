"""What it costs that a ticket ends when it does: one curve, which never falls with time.

    cost(finish) = flow      x weight  x (finish - release)
                 + tardiness x weight  x late
                 + penalty   x penalty x late,        where late = max(0, finish - due)
                 + breach    x weight  x chance(finish)

Plans go by estimates, so a ticket that is planned to end just in time is late half of the time.
The last term prices that risk. The dispatcher, the solver's searches and bounds, and the test for
publishing a plan all read this curve.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from app.scheduling.model.availability import Availability
from app.scheduling.model.graph import tails
from app.scheduling.model.problem import Problem, Ticket

TOLERATED = 0.02
"""A smaller chance of a breach is no reason to prefer one plan to another."""
WAIT_MARGIN_HOURS = 2.0
"""Work ahead overruns, so a wait is judged as twice as long, but by at most this much longer."""
RESPONSE_SHARE = 0.25
"""The share of a breach that a late first response counts as."""


class LogLogistic(Protocol):
    """A distribution of actual over planned time, such as a learned spread."""

    @property
    def median(self) -> float: ...

    @property
    def steepness(self) -> float: ...


def overrun_chance(allowed: float, planned: float, median: float, steepness: float) -> float:
    """Return the chance, beyond the tolerated one, that planned work takes longer than allowed.

    chance = 1 / (1 + (allowed / (median x planned)) ^ steepness) - TOLERATED
    """
    ratio = allowed / (median * max(1.0, planned))
    return max(0.0, 1 / (1 + math.pow(ratio, steepness)) - TOLERATED)


@dataclass(slots=True)
class BreachRisk:
    """The chance of missing one deadline, by the time at which it is planned to be met."""

    hours: Availability
    """The working hours in which the times below are counted."""
    since: int
    allowed: int
    """The working time from `since` to the deadline."""
    own_work: int
    """The part of the planned time that is the ticket's own work. The rest is a wait."""
    margin: int
    """The most that is added to a wait, in units."""
    overrun: LogLogistic

    def chance(self, time: int, tail: int = 0) -> float:
        """Return the chance for work that is planned to end `tail` working units after `time`."""
        planned = self.hours.worked(self.since, time) + tail
        wait = max(0, planned - self.own_work)
        judged = planned + min(wait, self.margin)
        return overrun_chance(self.allowed, judged, self.overrun.median, self.overrun.steepness)


@dataclass(slots=True)
class FinishCurve:
    """The cost of each finish time of one ticket. The prices include the ticket's weight."""

    release: int
    due: int
    waiting_price: float
    tardiness_price: float
    penalty_price: float
    breach_price: float
    risk: BreachRisk | None

    def cost(self, finish: int, tail: int = 0) -> float:
        """Return the cost if the ticket ends `tail` units of work after `finish`."""
        if self.risk is None or not self.breach_price:
            return self.planned_cost(finish + tail)
        return self.planned_cost(finish + tail) + self.breach_price * self.risk.chance(finish, tail)

    def planned_cost(self, finish: int) -> float:
        """Return the cost of waiting and lateness alone, which no calendar affects."""
        late_price = self.tardiness_price + self.penalty_price
        return self.waiting_price * (finish - self.release) + late_price * max(0, finish - self.due)

    def terms(self, finish: int) -> dict[str, float]:
        """Return `cost`, split by the terms of the objective."""
        late = max(0, finish - self.due)
        return {
            "flow": self.waiting_price * (finish - self.release),
            "tardiness": self.tardiness_price * late,
            "penalty": self.penalty_price * late,
            "breach": self.breach_price * self.risk.chance(finish) if self.risk else 0.0,
        }


@dataclass(slots=True)
class ResponseCurve:
    """The cost of each start time of a ticket that nobody has responded to yet."""

    respond_by: int
    price: float
    risk: BreachRisk

    def chance(self, start: int) -> float:
        """Return the chance of a late response. It is certain if the start is planned late."""
        if start > self.respond_by:
            return 1.0
        if not self.risk.hours.worked(self.risk.since, start):
            return 0.0
        return self.risk.chance(start)

    def cost(self, start: int) -> float:
        return self.price * self.chance(start)


def finish_curve(
    problem: Problem,
    ticket: Ticket,
    hours: Availability,
    overrun: LogLogistic,
    now: int = 0,
    following: Mapping[str, int] | None = None,
) -> FinishCurve:
    """Build the ticket's curve as of `now`, with its risk counted in these working hours.

    A deadline that has passed keeps its risk, but that has no price, as no plan can change it.
    A caller that has the ticket's `tails` at hand passes them as `following`.
    """
    weights = problem.objective
    waiting_price = weights.flow * ticket.weight
    if ticket.due is None:
        return FinishCurve(ticket.release, 0, waiting_price, 0.0, 0.0, 0.0, None)
    since = max(now, ticket.release)
    allowed = hours.worked(since, ticket.due)
    following = following or tails(ticket)
    critical_path = max(task.effort + following[task.id] for task in ticket.tasks)
    return FinishCurve(
        ticket.release,
        ticket.due,
        waiting_price,
        tardiness_price=weights.tardiness * ticket.weight,
        penalty_price=weights.penalty * ticket.penalty,
        breach_price=weights.breach * ticket.weight if ticket.due > since else 0.0,
        risk=BreachRisk(hours, since, allowed, critical_path, _margin(problem), overrun),
    )


def response_curve(
    problem: Problem, ticket: Ticket, hours: Availability, overrun: LogLogistic, now: int = 0
) -> ResponseCurve | None:
    """Build the curve of the ticket's start, or None if no response deadline is still ahead."""
    if ticket.respond_by is None or ticket.respond_by < now:
        return None
    since = max(now, ticket.release)
    allowed = hours.worked(since, ticket.respond_by)
    risk = BreachRisk(hours, since, allowed, 0, _margin(problem), overrun)
    price = RESPONSE_SHARE * problem.objective.breach * ticket.weight
    return ResponseCurve(ticket.respond_by, price, risk)


def _margin(problem: Problem) -> int:
    return round(WAIT_MARGIN_HOURS * problem.hour)
