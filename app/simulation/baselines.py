"""Ordinary ways of routing tickets, each at its best."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import count, product

from app.domain.policy import Escalation, Policy, Priority
from app.scheduling.model.availability import FOREVER
from app.simulation.office import Office
from app.simulation.scenario import Job

_RANK = {priority: -rank for rank, priority in enumerate(Priority)}
OVERRUN_SHARE = 0.5
"""Work that has used up its estimate is expected to need this share of its time so far again."""


def _units_left(planned: int, worked: int) -> int:
    return planned - worked if worked < planned else max(1, math.ceil(OVERRUN_SHARE * worked))


class Order(StrEnum):
    EARLIEST_DEADLINE = "earliest deadline first"
    PRIORITY = "priority first"


class Interrupting(StrEnum):
    NEVER = "never interrupting"
    WHEN_LATE = "interrupting to save an SLA"
    AT_ONCE = "interrupting at once"


@dataclass(frozen=True, slots=True)
class Habits:
    """How people pick their next ticket. A baseline is run with each, and its best run counts."""

    order: Order
    interrupting: Interrupting
    may_interrupt: frozenset[Priority]

    def __str__(self) -> str:
        return f"{self.order}, {self.interrupting}"

    def urgency(self, job: Job) -> tuple[bool, int, int, int]:
        rank = _RANK[job.priority] if self.order is Order.PRIORITY else 0
        jumps = self.interrupting is not Interrupting.NEVER and job.priority in self.may_interrupt
        return not jumps, rank, job.due, job.arrives


def all_habits(policy: Policy) -> Iterator[Habits]:
    """Baselines may interrupt for the same priorities as the product."""
    allowed = frozenset(p for p, step in policy.escalation.items() if step is Escalation.INTERRUPT)
    for order, interrupting in product(Order, Interrupting if allowed else [Interrupting.NEVER]):
        yield Habits(order, interrupting, allowed)


class SharedQueue:
    """Whoever is free takes the most pressing ticket that they can do."""

    def __init__(self, habits: Habits) -> None:
        self.habits = habits

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        orders = dict(office.at_work)
        if office.is_open:
            self._hand_out(office, orders)
            # Once more, since somebody idle may be able to take what has been interrupted.
            self._hand_out(office, orders)
        return orders

    def next_look(self, office: Office) -> int:
        return FOREVER if office.is_open else office.hours.next_working(office.now) or FOREVER

    def takers(self, office: Office, job: Job) -> list[str]:
        return [name for name, skills in office.team.items() if job.skill in skills]

    def _hand_out(self, office: Office, orders: dict[str, Job]) -> None:
        taken = {job.id for job in orders.values()}
        waiting = [job for job in office.open.values() if job.id not in taken]
        if len(orders) == len(office.team):
            waiting = [job for job in waiting if job.priority in self.habits.may_interrupt]
        for job in sorted(waiting, key=self.habits.urgency):
            takers = self.takers(office, job)
            if free := [name for name in takers if name not in orders]:
                # The narrowest specialist goes first, which keeps the versatile free.
                orders[min(free, key=lambda name: len(office.team[name]))] = job
            elif self._interrupts(office, job, [orders[name] for name in takers]):
                lesser = [n for n in takers if _RANK[orders[n].priority] > _RANK[job.priority]]
                if lesser:
                    orders[max(lesser, key=lambda name: self.habits.urgency(orders[name]))] = job

    def _interrupts(self, office: Office, job: Job, in_hand: list[Job]) -> bool:
        interrupting = self.habits.interrupting
        if interrupting is Interrupting.NEVER or job.priority not in self.habits.may_interrupt:
            return False
        wait = min(_units_left(other.estimate, office.worked[other.id]) for other in in_hand)
        is_late = wait + job.estimate > office.hours.worked(office.now, job.due)
        return is_late or interrupting is Interrupting.AT_ONCE


class RoundRobin(SharedQueue):
    """A ticket goes to the able person whose last one came longest ago, and stays theirs."""

    def __init__(self, habits: Habits) -> None:
        super().__init__(habits)
        self.owners: dict[str, str] = {}
        self.last_turn: dict[str, int] = {}
        self._turns = count(1)

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        for job in finished.values():
            del self.owners[job.id]
        for job in arrived:
            self.owners[job.id] = owner = self.choose(super().takers(office, job))
            self.last_turn[owner] = next(self._turns)
        return super().direct(office, arrived, finished)

    def takers(self, office: Office, job: Job) -> list[str]:
        return [self.owners[job.id]]

    def choose(self, able: list[str]) -> str:
        return min(able, key=lambda name: self.last_turn.get(name, 0))


class FewestOpen(RoundRobin):
    """A ticket goes to the able person with the fewest open tickets; equals take turns."""

    def choose(self, able: list[str]) -> str:
        held = Counter(self.owners.values())
        fewest = min(held[name] for name in able)
        return super().choose([name for name in able if held[name] == fewest])


BASELINES: dict[str, Callable[[Habits], SharedQueue]] = {
    "round_robin": RoundRobin,
    "fewest_open": FewestOpen,
    "shared_queue": SharedQueue,
}
