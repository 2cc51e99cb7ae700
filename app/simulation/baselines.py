"""The baselines are ways of routing tickets without a plan, against which the product is judged."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

from app.domain.grid import UNITS_A_DAY
from app.scheduling.model.availability import FOREVER, Availability
from app.simulation.habits import RANK, Habits, Interrupting, Order, units_left
from app.simulation.office import Office, waiting_jobs
from app.simulation.scenario import UNITS_AN_HOUR, Job, Member, Scenario


class SharedQueue:
    """A policy in which whoever is free takes the most pressing job that they can do."""

    def __init__(self, habits: Habits) -> None:
        self.habits = habits

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        orders = self._continued(office)
        if self._hand_out(office, orders):
            # Somebody idle may be able to take what has been interrupted.
            self._hand_out(office, orders)
        return orders

    def next_look(self, office: Office) -> int:
        """Return when somebody next comes to work or goes on call, if any job is waiting."""
        if len(office.open) == len(office.at_work):
            return FOREVER
        return min(
            _next_start(hours, office.now)
            for member in office.team.values()
            for hours in (member.programmer.available, *member.on_call.values())
        )

    def _continued(self, office: Office) -> dict[str, Job]:
        """Return the orders that go on from before."""
        return dict(office.at_work)

    def _takers(self, office: Office, job: Job, among: Iterable[str]) -> list[str]:
        """Return those of these people who could be given this job now."""
        return [
            name
            for name in among
            if self._may_have(office, name, job) and office.can_begin(name, job)
        ]

    def _may_have(self, office: Office, person: str, job: Job) -> bool:
        return office.team[person].can_do(job)

    def _hand_out(self, office: Office, orders: dict[str, Job]) -> bool:
        """Add waiting jobs to the orders, most pressing first. Say whether one interrupted."""
        waiting = waiting_jobs(office, orders)
        free_people = [name for name in office.team if name not in orders]
        # Sorting is the slow part, so it leaves out the jobs that nobody could be given now.
        waiting = [
            job
            for job in waiting
            if self.habits.jumps_the_queue(job) or self._takers(office, job, free_people)
        ]
        has_interrupted = False
        for job in sorted(waiting, key=partial(self.habits.sort_key, office)):
            if len(orders) == len(office.team) and not self.habits.jumps_the_queue(job):
                break
            takers = self._takers(office, job, office.team)
            free = [name for name in takers if name not in orders]
            if free:
                orders[min(free, key=lambda name: _fitness(office.team[name], job))] = job
            elif person := self._whom_to_interrupt(office, job, {n: orders[n] for n in takers}):
                orders[person] = job
                has_interrupted = True
        return has_interrupted

    def _whom_to_interrupt(self, office: Office, job: Job, busy: Mapping[str, Job]) -> str | None:
        """Return whoever is at the least pressing job of a lower priority, if the habits say so."""
        if not self.habits.jumps_the_queue(job):
            return None
        rank = RANK[job.request.priority]
        lesser = [name for name, other in busy.items() if RANK[other.request.priority] > rank]
        if not lesser:
            return None
        if self.habits.interrupting is Interrupting.WHEN_LATE:
            wait = min(units_left(office, other) for other in busy.values())
            if wait + job.estimate + job.tail <= office.hours.worked(office.now, job.request.due):
                return None
        return max(lesser, key=lambda name: self.habits.sort_key(office, busy[name]))


def _fitness(member: Member, job: Job) -> tuple[float, int]:
    """Sort the fastest person first, and then the narrowest, which keeps the versatile free."""
    return -member.speed_at(job), len(member.programmer.skills)


def _next_start(hours: Availability, now: int) -> int:
    """Return when the first window begins that has not begun yet."""
    place = bisect_right(hours.starts, now)
    return hours.starts[place] if place < len(hours.starts) else FOREVER


class RoundRobin(SharedQueue):
    """A policy that gives each job for good to the able person whose last came longest ago."""

    def __init__(self, habits: Habits) -> None:
        super().__init__(habits)
        self._owners: dict[str, str] = {}
        self._last_turn: dict[str, int] = {}
        self._turns = count(1)

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        for job in finished.values():
            del self._owners[job.id]
        for job in arrived:
            able = [name for name, member in office.team.items() if member.can_do(job)]
            there_now = [name for name in able if office.can_begin(name, job)]
            self._owners[job.id] = owner = self._choose(there_now or able)
            self._last_turn[owner] = next(self._turns)
        return super().direct(office, arrived, finished)

    def _may_have(self, office: Office, person: str, job: Job) -> bool:
        return self._owners[job.id] == person

    def _choose(self, able: list[str]) -> str:
        return min(able, key=lambda name: self._last_turn.get(name, 0))


class FewestOpen(RoundRobin):
    """A policy that gives each job for good to the able person with the fewest open ones."""

    def _choose(self, able: list[str]) -> str:
        held = Counter(self._owners.values())
        fewest = min(held[name] for name in able)
        return super()._choose([name for name in able if held[name] == fewest])


class TicketsFirst(SharedQueue):
    """A shared queue in which begun work stays with its person, and projects get what is left."""

    def __init__(self, habits: Habits) -> None:
        super().__init__(habits)
        self._begun_by: dict[str, str] = {}

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        orders = super().direct(office, arrived, finished)
        self._begun_by.update((job.id, person) for person, job in orders.items())
        return orders

    def _may_have(self, office: Office, person: str, job: Job) -> bool:
        is_theirs = self._begun_by.get(job.id, person) == person
        return is_theirs and super()._may_have(office, person, job)


class FixedBlocks(TicketsFirst):
    """The same queue, but the first part of each person's day belongs to their project."""

    def __init__(self, habits: Habits) -> None:
        super().__init__(habits)
        self._blocks: dict[str, Availability] = {}

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        if not self._blocks:
            self._blocks = {name: _morning_blocks(member) for name, member in office.team.items()}
        return super().direct(office, arrived, finished)

    def next_look(self, office: Office) -> int:
        """Look also whenever a block begins or ends."""
        times = [super().next_look(office)]
        for blocks in self._blocks.values() if office.open else ():
            times.append(_next_start(blocks, office.now))
            place = bisect_right(blocks.ends, office.now)
            times += blocks.ends[place : place + 1]
        return min(times)

    def _continued(self, office: Office) -> dict[str, Job]:
        return {name: job for name, job in office.at_work.items() if self._is_free(office, name)}

    def _may_have(self, office: Office, person: str, job: Job) -> bool:
        return super()._may_have(office, person, job) and self._is_free(office, person)

    def _is_free(self, office: Office, person: str) -> bool:
        return self._blocks[person].next_working(office.now) != office.now


