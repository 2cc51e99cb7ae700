"""Defines the one problem model, which intake, repair, runs, `solve` and the replay all share.

Time is in whole units and intervals are half-open. Field names are those of the problem file.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from app.domain.policy import Escalation
from app.scheduling.model.availability import ALWAYS, Availability
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys, PricedTime, hours_with


@dataclass(frozen=True, slots=True)
class Skill:
    """Says how one programmer does one kind of work.

    `cost` is per time unit, and `risk` per seat.
    """

    level: int = 1
    productivity: float = 1.0
    cost: float = 0.0
    risk: float = 0.0
    performance: float = 1.0


@dataclass(frozen=True, slots=True)
class Programmer:
    """Describes a person to the planner: their skills, and when they can work."""

    id: str
    skills: Mapping[str, Skill]
    available: Availability = ALWAYS
    team: str | None = None
    comfort: Mapping[str, float] = field(default_factory=dict)
    """How well this person works with each colleague: 1 is neutral, and it need not be mutual."""
    day_start: int = 0
    """A time at which one of this person's days begins, for `Task.daily_limit`."""
    priced: tuple[PricedTime, ...] = ()
    """Time outside `available` that a ticket may borrow, such as project time."""

    def hours(self, borrows: Keys) -> Availability:
        """Return when this person can work on a task that borrows the time with these keys."""
        return hours_with(self.available, self.priced, borrows)

    @property
    def all_hours(self) -> Availability:
        """The person's open hours and all of their priced time."""
        return self.hours(frozenset(each.key for each in self.priced))


@dataclass(frozen=True, slots=True)
class Need:
    """Asks for `count` different people who have a skill at `level` or above."""

    skill: str
    level: int = 1
    count: int = 1


@dataclass(frozen=True, slots=True)
class Pin:
    """Fixes who does a task and, if `start` is given, when."""

    crew: Crew
    start: int | None = None
    by_manager: bool = True
    """False if it only keeps a running task with its crew, and ends when the task stops."""


@dataclass(frozen=True, slots=True)
class Progress:
    """Says how far a begun task has come, in working units of its crew."""

    planned: int
    """What the whole task was first expected to take."""
    worked: int = 0
    """Before `since`."""
    since: int | None = None
    """When the present stint began, if it is running."""
    extremes: tuple[float, float] | None = None
    """A three-point estimate's optimistic and pessimistic time, as ratios to `planned`."""


@dataclass(frozen=True, slots=True)
class Overrun:
    """How a ticket's actual time varies around its planned time, as a log-logistic curve."""

    median: float = 1.0
    """Half of such tickets take longer than this many times their planned time."""
    steepness: float = 3.4
    """The higher it is, the closer actual times keep to the median."""


@dataclass(frozen=True, slots=True)
class Task:
    """Describes a piece of work for one crew, which takes `effort` units at productivity 1."""

    id: str
    effort: int
    needs: tuple[Need, ...] = ()
    after: tuple[str, ...] = ()
    durations: Mapping[str, int] | None = None
    """Replaces effort over productivity, and limits the crew to the people named."""
    release: int = 0
    deadline: int | None = None
    pin: Pin | None = None
    announced: Placement | None = None
    """Where the task stands in the plan that people know."""
    running: bool = False
    """Its pinned crew is at work on it now, and `effort` is what remains."""
    max_crew: int = 1
    """Above 1, up to this many people may share the task's one seat, and their rates add up."""
    daily_limit: int | None = None
    """The most units that the task may take of one day."""
    resources: Mapping[str, int] = field(default_factory=dict)
    """Counted resources, held from start to end."""
    profit: Mapping[str, float] = field(default_factory=dict)
    """What the task earns, by performer."""
    influence: Mapping[str, float] = field(default_factory=dict)
    """Each predecessor's weight in the quality handed to this task; equal when empty."""
    optimistic: int | None = None
    pessimistic: int | None = None
    """With `optimistic` and `effort`, a three-point estimate."""
    excluded: tuple[str, ...] = ()
    """People who do not get it, unless it is pinned to them."""
    presumed: bool = False
    """It is `running` only because its time has come. Nobody has said so."""
    progress: Progress | None = None
    """Set once work on it has begun."""
    settled: Crew | None = None
    """The crew that it is firm with, or that began it. Only the dispatcher goes by this."""
    not_by: tuple[str, ...] = ()
    """Tasks of the same ticket. Nobody is in the crew of both this task and one of those."""
    guessed: bool = False
    """Nobody estimated it: `effort` is triage's guess, which has a wider spread."""

    @property
    def interleaves(self) -> bool:
        """Whether the task takes only stated parts of its span, with other work in between."""
        return self.pinned_start is not None or self.daily_limit is not None

    @property
    def pinned_start(self) -> int | None:
        return None if self.pin is None else self.pin.start

    @property
    def goes_first(self) -> bool:
        """Whether the task is running and its crew must finish it before any unstarted one."""
        return self.running and not self.interleaves

    @property
    def waits_for(self) -> tuple[str, ...]:
        """The tasks that must end first. One that has begun no longer waits for any."""
        return () if self.running else self.after


