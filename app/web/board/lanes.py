"""This module draws one programmer's row of the timeline."""

from collections.abc import Container, Iterable
from dataclasses import dataclass

from app.domain.grid import UNIT_MINUTES, unit_after
from app.domain.life_cycle import CLOSED, Status
from app.live_plan.loading.roster import Roster
from app.scheduling.model.availability import Availability, Window
from app.schemas.tickets import ONLY_TASK
from app.store.tables.roster import ProgrammerRow
from app.use_cases.projects.schedule import project_windows
from app.use_cases.reports.figures import percent
from app.use_cases.reports.presence import minute_of, time_at
from app.use_cases.reports.workload import Stretch, Work, Workload
from app.web.board.axis import Axis
from app.web.board.forms import labels
from app.web.board.rendering import duration, words
from app.web.board.times import Times


@dataclass(frozen=True, slots=True)
class Block:
    """A box in a lane. Its left edge and width are fractions of the axis."""

    left: float
    width: float
    label: str
    description: str


@dataclass(frozen=True, slots=True)
class Bar(Block):
    """A box for one stretch of work on a task."""

    work: Work
    looks: str
    """CSS classes."""

    @property
    def is_movable(self) -> bool:
        return self.work.status in (Status.SCHEDULED, Status.IN_PROGRESS)


@dataclass(frozen=True)
class Lane:
    """Everything that is drawn in one programmer's row."""

    programmer: ProgrammerRow
    busy_percent: float | None
    hours: list[tuple[float, float]]
    absences: list[Block]
    projects: list[Block]
    idle: list[Block]
    bars: list[Bar]
    others: list[tuple[float, float]]
    """Where the work of the clients that are filtered out lies. It is not idle time."""


@dataclass(frozen=True)
class Painter:
    """Turns programmers' workloads into lanes on one axis."""

    axis: Axis
    roster: Roster
    times: Times
    period: Window
    client_id: int | None
    likely_late: Container[int]
    """The tickets that the forecast warns of, whatever the plan says."""

    def lane(self, workload: Workload) -> Lane:
        """Draw one programmer's hours, absences, project time, idle time and work."""
        wanted = [each for each in workload.stretches if self._is_wanted(each.work)]
        others = ((a, b) for a, b, work in workload.stretches if not self._is_wanted(work))
        available = workload.available.worked(*self.period)
        projects = self._project_time(workload)
        idle = workload.idle.without(window for each in projects.values() for window in each)
        ahead = idle.between(unit_after(self.times.now) * UNIT_MINUTES, self.period[1])
        return Lane(
            programmer=workload.programmer,
            busy_percent=percent(available - idle.worked(*self.period), available),
            hours=self._places(workload.hours),
            absences=self._absences(workload),
            projects=[
                self._project(name, minutes, window)
                for name, minutes in projects.items()
                for window in self._across_folds(minutes)
            ],
            idle=[self._idle(idle, window) for window in self._across_folds(ahead)],
            bars=[self._bar(stretch) for stretch in self._whole(wanted)],
            others=self._places(Availability(others)),
        )

    def _project_time(self, workload: Workload) -> dict[str, Availability]:
        """Return, by project, the minutes of project time that no ticket has borrowed."""
        start, end = map(time_at, self.period)
        return {
            name: Availability(
                window
                for first, last in units
                for window in workload.idle.between(first * UNIT_MINUTES, last * UNIT_MINUTES)
            )
            for name, units in project_windows(self.roster, workload.programmer, start, end).items()
        }

    def _project(self, name: str, minutes: Availability, window: Window) -> Block:
        length = duration(minutes.worked(*window))
        description = f"Project: {name[:200]}, {length}\n{self._when(*window)}"
        return Block(*self.axis.place(*window), name[:120], description)

    def _is_wanted(self, work: Work) -> bool:
        return self.client_id in (None, work.client_id)

    def _places(self, windows: Iterable[Window]) -> list[tuple[float, float]]:
        return [self.axis.place(*window) for window in self._across_folds(windows)]

    def _across_folds(self, windows: Iterable[Window]) -> list[Window]:
        """Join the windows that only folded time separates."""
        joined: list[Window] = []
        for start, end in windows:
            if joined and self.axis.touches(joined[-1][1], start):
                start = joined.pop()[0]
            joined.append((start, end))
        return joined

    def _whole(self, stretches: list[Stretch]) -> list[Stretch]:
        """Join the stretches of a task that only pauses for the night, so that it gets one bar."""
        whole: list[Stretch] = []
        for stretch in stretches:
            last = whole[-1] if whole and whole[-1].work == stretch.work else None
            if last and self.axis.touches(last.end, stretch.start):
                whole[-1] = last._replace(end=stretch.end)
            else:
                whole.append(stretch)
        return whole

    def _bar(self, stretch: Stretch) -> Bar:
        work = stretch.work
        label = work.title if work.key == ONLY_TASK else f"{work.title} ({work.key})"
        marks = _marks(stretch, minute_of(self.times.now), work.ticket_id in self.likely_late)
        facts = [
            f"{words(work.priority)} priority",
            *(labels.label(mark).lower() for mark in marks),
        ]
        lines = (
            f"#{work.ticket_id} {label[:200]}",
            self.roster.clients[work.client_id].name,
            ", ".join(facts),
            self._when(stretch.start, stretch.end),
        )
        place = self.axis.place(stretch.start, stretch.end)
        looks = " ".join([work.priority, *marks])
        return Bar(*place, label[:120], "\n".join(lines), work, looks)

    def _idle(self, idle: Availability, window: Window) -> Block:
        minutes = idle.worked(*window)
        description = f"Idle for {duration(minutes)}\n{self._when(*window)}"
        return Block(*self.axis.place(*window), f"{round(minutes / 60, 1):g} h idle", description)

    def _absences(self, workload: Workload) -> list[Block]:
        blocks = []
        for start, end, note in workload.absences:
            label = f"Away: {note[:120]}" if note else "Away"
            description = f"{label}\n{self._when(start, end)}"
            blocks.append(Block(*self.axis.place(start, end), label, description))
        return [block for block in blocks if block.width]

    def _when(self, start: int, end: int) -> str:
        return self.times.between(time_at(start), time_at(end))


def _marks(stretch: Stretch, now: int, is_likely_late: bool) -> list[str]:
    """List the states to show on a bar, such as `pinned` and `at_risk`."""
    work = stretch.work
    if work.status in CLOSED:
        return [work.status]
    is_planned = work.status is Status.SCHEDULED
    holds = {
        "paused": work.status is Status.PAUSED,
        "in_progress": work.status is Status.IN_PROGRESS,
        "presumed": is_planned and work.presumed,
        "expected": is_planned and not (work.firm or work.presumed or work.pinned),
        "pinned": work.pinned and stretch.end > now,
        "breached": work.breached,
        "at_risk": (work.at_risk or is_likely_late) and not work.breached,
    }
    return [mark for mark, is_so in holds.items() if is_so]
