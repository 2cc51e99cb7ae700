"""This module defines a forecast's input: the plan, and what has been learned so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.scheduling.forecast.arrivals import NO_ARRIVALS, Arrivals
from app.scheduling.forecast.learning import DEFAULT_SPREAD, Spread
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Task, Ticket
from app.scheduling.timetable.timetable import Timetable


class Booked(NamedTuple):
    """A task with its ticket and its place in the plan."""

    ticket: Ticket
    task: Task
    at: Placement


@dataclass(frozen=True, slots=True)
class Outlook:
    """The plan at one moment, and what has been learned. It is immutable, so needs no lock."""

    studio: Problem
    """The people, hours and resources. The tickets in this problem are ignored."""
    tickets: Sequence[Ticket]
    now: int
    spread: Spread = DEFAULT_SPREAD
    arrivals: Arrivals = NO_ARRIVALS
    reorders: bool = True
    """Whether the dispatcher reorders booked work to save an SLA."""
    timetable: Timetable | None = None
    """The same plan, if it is at hand. In a large one it finds a few people's work quickly."""
