"""The measures of how the dates that the product gave turned out."""

from bisect import insort
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from statistics import fmean

from app.domain.policy import Priority
from app.scheduling.forecast.promise import LIKELY, SAFE, Promise
from app.simulation.forecaster import day_ending_at
from app.simulation.measures import Measures, late_tickets
from app.simulation.office import Log
from app.simulation.scenario import UNITS_AN_HOUR, Request, Scenario

SIZE_LIMITS = (1, 4, 16)
"""The table of past lead times tells tickets apart by whether they exceed these estimated hours."""
FEWEST_IN_A_CELL = 10
"""A cell with fewer finished tickets gives way to all of its priority, and then to all."""


def with_promises(
    measures: Measures, scenario: Scenario, log: Log, promises: Mapping[str, Promise]
) -> Measures:
    """Add how the likely and safe finishes and the alarms that intake gave turned out."""
    likely = _Dates(scenario, log, LIKELY, {name: p.likely for name, p in promises.items()})
    safe = _Dates(scenario, log, SAFE, {name: p.safe for name, p in promises.items()})
    alarms = {name for name, promise in promises.items() if promise.is_alarming}
    late = {request.id for request in late_tickets(scenario, log)}
    return replace(
        measures,
        p50_held=likely.held(),
        p90_held=safe.held(),
        p50_held_by_priority=likely.held_by_priority(),
        p90_held_by_priority=safe.held_by_priority(),
        p50_loss_hours=likely.loss_hours(),
        p90_loss_hours=safe.loss_hours(),
        table_p50_loss_hours=_from_table(scenario, log, LIKELY).loss_hours(),
        table_p90_loss_hours=_from_table(scenario, log, SAFE).loss_hours(),
        alarms=len(alarms),
        alarm_precision=len(alarms & late) / len(alarms) if alarms else None,
        alarm_recall=len(alarms & late) / len(late) if late else None,
    )


def with_promised_dates(
    measures: Measures, log: Log, promised: Mapping[str, Sequence[date]]
) -> Measures:
    """Add how often the first day that a client was told held, and how often it was changed."""
    held = (day_ending_at(log.finished[name]) <= told[0] for name, told in promised.items())
    return replace(
        measures,
        first_date_held=fmean(held),
        date_changed=fmean(len(told) > 1 for told in promised.values()),
        date_changes_per_ticket=fmean(len(told) - 1 for told in promised.values()),
    )


@dataclass(frozen=True, slots=True)
class _Dates:
    """A finish for each ticket, by which the given share of tickets was meant to be done."""

    scenario: Scenario
    log: Log
    share: float
    promised: Mapping[str, int]

    def held(self) -> float:
        return fmean(self.log.finished[name] <= at for name, at in self.promised.items())

    def held_by_priority(self) -> dict[str, float]:
        held: dict[Priority, list[bool]] = {priority: [] for priority in Priority}
        for request in self.scenario.tickets:
            if request.id in self.promised:
                has_held = self.log.finished[request.id] <= self.promised[request.id]
                held[request.priority].append(has_held)
        return {str(priority): fmean(each) for priority, each in held.items() if each}

    def loss_hours(self) -> float:
        """Return the mean pinball loss, which is least for dates that hold as often as was said."""
        worked = self.scenario.hours.worked_until
        misses = (worked(self.log.finished[n]) - worked(at) for n, at in self.promised.items())
        losses = (max(self.share * miss, (self.share - 1) * miss) for miss in misses)
        return fmean(losses) / UNITS_AN_HOUR


def _from_table(scenario: Scenario, log: Log, share: float) -> _Dates:
    """Date each ticket by the lead times of like tickets that were done before it came.

    A helpdesk can do this without a plan. Until any ticket is done, it gives the deadline.
    """
    lead_times: dict[tuple[object, ...], list[int]] = defaultdict(list)
    unfinished = deque(sorted(scenario.tickets, key=lambda request: log.finished[request.id]))
    promised = {}
    for request in scenario.tickets:
        while log.finished[unfinished[0].id] <= request.arrives:
            done = unfinished.popleft()
            for cell in _cells(scenario, done):
                insort(lead_times[cell], scenario.hours.worked(done.arrives, log.finished[done.id]))
        samples = [lead_times[cell] for cell in _cells(scenario, request)]
        sample = next((each for each in samples if len(each) >= FEWEST_IN_A_CELL), samples[-1])
        promised[request.id] = request.due
        if sample:
            lead_time = sample[int(share * len(sample))]
            promised[request.id] = scenario.hours.finish(request.arrives, lead_time) or request.due
    return _Dates(scenario, log, share, promised)


def _cells(scenario: Scenario, request: Request) -> list[tuple[object, ...]]:
    """Return the table's cells that a ticket belongs to, from the narrowest to the widest."""
    hours = sum(job.estimate for job in scenario.tickets[request]) / UNITS_AN_HOUR
    size = sum(hours > limit for limit in SIZE_LIMITS)
    return [(request.priority, size), (request.priority,), ()]
