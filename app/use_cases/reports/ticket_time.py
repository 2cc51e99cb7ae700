"""Works out how much time each programmer gave to tickets on each day, by the best evidence.

For one person and one task, that is:

1. The time that they logged. A log replaces whatever was measured up to the end of its day.
2. Otherwise their working time between Start and stop.
3. Otherwise, for a completed task on which nobody pressed Start or logged time, its estimate.

A log corrects the measured time of an earlier period in its own period, so the earlier one stays.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import exists, func, select

from app.context import Context
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.live_plan.loading.roster import LOOK_BACK
from app.scheduling.model.availability import Availability, Window
from app.store.tables.history import StintRow, TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.reports.period import Days
from app.use_cases.reports.presence import minute_of
from app.use_cases.reports.workload import Stretch, Workload, load_workloads
from app.use_cases.roster.past import Past

ByDay = dict[int, float]
"""Minutes, by the position of their day in the report's period."""
_Key = tuple[int, int]
"""A programmer's id and a task's."""


@dataclass
class TaskTime:
    """One programmer's minutes on one task within a report's period."""

    priority: Priority
    logged: ByDay = field(default_factory=lambda: defaultdict(float))
    measured: ByDay = field(default_factory=lambda: defaultdict(float))
    assumed: ByDay = field(default_factory=lambda: defaultdict(float))
    booked: ByDay = field(default_factory=lambda: defaultdict(float))
    """What is still to come, or is only presumed to be under way."""
    measured_earlier: float = 0
    """What was measured before the period, and was not logged then."""

    @property
    def worked(self) -> ByDay:
        """Return the minutes that count as worked, by day.

        With nothing logged, that is the measured time, or else the assumed time. Otherwise a log
        replaces the time that was measured up to its day, and time measured after the last log is
        added.
        """
        if not self.logged:
            return self.measured or self.assumed
        if not self.measured_earlier and self.measured.keys() <= self.logged.keys():
            return self.logged
        gains: ByDay = {}
        unlogged = self.measured_earlier
        for day in sorted(self.logged.keys() | self.measured.keys()):
            if day in self.logged:
                gains[day], unlogged = self.logged[day] - unlogged, 0
            else:
                gains[day] = self.measured[day]
                unlogged += self.measured[day]
        # A log of less than was measured takes the difference off the other days.
        return _scaled({day: gain for day, gain in gains.items() if gain > 0}, sum(gains.values()))


def ticket_time(
    context: Context, past: Past, workloads: Iterable[Workload], days: Days
) -> dict[int, list[TaskTime]]:
    """List, by programmer id, their time on each task that they have any on in these days."""
    midnights = days.midnights
    times: dict[_Key, TaskTime] = {}

    def time_on(who: int, task_id: int, priority: Priority) -> TaskTime:
        if (who, task_id) not in times:
            times[who, task_id] = TaskTime(priority)
        return times[who, task_id]

    for who, task_id, priority, at, minutes in _logs(context, days):
        time_on(who, task_id, priority).logged[_day_of(midnights, minute_of(at))] += minutes
    for key, minutes in _measured_earlier(context, past, days, set(times)).items():
        times[key].measured_earlier = minutes
    for who, task_id, priority, at, minutes in _completed_unreported(context, days):
        time_on(who, task_id, priority).assumed[_day_of(midnights, minute_of(at))] += minutes

    now = minute_of(context.now)
    for workload in workloads:
        who = workload.programmer.id
        for start, end, work in workload.reported:
            measured = time_on(who, work.task_id, work.priority).measured
            _add_by_day(measured, midnights, (start, min(end, now)))
        if now >= midnights[-1]:
            continue  # What was booked in a period that is over says nothing about it.
        for stretch in workload.stretches:
            time = time_on(who, stretch.work.task_id, stretch.work.priority)
            _add_by_day(time.booked, midnights, (max(stretch.start, now), stretch.end))
            if stretch.work.status is Status.SCHEDULED and not time.logged:
                for window in _unreported(workload, stretch, until=now):
                    _add_by_day(time.booked, midnights, window)

    by_person: dict[int, list[TaskTime]] = defaultdict(list)
    for (who, _), time in sorted(times.items(), key=lambda item: item[0]):
        by_person[who].append(time)
    return by_person


def load_by_day(tasks: Iterable[TaskTime]) -> ByDay:
    """Add up what was worked and what is booked on these tasks, day by day."""
    minutes: ByDay = defaultdict(float)
    for task in tasks:
        for day, amount in (*task.worked.items(), *task.booked.items()):
            minutes[day] += amount
    return minutes