@dataclass(frozen=True, slots=True)
class Ticket:
    """Groups the tasks that share one weight and one deadline. It ends when its last task does."""

    id: str
    tasks: tuple[Task, ...]
    weight: float = 1.0
    release: int = 0
    due: int | None = None
    deadline: int | None = None
    preferred: tuple[str, ...] = ()
    penalty: float = 0.0
    """Money owed for each unit past `due`."""
    min_quality: float | None = None
    max_overstay: int | None = None
    """The most working time of a task's crew that may pass before each next task starts."""
    urgent: bool = False
    """May use the time that teams keep free."""
    respond_by: int | None = None
    """When work should start, as nobody has responded yet. The `breach` term prices it."""
    escalation: Escalation = Escalation.OFF
    overrun: Overrun = Overrun()
    """The spread by which a run, or `solve`, judges the chance of a breach."""
    may_borrow: Keys = NO_KEYS
    """The priced time that the dispatcher may give it, if it is pressing or in danger."""
    granted: Keys = NO_KEYS
    """The priced time that a manager has given it, which it uses freely and at no price."""

    @property
    def borrowable(self) -> Keys:
        """The keys of all the priced time that its placements may use."""
        return self.may_borrow | self.granted

    def release_of(self, task: Task) -> int:
        """Return the earliest start of one of its tasks, ignoring dependencies."""
        return task.release if task.running else max(self.release, task.release)

    def overstay_arcs(self, task: Task) -> list[str]:
        """Return the ids of a task's predecessors after which `max_overstay` applies.

        Running work, and work that is pinned to a time, is exempt.
        """
        if self.max_overstay is None or task.pinned_start is not None:
            return []
        awaited = set(task.waits_for)
        return [each.id for each in self.tasks if each.id in awaited and not each.running]


@dataclass(frozen=True, slots=True)
class Target:
    """Says what share of a capacity should be in use during [start, end)."""

    start: int
    end: int
    share: float
    ceiling: bool = False
    """Only load above the share counts as deviation, so that the rest is kept free."""
    weight: float = 1.0
    """How many times its deviation counts. A run raises a reserve's, to keep it free."""


@dataclass(frozen=True, slots=True)
class Resource:
    """Describes something counted that tasks hold while they last, such as staging servers."""

    id: str
    capacity: int
    targets: tuple[Target, ...] = ()


@dataclass(frozen=True, slots=True)
class Team:
    """Groups programmers for target loads.

    Its capacity is the number of members who are available.
    """

    id: str
    targets: tuple[Target, ...] = ()
    resources: tuple[Resource, ...] = ()


@dataclass(frozen=True, slots=True)
class Objective:
    """Holds the weight of each term of the objective. Profit and quality are subtracted."""

    tardiness: float = 0.0
    flow: float = 0.0
    cost: float = 0.0
    risk: float = 0.0
    makespan: float = 0.0
    preference: float = 0.0
    reassignment: float = 0.0
    delay: float = 0.0
    penalty: float = 0.0
    profit: float = 0.0
    quality: float = 0.0
    levelling: float = 0.0
    breach: float = 0.0
    """For each expected breach of an SLA, times the ticket's weight."""
    weakness: float = 0.0
    """For each level by which a seat on an urgent ticket is below the skill's strongest holder.

    It is multiplied by the ticket's weight, and takes the place of `cost` on urgent tickets.
    """


@dataclass(frozen=True)
class Problem:
    """Holds all that a planner is given: the people, the tickets and what to minimise."""

    objective: Objective
    programmers: tuple[Programmer, ...]
    tickets: tuple[Ticket, ...]
    horizon: int | None = None
    teams: tuple[Team, ...] = ()
    day_length: int = 96
    demand: Mapping[str, float] = field(default_factory=dict)
    """By skill, the weight expected to arrive in a working unit. Only intake and repair use it."""

    @property
    def hour(self) -> float:
        """The units in an hour."""
        return self.day_length / 24

    @cached_property
    def people(self) -> dict[str, Programmer]:
        return {person.id: person for person in self.programmers}

    @cached_property
    def top_levels(self) -> dict[str, int]:
        """The highest level at which anybody holds each skill."""
        levels: dict[str, int] = {}
        for person in self.programmers:
            for name, skill in person.skills.items():
                levels[name] = max(skill.level, levels.get(name, skill.level))
        return levels

    @cached_property
    def tasks(self) -> dict[str, Task]:
        return {task.id: task for ticket in self.tickets for task in ticket.tasks}

    @cached_property
    def ticket_of(self) -> dict[str, Ticket]:
        """The ticket of each task id."""
        return {task.id: ticket for ticket in self.tickets for task in ticket.tasks}

    @cached_property
    def resources(self) -> dict[str, Resource]:
        return {resource.id: resource for team in self.teams for resource in team.resources}
