"""A plan gives each task a crew and a time."""

from dataclasses import dataclass, field
from enum import StrEnum

from app.scheduling.model.availability import Window
from app.scheduling.model.priced_time import NO_KEYS, Keys


@dataclass(frozen=True, slots=True, order=True)
class Seat:
    """One person's place in a crew, and the skill in which they work there."""

    programmer: str
    skill: str


Crew = tuple[Seat, ...]


@dataclass(frozen=True, slots=True)
class Placement:
    """This says who does a task, and when.

    An ordinary task holds its crew from `start` to `end`. A task that interleaves (see
    `Task.interleaves`) takes only its `parts`, and ordinary tasks pause around those.
    """

    id: str
    start: int
    end: int
    crew: Crew = ()
    parts: tuple[Window, ...] = ()
    borrows: Keys = NO_KEYS
    """The keys of the priced time in which the task works, besides its crew's open hours."""

    @property
    def people(self) -> frozenset[str]:
        return frozenset(seat.programmer for seat in self.crew)


class Status(StrEnum):
    """What a planner has found out about its problem."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class Stage:
    """One step of the planner: how long it took, and the best objective and bound at its end."""

    name: str
    seconds: float = field(compare=False)
    objective: float | None
    bound: float | None


@dataclass(frozen=True, slots=True)
class Plan:
    """A planner's answer. `bound` is proven; `reason` says why there are no tasks."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    tasks: tuple[Placement, ...] = ()
    reason: str | None = None
    stages: tuple[Stage, ...] = ()
