"""`not_by` inside the kernels. Two tasks are rivals if nobody may be in the crews of both."""

from collections.abc import Iterator

from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.model import NOBODY, Array, Model, Record


def rival_pairs(model: Model) -> Iterator[tuple[int, int]]:
    """Yield each pair of rival tasks once."""
    for task, (first, last) in enumerate(model.tasks[["first_rival", "last_rival"]].tolist()):
        for rival in model.rivals[first:last].tolist():
            if task < rival:
                yield task, rival


@inlined
def rival_seat(model: Model, seats: Array, task: Record, option: int) -> int:
    """Return a seat that the option's person holds in a rival of the task, or NOBODY."""
    if option == NOBODY or model.options[option].is_resource:
        return NOBODY
    for number in model.rivals[task.first_rival : task.last_rival]:
        rival = model.tasks[number]
        for seat in range(rival.first_seat, rival.last_seat):
            held = seats[seat].option
            if held != NOBODY and model.options[held].person == model.options[option].person:
                return int(seat)
    return NOBODY


@inlined
def _shares_somebody(model: Model, seats: Array, task: Record) -> bool:
    shares = False
    for seat in range(task.first_seat, task.last_seat):
        shares |= rival_seat(model, seats, task, seats[seat].option) != NOBODY
    return shares


@kernel
def separate_rivals(model: Model, seats: Array) -> bool:
    """Give each ticket in which rivals share somebody its `separated` crews. True if any did."""
    changed = False
    for task in model.tasks:
        if task.last_rival > task.first_rival and _shares_somebody(model, seats, task):
            changed = True
            for number in model.members[task.first_member : task.last_member]:
                member = model.tasks[number]
                if member.last_rival > member.first_rival:
                    for seat in range(member.first_seat, member.last_seat):
                        seats[seat].option = model.separated[seat]
    return changed
