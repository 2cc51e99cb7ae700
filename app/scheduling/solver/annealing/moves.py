"""This module defines the annealer's neighbourhood: shifts, swaps, hand-overs and exchanges.

A move only sets new options and keys. `retiming` works out the times and the cost.
"""

from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.model import NOBODY, Model, Record
from app.scheduling.solver.annealing.queues import save_seat, seat_before
from app.scheduling.solver.annealing.rivals import rival_seat
from app.scheduling.solver.annealing.rng import below, exponential
from app.scheduling.solver.annealing.schedule import MAX_MOVED, SearchSchedule
from app.scheduling.solver.annealing.shifting import moment_of, move_task, random_distance, seat_at
from app.scheduling.solver.annealing.ticket_move import move_ticket

# Of 100 moves of single tasks, each kind has those from the mark before it up to its own.
SHIFT, SWAP_PLACES, REASSIGN, EXCHANGE = 15, 20, 40, 100


@inlined
def propose(model: Model, schedule: SearchSchedule, tolerance: float) -> bool:
    """Make a random move. If it returns False, what was done so far must be undone."""
    state = schedule.state[0]
    seat = schedule.seats[below(state, len(schedule.best_chosen))]
    kind = below(state, 100)
    if state.ticket_moves and below(state, 100) < state.ticket_moves and seat.person != NOBODY:
        done = move_ticket(model, schedule, seat, tolerance * exponential(state))
    elif kind < SWAP_PLACES and seat.person != NOBODY:
        done = _reorder(schedule, seat, kind >= SHIFT)
    else:
        done = _restaff(model, schedule, seat, kind >= REASSIGN, tolerance * exponential(state))
    return done and _keep_rivals_apart(model, schedule) and _drag_dependencies(model, schedule)


@inlined
def _reorder(schedule: SearchSchedule, seat: Record, swap: bool) -> bool:
    """Move a task past some of its neighbours in the queue, or swap it with one."""
    steps = random_distance(schedule.state[0], 1)
    other = seat_at(schedule, seat, steps)
    if other.task == seat.task:
        return False
    here, there = moment_of(schedule, seat.task), moment_of(schedule, other.task)
    if swap:
        move_task(schedule, other.task, here)
    return move_task(schedule, seat.task, there + (1 if steps > 0 else -1))


@inlined
def _restaff(
    model: Model, schedule: SearchSchedule, seat: Record, exchange: bool, slack: float
) -> bool:
    """Give the seat to somebody else, who may hand over work of theirs in exchange."""
    state, need = schedule.state[0], model.needs[seat.need]
    option = need.first_option + below(state, need.last_option - need.first_option)
    moment = moment_of(schedule, seat.task)
    if option == seat.option:
        if seat.number < need.first_seat + need.required:
            return False
        _set_option(schedule, seat, NOBODY)  # Its own holder was drawn, so an extra seat empties.
        return move_task(schedule, seat.task, moment)
    if seat.option != NOBODY:
        slack -= schedule.bias[option] - schedule.bias[seat.option]
    if slack < 0:
        return False
    person = model.options[option].person
    other = schedule.seats[seat_before(schedule, person, schedule.slots[seat.task].key)]
    if below(state, 2) or other.option == NOBODY:
        other = schedule.seats[other.next]
    if other.option == NOBODY or (not exchange and below(state, 2)) or seat.person == NOBODY:
        return _seat_person(model, schedule, seat, person) and move_task(
            schedule, seat.task, moment
        )
    other = seat_at(schedule, other, random_distance(state, 0))
    if exchange:
        return _exchange(model, schedule, seat, other, slack)
    there = moment_of(schedule, other.task) + 2 * below(state, 2) - 1
    return _seat_person(model, schedule, seat, person) and move_task(schedule, seat.task, there)


