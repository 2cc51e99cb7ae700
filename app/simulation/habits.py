"""The ways in which people without a plan can order their tickets and interrupt each other.

The priority index has constants of its own here, so that tuning the dispatcher never moves the
baseline against which it is judged.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from itertools import product

from app.domain.policy import Escalation, Policy, Priority
from app.scheduling.forecast.learning import DEFAULT_SPREAD
from app.simulation.office import Office
from app.simulation.scenario import WORKING_DAY, Job

RANK = {priority: -rank for rank, priority in enumerate(Priority)}
"""The most pressing priority has the lowest rank."""
OVERRUN_SHARE = 0.5
"""Work that has used up its estimate is expected to need this share of its time so far again."""
NEGLIGIBLE_CHANCE = 0.02
"""The priority index counts the chance of a breach only above this."""
BASE_COST_OF_WAITING = 0.01
"""In the priority index, a day's wait costs this many breaches even if it changes no chance."""
LENGTH_EXPONENT = 0.75
"""The priority index divides by a job's length to this power."""


class Order(StrEnum):
    """The key by which waiting jobs are sorted."""

    EARLIEST_DEADLINE = "earliest deadline first"
    PRIORITY = "priority first"
    SHORTEST = "most weight for the time left first"
    INDEX = "highest priority index first"


class Interrupting(StrEnum):
    """When a ticket that is allowed to interrupt does so."""

    NEVER = "never interrupting"
    WHEN_LATE = "interrupting to save an SLA"
    AT_ONCE = "interrupting at once"


@dataclass(frozen=True, slots=True)
class Habits:
    """One way to pick the next job. A baseline is run with several, and its best run counts."""

    order: Order
    interrupting: Interrupting
    may_interrupt: frozenset[Priority]
    weights: Mapping[Priority, float]

    def __str__(self) -> str:
        return f"{self.order}, {self.interrupting}"

    def jumps_the_queue(self, job: Job) -> bool:
        is_allowed = job.request.priority in self.may_interrupt
        return is_allowed and self.interrupting is not Interrupting.NEVER

    def sort_key(self, office: Office, job: Job) -> tuple[bool, float, int, int]:
        """Return a key by which the most pressing job sorts first."""
        request = job.request
        match self.order:
            case Order.EARLIEST_DEADLINE:
                place = 0.0
            case Order.PRIORITY:
                place = RANK[request.priority]
            case Order.SHORTEST:
                place = -self.weights[request.priority] / (units_left(office, job) + job.tail)
            case Order.INDEX:
                place = -self.weights[request.priority] * _index(office, job)
        return not self.jumps_the_queue(job), place, request.due, request.arrives


def all_habits(policy: Policy, orders: Iterable[Order]) -> Iterator[Habits]:
    """Yield each order with each way of interrupting, for the priorities that the product may."""
    allowed = frozenset(
        priority for priority, step in policy.escalation.items() if step is Escalation.INTERRUPT
    )
    ways = list(Interrupting) if allowed else [Interrupting.NEVER]
    for order, interrupting in product(orders, ways):
        yield Habits(order, interrupting, allowed, policy.priority_weights)


def units_left(office: Office, job: Job) -> float:
    """Return the work that a job is expected still to need, going by its estimate."""
    done = office.done.get(job.id, 0)
    if done < job.estimate:
        return max(1, job.estimate - done)
    return max(1, math.ceil(OVERRUN_SHARE * done))


def _index(office: Office, job: Job) -> float:
    """Return the priority index for a weight of 1: the risk in a day's wait, over the length.

    The length is that of the rest of the ticket, which does better than that of the one part.
    """
    units = units_left(office, job) + job.tail
    allowed = office.hours.worked(office.now, job.request.due)

    def chance_of_a_breach(planned: float) -> float:
        return max(0.0, DEFAULT_SPREAD.exceeds(allowed / planned) - NEGLIGIBLE_CHANCE)

    risk = chance_of_a_breach(units + WORKING_DAY) - chance_of_a_breach(units)
    return (risk + BASE_COST_OF_WAITING) / math.pow(units, LENGTH_EXPONENT)