def total(by_day: Iterable[ByDay]) -> float:
    """Add up minutes over all days."""
    return sum(minutes for each in by_day for minutes in each.values())


def _logs(context: Context, days: Days) -> Iterator[tuple[int, int, Priority, datetime, int]]:
    """Yield the period's time logs that belong to a programmer, and that no client's key made."""
    log = TimeLogRow
    query = select(log.programmer_id, log.task_id, TicketRow.priority, log.at, log.minutes)
    query = query.join_from(log, TaskRow).join(TicketRow)
    query = query.where(log.at >= days.start, log.at < days.end, ~log.by_client)
    for who, task_id, priority, at, minutes in context.session.execute(query):
        if who is not None:
            yield who, task_id, priority, at, minutes


def _completed_unreported(
    context: Context, days: Days
) -> Iterator[tuple[int, int, Priority, datetime, int]]:
    """Yield each seat of the tasks that were completed with no Start and no time log."""
    is_measured = exists().where(
        StintRow.task_id == TaskRow.id, ~StintRow.presumed, StintRow.end > StintRow.start
    )
    is_logged = exists().where(TimeLogRow.task_id == TaskRow.id, ~TimeLogRow.by_client)
    query = select(
        TaskRow.crew, TaskRow.id, TicketRow.priority, TaskRow.end, TaskRow.estimate_minutes
    ).join_from(TaskRow, TicketRow)
    query = query.where(TaskRow.status == Status.COMPLETED, ~is_measured, ~is_logged)
    query = query.where(TaskRow.end >= days.start, TaskRow.end < days.end)
    for crew, task_id, priority, end, estimate in context.session.execute(query):
        assert end is not None
        for seat in crew:
            yield seat["programmer_id"], task_id, priority, end, estimate


def _measured_earlier(context: Context, past: Past, days: Days, logged: set[_Key]) -> Counter[_Key]:
    """Measure the unlogged work from before the period, on the tasks that are logged within it."""
    in_period = (TimeLogRow.at >= days.start) & (TimeLogRow.at < days.end)
    began = select(TaskRow.id, TaskRow.started_at).where(TaskRow.started_at < days.start)
    began = began.where(TaskRow.id.in_(select(TimeLogRow.task_id).where(in_period)))
    starts = {task_id: start for task_id, start in context.session.execute(began) if start}
    minutes: Counter[_Key] = Counter()
    if not starts:
        return minutes

    last_logs = select(TimeLogRow.programmer_id, TimeLogRow.task_id, func.max(TimeLogRow.at))
    last_logs = last_logs.where(
        TimeLogRow.task_id.in_(starts), TimeLogRow.at < days.start, ~TimeLogRow.by_client
    ).group_by(TimeLogRow.programmer_id, TimeLogRow.task_id)
    logged_through = {
        (who, task_id): minute_of(past.end_of_day(at))
        for who, task_id, at in context.session.execute(last_logs)
    }
    since = max(min(starts.values()), days.start - LOOK_BACK)
    ids = {who for who, task_id in logged if task_id in starts}
    people, period = (
        [past.roster.programmers[who] for who in ids],
        (minute_of(since), days.minutes[0]),
    )
    for workload in load_workloads(context, past.roster, people, period, past, task_ids=starts):
        for start, end, work in workload.reported:
            key = workload.programmer.id, work.task_id
            if key in logged:
                minutes[key] += max(0, end - max(start, logged_through.get(key, start)))
    return minutes


def _unreported(workload: Workload, stretch: Stretch, until: int) -> Availability:
    """Return the part of a stretch before `until` that no Start accounts for."""
    passed = Availability([(stretch.start, min(stretch.end, until))])
    if not passed.starts:
        return passed
    task_id = stretch.work.task_id
    return passed.without((a, b) for a, b, work in workload.reported if work.task_id == task_id)


def _day_of(midnights: list[int], minute: int) -> int:
    """Return the position in the period of the day that a minute lies in."""
    return min(bisect_right(midnights, minute), len(midnights) - 1) - 1


def _add_by_day(by_day: ByDay, midnights: list[int], window: Window) -> None:
    """Add a window's minutes to the days that it touches."""
    start, end = max(window[0], midnights[0]), min(window[1], midnights[-1])
    while start < end:
        day = _day_of(midnights, start)
        until = min(end, midnights[day + 1])
        by_day[day] += until - start
        start = until


def _scaled(by_day: ByDay, wanted: float) -> ByDay:
    """Scale the days' minutes so that they add up to `wanted`."""
    if wanted <= 0:
        return {}
    factor = wanted / sum(by_day.values())
    return {day: minutes * factor for day, minutes in by_day.items()}