@inlined
def _exchange(
    model: Model, schedule: SearchSchedule, seat: Record, other: Record, slack: float
) -> bool:
    """Let two people swap runs of tasks. The shorter run grows, so that both queues keep pace."""
    state = schedule.state[0]
    giver, taker = seat.person, other.person
    here, there = moment_of(schedule, seat.task), moment_of(schedule, other.task)
    length = 2 + (below(state, 3) == 0) * (1 + below(state, 3))
    given = taken = 0
    for step in range(length):
        giving = step == 0 or (step > 1 and given <= taken)
        moving, person = (seat, taker) if giving else (other, giver)
        if moving.option == NOBODY or moving.person == NOBODY:
            break
        option = model.option_of[moving.need, person]
        moment = there + 2 * given if giving else here + 2 * taken
        passed_on = option == NOBODY or (step == 1 and below(state, 8) == 0)
        if passed_on:
            if step > 1:
                break
            need = model.needs[moving.need]
            option = need.first_option + below(state, need.last_option - need.first_option)
            moment = moment_of(schedule, moving.task)
        if step:
            slack -= schedule.bias[option] - schedule.bias[moving.option]
        if slack < 0 or not _seat_person(model, schedule, moving, model.options[option].person):
            return False
        if not move_task(schedule, moving.task, moment) or passed_on:
            break
        if giving:
            given, seat = given + model.options[option].duration, schedule.seats[seat.next]
        else:
            taken, other = taken + model.options[option].duration, schedule.seats[other.next]
    return True


@inlined
def _seat_person(model: Model, schedule: SearchSchedule, seat: Record, person: int) -> bool:
    """Put the person in the seat.

    If they are in the crew already, they swap roles with its holder.
    """
    task = model.tasks[seat.task]
    for index in range(task.first_seat, task.last_seat):
        mate = schedule.seats[index]
        if mate.option != NOBODY and model.options[mate.option].person == person:
            if mate.need == seat.need or seat.option == NOBODY:
                return False
            role = model.option_of[mate.need, model.options[seat.option].person]
            if role == NOBODY:
                return False
            _set_option(schedule, mate, role)
    return _set_option(schedule, seat, model.option_of[seat.need, person])


@inlined
def _keep_rivals_apart(model: Model, schedule: SearchSchedule) -> bool:
    """Replace anybody in a rival task who has just been given a moved one."""
    state, entry = schedule.state[0], 0
    while entry < state.moved and len(model.rivals) > 0:
        task = model.tasks[schedule.moved[entry]]
        for index in range(task.first_seat, task.last_seat):
            seat = schedule.seats[index]
            for _ in range(task.first_rival, task.last_rival):
                if not _leave_rival(model, schedule, task, seat):
                    return False
            if rival_seat(model, schedule.seats, task, seat.option) != NOBODY:
                return False
        entry += 1
    return True


@inlined
def _leave_rival(model: Model, schedule: SearchSchedule, task: Record, seat: Record) -> bool:
    """Take the seat's new holder out of one rival task, if they are in any.

    The seat's former holder is asked first, so that a builder and a reviewer can swap roles.
    """
    held = rival_seat(model, schedule.seats, task, seat.option)
    if held == NOBODY:
        return True
    other = schedule.seats[held]
    need, person = model.needs[other.need], seat.person
    if person == NOBODY or model.option_of[other.need, person] == NOBODY:
        option = need.first_option + below(schedule.state[0], need.last_option - need.first_option)
        person = model.options[option].person
    if person == model.options[seat.option].person:
        return False
    return move_task(schedule, other.task, moment_of(schedule, other.task)) and _seat_person(
        model, schedule, other, person
    )


@inlined
def _drag_dependencies(model: Model, schedule: SearchSchedule) -> bool:
    """Take along the tasks that a moved one has overtaken, so that dependencies hold."""
    state, slots, entry = schedule.state[0], schedule.slots, 0
    while entry < state.moved:
        number = schedule.moved[entry]
        task, moment = model.tasks[number], moment_of(schedule, number)
        for arc in range(task.first_before, task.last_after):
            other, earlier = model.arcs[arc], arc < task.first_after
            if (slots[other].key > slots[number].key) == earlier:
                gap = -slots[other].duration if earlier else slots[number].duration
                if not move_task(schedule, other, moment + 2 * gap):
                    return False
        entry += 1
    return bool(state.moved < MAX_MOVED)


@inlined
def _set_option(schedule: SearchSchedule, seat: Record, option: int) -> bool:
    save_seat(schedule, seat)
    seat.option = option
    return True
