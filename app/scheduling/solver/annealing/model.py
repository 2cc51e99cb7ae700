"""A problem as arrays of records, which is what the kernels read.

Tasks are numbered so that each comes after those it waits for. A ticket's finish is priced on its
last task. Where it has several, and for the makespan, a milestone of no length follows them and
carries the price, so the kernels know nothing of tickets.

Each unit of a counted resource is a further person, who is always there, and a task that holds the
resource has a further need. Intervals can be shared among so many units exactly if no more overlap.

A part-day task holds its crew as if it were done at one go, and ends when its daily limit lets it.
The tasks that really pause around its later parts then end no later than they do here.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""A NumPy array. Kernels read a record's fields as attributes, which no type can express."""
Record: TypeAlias = Any

NOBODY = -1
NEVER = 2**50
NO_RISK = 0


def record(
    *, real: str = "", integer: str = "", small: str = "", index: str = "", bits: str = ""
) -> np.dtype[np.void]:
    """Build a NumPy record type from the names of its fields of each kind.

    An index is unsigned, which spares numba its test for negative ones. Do no arithmetic on it.
    """
    kinds = {"f8": real, "i8": integer, "u8": bits, "i4": small, "u4": index}
    fields = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(fields, align=True)


TASK = record(
    # `arcs[first_before:first_after]` are its predecessors, `arcs[first_after:last_after]` its
    # successors. Every `last_*` is one past the end.
    small="first_before first_after last_after first_seat last_seat first_need last_need "
    "first_option last_option ticket shared announced_size "
    "first_rival last_rival first_member last_member",
    # The numbers of the risks that its end and its start carry, or NO_RISK.
    index="finish_risk response_risk",
    # With the studio to itself it would last `shortest`, from `head` to `soonest_end`, and at
    # least `tail` would remain until the plan's end.
    integer="release deadline since due announced_start shortest head soonest_end tail daily_limit",
    # Prices: for each unit from `since` to its end, for each unit past `due`, for each unit that
    # it starts after `announced_start`, and once if its crew is not the announced one.
    # `urgency` is about what ending one unit later costs, and only guides heuristics.
    real="waiting lateness delay reassignment least_crew_price work urgency",
)
RISK = record(
    real="price scale steepness tolerated",
    # All but `respond_by` count units of the usual hours.
    integer="since own_work margin respond_by",
    index="powers_row",
)
"""The chance of missing one deadline, and its price. See `prices`."""
NEED = record(small="task first_seat last_seat required first_option last_option is_resource")
"""Seats beyond the first `required` may stay vacant. A task's resources follow its other needs."""
OPTION = record(
    # One person in one need. `duration` and `price` are the task's if they do it alone.
    real="price fixed rate profit performance speed",
    integer="duration",
    small="announced is_resource",
    index="person need",
)
PERSON = record(integer="open_from closes day_start")
WINDOW = record(integer="start end units_before")
"""`units_before` is the working time in all earlier windows of its calendar."""


class Model(NamedTuple):
    """This holds a core problem as the arrays that every kernel reads."""

    tasks: Array
    arcs: Array
    needs: Array
    options: Array
    option_of: Array
    """By need and person; NOBODY where the person does not qualify."""
    people: Array
    windows: Array
    """Everybody's windows. A person's last is left open: work past `closes` is an overrun."""
    window_at: Array
    """By calendar and `(time - origin) >> bucket_bits`: no earlier window holds that time.

    The calendars are the people's, and last the studio's usual hours, in which risks are counted.
    """
    usual_units: int
    """The working time in all of the usual hours."""
    risks: Array
    powers: Array
    rivals: Array
    """From each task's `first_rival`: the tasks with which it may share nobody."""
    members: Array
    """From each task's `first_member`: all tasks of its ticket, in order."""
    separated: Array
    """By seat of a task with rivals: its option in one staffing that keeps all rivals apart."""
    origin: int
    bucket_bits: int
    day_length: int
    comfort: Array
    quality_weight: float
