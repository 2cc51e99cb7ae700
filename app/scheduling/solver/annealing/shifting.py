"""The steps from which moves are made: finding a place in a queue, and sending a task there."""

from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.model import NOBODY, Record
from app.scheduling.solver.annealing.queues import save_slot
from app.scheduling.solver.annealing.rng import below
from app.scheduling.solver.annealing.schedule import MAX_MOVED, TASK_BITS, SearchSchedule, key_at


@inlined
def move_task(schedule: SearchSchedule, task: int, moment: int) -> bool:
    """Give a task the key of a moment, which counts half units.

    Returns False if too many have moved.
    """
    state = schedule.state[0]
    if state.moved == MAX_MOVED:
        return False
    save_slot(schedule, schedule.slots[task])
    schedule.slots[task].key = key_at(moment, task)
    schedule.moved[state.moved] = task
    state.moved += 1
    return True


@inlined
def moment_of(schedule: SearchSchedule, task: int) -> int:
    """Return the task's place in the order of all tasks, in half units."""
    return int(schedule.slots[task].key >> TASK_BITS)


@inlined
def random_distance(state: Record, least: int) -> int:
    """Draw a number of places forward or back: mostly few, and now and then many."""
    steps = least + below(state, 1 << below(state, 1 + below(state, 6)))
    return steps if below(state, 2) else -steps


@inlined
def seat_at(schedule: SearchSchedule, seat: Record, steps: int) -> Record:
    """Return the seat so many places away in its queue, or the last one in that direction."""
    for _ in range(abs(steps)):
        neighbour = schedule.seats[seat.next if steps > 0 else seat.previous]
        if neighbour.option == NOBODY:
            break
        seat = neighbour
    return seat
