"""This module says which priced time a task must be given, and which it may be offered."""

from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys, TimeKind, kind_of
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.timetable import Timetable


def standing_keys(timetable: Timetable, ticket: Ticket, task: Task) -> Keys:
    """Return the priced time that a task uses whatever it costs.

    That is what a manager has granted, project time for a pressing ticket, and the time in which
    somebody has started the task or pinned its start.
    """
    if not timetable.priced_keys:
        return NO_KEYS
    keys = ticket.granted | _keys_at_chosen_start(timetable, ticket, task)
    if ticket.urgent:
        keys |= project_keys(timetable, ticket)
    return keys & timetable.priced_keys


def kept_keys(timetable: Timetable, ticket: Ticket, task: Task, at: Placement) -> Keys:
    """Return the keys that a booking should have: its own that hold, and the standing ones."""
    if not timetable.priced_keys:
        return NO_KEYS
    keys = (at.borrows & ticket.borrowable) | standing_keys(timetable, ticket, task)
    return timetable.keys_of(at.crew, keys)


def offered_keys(timetable: Timetable, ticket: Ticket, *kinds: TimeKind) -> Keys:
    """Return the keys of these kinds that the ticket may borrow, and that somebody has."""
    keys = ticket.borrowable & timetable.priced_keys
    return frozenset(key for key in keys if kind_of(key) in kinds)


def project_keys(timetable: Timetable, ticket: Ticket) -> Keys:
    """Return the keys of the project time that the ticket may borrow."""
    return offered_keys(timetable, ticket, TimeKind.PROJECT)


def within_hours(keys: Keys) -> Keys:
    """Return the keys without those of time on call and overtime."""
    return frozenset(key for key in keys if not kind_of(key).is_out_of_hours)


def _keys_at_chosen_start(timetable: Timetable, ticket: Ticket, task: Task) -> Keys:
    """Return the keys of the priced time in which a person has started or pinned the task.

    A start in the last unit before open hours is only an early one, and borrows nothing.
    """
    if task.pin is None or task.presumed:
        return NO_KEYS
    start, keys = task.pinned_start, ticket.borrowable
    if task.running and task.progress:
        start = task.progress.since
        if task.announced is not None:
            # A stint also begins when the dispatcher changes the keys, and nobody chose that.
            keys = NO_KEYS if task.progress.worked else keys & task.announced.borrows
    if start is None:
        return NO_KEYS
    people = timetable.studio.people
    crew = [people[seat.programmer] for seat in task.pin.crew if seat.programmer in people]
    return keys & {
        each.key
        for person in crew
        for each in person.priced
        if each.windows.worked(start, start + 2) == 2
    }
