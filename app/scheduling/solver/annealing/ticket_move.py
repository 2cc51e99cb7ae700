"""The move that takes a whole ticket to another time, or lets two tickets change places.

Under calendars, a ticket gains only if all its tasks get in before a night or a weekend. Moving
one task cannot find that. So this move lays the tasks out one after another on the real
calendars, each in the first gap between tasks of its person's queue.
"""

from app.scheduling.solver.annealing.calendar import solo_span
from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.model import NOBODY, Model, Record
from app.scheduling.solver.annealing.queues import save_seat, seat_before
from app.scheduling.solver.annealing.rng import below
from app.scheduling.solver.annealing.schedule import MAX_MOVED, SearchSchedule, key_at
from app.scheduling.solver.annealing.shifting import move_task, random_distance, seat_at


@inlined
def move_ticket(model: Model, schedule: SearchSchedule, seat: Record, slack: float) -> bool:
    """Move the seat's ticket to where another task of its queue begins.

    Half of the time, that task's ticket takes its place. A task may also go to somebody else, if
    their bias is at most `slack` higher.
    """
    state = schedule.state[0]
    other = seat_at(schedule, seat, random_distance(state, 0))
    task, neighbour = model.tasks[seat.task], model.tasks[other.task]
    swaps = neighbour.ticket != task.ticket and below(state, 2) == 0
    size = task.last_member - task.first_member
    other_size = neighbour.last_member - neighbour.first_member if swaps else 0
    if max(size, other_size) < 2 or size + other_size >= MAX_MOVED:
        return False
    count = _lay_out(model, schedule, task, schedule.slots[other.task].start, slack, 0)
    if swaps:
        first = model.members[task.first_member]
        count = _lay_out(model, schedule, neighbour, schedule.slots[first].start, slack, count)
    for place in schedule.layout[:count]:
        if place.option != NOBODY:
            own = schedule.seats[model.tasks[place.task].first_seat]
            save_seat(schedule, own)
            own.option = place.option
        move_task(schedule, place.task, 2 * place.ready - 1)
    return True


@inlined
def _lay_out(
    model: Model, schedule: SearchSchedule, member: Record, start: int, slack: float, count: int
) -> int:
    """Add this task's whole ticket to the first `count` entries of the layout, and count them."""
    for number in model.members[member.first_member : member.last_member]:
        task, place = model.tasks[number], schedule.layout[count]
        place.task, place.option, place.ready = number, NOBODY, max(start, task.head)
        for earlier in model.arcs[task.first_before : task.first_after]:
            place.ready = max(place.ready, _expected_end(schedule, earlier, count))
        place.end = place.ready + schedule.slots[number].duration
        if task.last_seat > task.first_seat:
            _choose_person(model, schedule, task, place, slack)
        count += 1
    return count


@inlined
def _expected_end(schedule: SearchSchedule, task: int, count: int) -> int:
    end = schedule.slots[task].end
    for place in schedule.layout[:count]:
        if place.task == task:
            end = place.end
    return int(end)


@inlined
def _choose_person(
    model: Model, schedule: SearchSchedule, task: Record, place: Record, slack: float
) -> None:
    """Keep the crew, unless the task has one seat and somebody drawn at random ends it sooner."""
    state, held = schedule.state[0], schedule.seats[task.first_seat].option
    duration = schedule.slots[place.task].duration
    place.end = _end_in_queue(model, schedule, task, held, place.ready, duration)
    if task.last_seat - task.first_seat > 1 or below(state, 2):
        return
    option = task.first_option + below(state, task.last_option - task.first_option)
    if schedule.bias[option] - schedule.bias[held] <= slack:
        duration = model.options[option].duration
        end = _end_in_queue(model, schedule, task, option, place.ready, duration)
        if end < place.end:
            place.option, place.end = option, end


@inlined
def _end_in_queue(
    model: Model, schedule: SearchSchedule, task: Record, option: int, ready: int, duration: int
) -> int:
    """Estimate when the option's person ends the task, after the one in hand at `ready`."""
    person = model.options[option].person
    before = schedule.seats[seat_before(schedule, person, key_at(2 * ready - 1, 0))]
    start = ready
    if before.option != NOBODY and model.tasks[before.task].ticket != task.ticket:
        start = max(ready, schedule.slots[before.task].freed)
    return int(solo_span(model, person, start, duration)[1])
