"""This module keeps each person's queue as a linked ring, with a journal that takes a move back."""

from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.model import NOBODY, Model, Record
from app.scheduling.solver.annealing.schedule import SearchSchedule


@inlined
def save_slot(schedule: SearchSchedule, slot: Record) -> None:
    state = schedule.state[0]
    schedule.saved_slots[state.saved_slots] = slot
    state.saved_slots += 1


@inlined
def save_seat(schedule: SearchSchedule, seat: Record) -> None:
    state = schedule.state[0]
    schedule.saved_seats[state.saved_seats] = seat
    state.saved_seats += 1


@inlined
def forget_move(state: Record) -> None:
    """Empty the journal, so that the next move starts afresh."""
    state.saved_slots = state.saved_seats = state.moved = state.waiting = 0
    state.stamp += 1


@inlined
def undo_move(schedule: SearchSchedule) -> None:
    """Restore every slot and seat that the present move has changed."""
    state = schedule.state[0]
    for entry in range(state.saved_slots - 1, -1, -1):
        schedule.slots[schedule.saved_slots[entry].task] = schedule.saved_slots[entry]
    for entry in range(state.saved_seats - 1, -1, -1):
        schedule.seats[schedule.saved_seats[entry].number] = schedule.saved_seats[entry]
    forget_move(state)


@inlined
def ring_of(schedule: SearchSchedule, person: int) -> int:
    """Return the number of the extra seat that closes the person's queue into a ring."""
    return len(schedule.best_chosen) + person


@inlined
def seat_before(schedule: SearchSchedule, person: int, key: int) -> int:
    """Return the person's last seat with a lower key, or else the one that closes their ring."""
    seats, slots, ring = schedule.seats, schedule.slots, ring_of(schedule, person)
    number = schedule.cursors[person]
    if seats[number].person != person:
        number = ring
    while number != ring and slots[seats[number].task].key >= key:
        number = seats[number].previous
    while slots[seats[seats[number].next].task].key < key:
        number = seats[number].next
    schedule.cursors[person] = number
    return int(number)


@inlined
def unlink(schedule: SearchSchedule, seat: Record) -> None:
    """Take the seat out of its person's queue."""
    previous, following = schedule.seats[seat.previous], schedule.seats[seat.next]
    save_seat(schedule, previous)
    save_seat(schedule, following)
    previous.next, following.previous = following.number, previous.number
    schedule.cursors[seat.person] = previous.number
    schedule.stamps[seat.person] = schedule.state[0].stamp
    seat.person = NOBODY


@inlined
def link(model: Model, schedule: SearchSchedule, seat: Record) -> None:
    """Put the seat in its person's queue, where its task's key belongs."""
    person = model.options[seat.option].person
    previous = schedule.seats[seat_before(schedule, person, schedule.slots[seat.task].key)]
    following = schedule.seats[previous.next]
    save_seat(schedule, previous)
    save_seat(schedule, following)
    seat.person, seat.previous, seat.next = person, previous.number, following.number
    previous.next = following.previous = seat.number
    schedule.stamps[person] = schedule.state[0].stamp