def _morning_blocks(member: Member) -> Availability:
    """Return the first part of each of the person's working days, in their project's share.

    At least an hour a day is left, or a ticket that only they can do would never be done.
    """
    hours = member.programmer.available
    blocks = []
    for midnight in range(0, max(hours.ends, default=0), UNITS_A_DAY):
        day = hours.worked(midnight, midnight + UNITS_A_DAY)
        units = max(0, min(round(member.project_share * day), day - UNITS_AN_HOUR))
        blocks += hours.between(midnight, hours.finish(midnight, units) or midnight)
    return Availability(blocks)


class Baseline(NamedTuple):
    """A policy, and the orders with which it is tried."""

    routing: Callable[[Habits], SharedQueue]
    orders: tuple[Order, ...]
    needs_projects: bool = False


_HELPDESK_ORDERS = Order.EARLIEST_DEADLINE, Order.PRIORITY
BASELINES = {
    "round_robin": Baseline(RoundRobin, _HELPDESK_ORDERS),
    "fewest_open": Baseline(FewestOpen, _HELPDESK_ORDERS),
    "shared_queue": Baseline(SharedQueue, _HELPDESK_ORDERS),
    "shortest_first": Baseline(SharedQueue, (Order.SHORTEST,)),
    "index_queue": Baseline(SharedQueue, (Order.INDEX,)),
    "fixed_blocks": Baseline(FixedBlocks, (Order.INDEX,), needs_projects=True),
    "tickets_first": Baseline(TicketsFirst, (Order.INDEX,), needs_projects=True),
}


def baselines_for(scenario: Scenario) -> list[str]:
    """Return the names of the baselines that make sense in a scenario."""
    return [
        name for name, each in BASELINES.items() if scenario.has_projects or not each.needs_projects
    ]
