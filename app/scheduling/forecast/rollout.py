"""The compiled kernel of the forecast, which plays futures of a plan as the dispatcher would.

People work down their planned queues, and pass over a task that is not ready when its time comes.
Whoever comes free takes another task instead if its priority index is clearly higher:

    index = weight x (the breaches that a day's wait would add) / length ** LENGTH_EXPONENT

A task works in its person's project time if it is pressing, or once its SLA is in danger. The
project takes that time back from the open hours of the following days.

Numba's cache notices changes to this file only, so all compiled code and its constants are here.
Nothing is allocated, so it runs without reference counting.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[Any]
Record = Any

NEVER = 2**60
NOBODY = -1
STUDIO_CLOCK = 0
"""The calendar on which slack is counted and past arrivals are replayed."""

WINDOW = np.dtype([("start", "i8"), ("end", "i8"), ("worked", "i8")])
"""`worked` is the calendar's working time before the window."""
CALENDAR = np.dtype([("first", "i8"), ("stop", "i8"), ("pace", "f8"), ("last_used", "i8")])
"""A slice of the windows. After the last, work goes on at `pace` units for each of the clock's."""
PERSON = np.dtype(
    [
        ("calendar", "i8"),  # Their open hours.
        ("with_projects", "i8"),  # The calendar of those and their project time.
        ("any_hours", "i8"),  # The same, with whatever else their bookings borrow.
        ("next", "i8"),  # With `stop`, the slice of `Model.queues` that is still to do.
        ("stop", "i8"),
        ("planned_free", "i8"),
        ("task", "i8"),
        ("busy_until", "i8"),
        ("wakes", "i8"),  # When they next look for work.
        ("interrupted_until", "i8"),
        ("paying_until", "i8"),  # Until then, the task in their hands waits for the payback.
        ("debt", "i8"),  # The project time that they have borrowed in this future and still owe.
        ("debt_due", "i8"),  # From when the project takes that back out of their open hours.
        ("ticket_units", "f8"),  # Their time on tickets before `Model.horizon`.
    ]
)
PLANNED = [
    ("kind", "i8"),  # Its row of `Model.speeds`.
    ("owner", "i8"),  # NOBODY for an arrival, and for a task that takes nobody's turn.
    ("calendar", "i8"),
    ("ticket", "i8"),
    ("first_seat", "i8"),
    ("stop_seat", "i8"),
    ("first_successor", "i8"),
    ("stop_successor", "i8"),
    ("blockers", "i8"),  # How many of its predecessors have not begun.
    ("release", "i8"),
    ("ready", "i8"),  # Its earliest start, given the predecessors that have begun.
    ("planned_start", "i8"),
    ("units", "f8"),  # As planned for its crew.
    ("effort", "f8"),  # At a speed of 1.
    ("weight", "f8"),
    ("due", "i8"),  # On the studio's clock, less the work that must follow it.
    ("running", "?"),
    ("wanted", "?"),  # Whether the end of its ticket is asked for.
    ("guessed", "?"),
    ("pressing", "?"),
    ("may_borrow", "?"),  # Whether it may use project time.
]
PLAYED = [("ratio", "f8"), ("density", "f8"), ("end", "i8")]
TASK = np.dtype(PLANNED + PLAYED, align=True)
ARRIVAL = np.dtype(
    [
        ("at", "i8"),  # On the studio's clock. The last one's is the length of the whole ring.
        ("kind", "i8"),
        ("effort", "f8"),
        ("weight", "f8"),
        ("allowed", "i8"),
        ("interrupts", "?"),
        ("guessed", "?"),
        ("pressing", "?"),
    ],
    align=True,
)
CLAIM = np.dtype([("index", "f8"), ("until", "i8"), ("task", "i8")])
"""A waiting task's priority index, and the time on the studio's clock until which that holds."""
CURSOR = np.dtype(
    [(name, "i8") for name in ("tasks", "waiting", "unbegun", "last_end", "clock", "sorted_until")]
)
"""The counters of one future: its tasks, its claims, its wanted tasks that have not begun, the
latest end of one that has, the studio's clock, and when the claims must be sorted again."""
TALLY = np.dtype([("breaches", "f8"), ("weighted_breaches", "f8")])
"""The arrivals of one future that were due before `Model.horizon`, and missed that."""
SORT_EVERY = 4
"""The claims are sorted again after so many units of working time."""
UNTIL_PAYBACK = 1.5
"""Borrowed time is paid back from so many times `Rule.day` later by the clock: the next morning."""
DISTANT = 8
"""A due time this many times further off than a task and a day's wait makes no difference."""

# These were fitted to what the dispatcher did in replays, on other seeds than the published ones.
TOLERATED = 0.13
"""A smaller chance of a breach reorders nothing: a move must also repay the harm that it does."""
BASE_COST_OF_WAITING = 0.02
"""What a day's wait costs an arrival or the task that is next, in breaches, even without danger."""
COST_WHEN_LATE = 0.5
"""What a day's wait costs a ticket that is late anyway. Nightly runs bring those forward."""
MARGIN = 1.2
"""A task goes ahead of the planned one only if its index is this many times as high."""

# These are the dispatcher's own, and a test holds them equal.
LENGTH_EXPONENT = 0.75
"""The priority index divides by a task's length to this power."""
DANGER = 0.1
"""A task that is not pressing takes project time if that cuts its chance of a breach by this."""


class Rule(NamedTuple):
    """The settings of the dispatcher that the forecast imitates."""

    day: float
    """One working day: how long a task that is passed over is taken to wait."""
    median: float
    steepness: float
    """With `median`, the curve of `Spread.exceeds`."""
    guessed_median: float
    guessed_steepness: float
    reorders: bool
    """Whether booked work is reordered to save an SLA."""


class Model(NamedTuple):
    """The plan and the studio as arrays. Every future starts from them."""

    rule: Rule
    horizon: int
    """Each future is played at least until this time, and its totals are counted up to it."""
    windows: Array
    calendars: Array
    people: Array
    tasks: Array
    """In their planned order, so that each follows those it waits for."""
    queues: Array
    seats: Array
    successors: Array
    speeds: Array
    """By kind of work and person; 0 for whoever may not take it over."""
    arrivals: Array
    shares: Array
    """By kind, the share of arrivals that falls to these people."""
    ratios: Array
    """The spread, from which arrivals take their real lengths."""
    guessed_ratios: Array


class Future(NamedTuple):
    """The state of one future while it is played. Its arrays are used again for the next."""

    people: Array
    tasks: Array
    """The model's, and then arrivals for as long as there is room."""
    waiting: Array
    """The claims of tasks whose predecessors have all begun, the highest last."""
    cursor: Array


class Outcomes(NamedTuple):
    """What happened in the futures, with one row for each."""

    ends: Array
    """When each wanted ticket ended."""
    ends_alone: Array
    """When it would have ended with no other work in the studio."""
    tallies: Array
    ticket_units: Array
    """Each person's time on tickets before the horizon."""


_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _step(function: Function) -> Function:
    """Compile a function that is called only from compiled code."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def _rare_step(function: Function) -> Function:
    """Compile the same without inlining, which is slower to call and quicker to compile."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def _kernel(function: Function) -> Function:
    """Compile a function that is called from Python, and keep the result on disk."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # There is no folder to write to, so each process compiles.
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


@_step
def _window_at(model: Model, calendar: int, time: int) -> Record:
    """Return the first window that ends after the time, or else the last."""
    own = model.calendars[calendar]
    place = own.last_used
    while place > own.first and model.windows[place - 1].end > time:
        place -= 1
    while place < own.stop - 1 and model.windows[place].end <= time:
        place += 1
    own.last_used = place
    return model.windows[place]


@_step
def _worked(model: Model, calendar: int, time: int) -> int:
    """Return the calendar's working time before a time."""
    window = _window_at(model, calendar, time)
    inside = max(0, min(time, window.end) - window.start)
    beyond = max(0, time - window.end) * model.calendars[calendar].pace
    return int(window.worked + inside + beyond)


@_step
def _time_when(model: Model, calendar: int, worked: int) -> int:
    """Return the first time by which the calendar has so much working time."""
    own = model.calendars[calendar]
    place = own.last_used
    while place < own.stop - 1 and model.windows[place + 1].worked < worked:
        place += 1
    while place > own.first and model.windows[place].worked >= worked:
        place -= 1
    window = model.windows[place]
    beyond = worked - window.worked - (window.end - window.start)
    if beyond > 0:
        return int(window.end + math.ceil(beyond / own.pace))
    return int(window.end + beyond)


@_step
def _finish(model: Model, calendar: int, start: int, units: float) -> int:
    """Return when work of so many units ends, rounded to the nearest whole one."""
    if units <= 0:
        return start
    return _time_when(model, calendar, _worked(model, calendar, start) + max(1, int(units + 0.5)))


@_step
def _worked_between(model: Model, calendar: int, start: int, end: int) -> int:
    before = _worked(model, calendar, start)
    return _worked(model, calendar, end) - before


@_step
def _is_open(model: Model, calendar: int, time: int) -> bool:
    window = _window_at(model, calendar, time)
    return bool(window.start <= time < window.end)


@_step
def _overrun_chance(rule: Rule, task: Record, allowed: float, planned: float) -> float:
    """Return the chance that a task which is planned to take so long takes longer than allowed."""
    median, steepness = rule.median, rule.steepness
    if task.guessed:
        median, steepness = rule.guessed_median, rule.guessed_steepness
    return 1 / (1 + math.pow(allowed / (planned * median), steepness))


@_step
def _breach_chance(rule: Rule, task: Record, allowed: float, planned: float) -> float:
    """Return the part of that chance which is large enough to reorder anything."""
    return max(0.0, _overrun_chance(rule, task, allowed, planned) - TOLERATED)


@_step
def _could_use_project_time(person: Record, task: Record, calendar: int) -> bool:
    """Say whether a task that works on this calendar could add the person's project time to it."""
    has_project = person.with_projects != person.calendar
    return bool(has_project and task.may_borrow and calendar == person.calendar)


@_rare_step
def _needs_project_time(model: Model, person: Record, task: Record, time: int) -> bool:
    """Say whether project time would clearly cut the chance of a breach of a task begun now."""
    units, due = max(1.0, task.units), _time_when(model, STUDIO_CLOCK, task.due)
    free = max(time, person.busy_until)
    open_units = max(0, _worked_between(model, person.calendar, free, due) - person.debt)
    all_units = max(0, _worked_between(model, person.with_projects, time, due))
    without = _overrun_chance(model.rule, task, open_units, units)
    return without - _overrun_chance(model.rule, task, all_units, units) >= DANGER


@_step
def _calendar_for(model: Model, future: Future, task: Record, who: int, time: int) -> int:
    """Return the calendar on which a person would work on a task, if they began it now."""
    person = future.people[who]
    calendar = int(task.calendar if task.owner == who else person.calendar)
    if not _could_use_project_time(person, task, calendar):
        return calendar
    if task.pressing:
        return int(person.with_projects)
    allowed = task.due - future.cursor[0].clock
    is_near = 0 < allowed <= DISTANT * (task.units + model.rule.day)
    if is_near and _needs_project_time(model, person, task, time):
        return int(person.with_projects)
    return calendar


@_rare_step
def _note_borrowing(model: Model, person: Record, start: int, end: int) -> None:
    """Add the project time within [start, end) to a person's debt, which falls due overnight."""
    if not person.debt:
        person.debt_due = end + int(UNTIL_PAYBACK * model.rule.day)
    person.debt += _worked_between(model, person.with_projects, start, end)
    person.debt -= _worked_between(model, person.calendar, start, end)


@_rare_step
def _end_beside_project(
    model: Model, person: Record, task: Record, time: int, planned: float
) -> int:
    """Return the end of a task whose person has a project, and keep their debt up to date.

    Work in open hours waits for the payback. A task that overruns gets half of its time so far
    again, which puts its SLA in danger when about half of the open time to its deadline is used.
    From then on it borrows.
    """
    units = task.ratio * planned
    is_in_open_hours = task.calendar == person.calendar
    if is_in_open_hours and _finish(model, task.calendar, time, units) > person.debt_due:
        time = person.paying_until = _finish(model, task.calendar, time, person.debt)
        person.debt = 0
    if task.due < NEVER and _could_use_project_time(person, task, task.calendar):
        due = _time_when(model, STUDIO_CLOCK, task.due)
        open_units = _worked_between(model, task.calendar, time, due)
        until_in_danger = int(max(planned, open_units / 2))
        if until_in_danger < min(units - 0.5, open_units):
            time = _finish(model, task.calendar, time, until_in_danger)
            units -= until_in_danger
            task.calendar = person.with_projects
    end = _finish(model, task.calendar, time, units)
    if task.calendar != person.calendar:
        _note_borrowing(model, person, time, end)
    return end


@_rare_step
def _pay_back_idle_time(model: Model, person: Record, time: int) -> None:
    """Give a person's project the open time for which they have been without a task."""
    idle = _worked_between(model, person.calendar, person.busy_until, time)
    person.debt, person.busy_until = max(0, person.debt - idle), time


@_step
def _density(task: Record) -> float:
    """Return the factors of a task's priority index that do not change with time."""
    return float(task.weight / math.pow(max(1.0, task.units), LENGTH_EXPONENT))


@_step
def _danger(rule: Rule, task: Record, clock: int) -> tuple[float, int]:
    """Return what waiting a day costs a task, in breaches, and until when that roughly holds."""
    units, allowed = max(1.0, task.units), task.due - clock
    if not rule.reorders or task.due == NEVER:
        return 0.0, NEVER
    if allowed <= 0:
        return COST_WHEN_LATE, NEVER
    near = int(DISTANT * (units + rule.day))
    if allowed > near:
        return 0.0, task.due - near
    waited = _breach_chance(rule, task, allowed, units + rule.day)
    at_once = _breach_chance(rule, task, allowed, units)
    return waited - (1 - COST_WHEN_LATE) * at_once, clock + 1 + allowed // 4


@_step
def _renew(rule: Rule, future: Future, place: int) -> None:
    """Work out a claim's index anew. For a booked task, the plan has weighed all but the danger."""
    claim = future.waiting[place]
    task = future.tasks[claim.task]
    danger, claim.until = _danger(rule, task, future.cursor[0].clock)
    if task.owner == NOBODY:
        danger += BASE_COST_OF_WAITING
    claim.index = task.density * danger


@_step
def _sink(waiting: Array, place: int) -> None:
    """Move a claim down to its place, as in insertion sort, which suits a nearly sorted list."""
    index, until, task = waiting[place].index, waiting[place].until, waiting[place].task
    while place and waiting[place - 1].index > index:
        waiting[place] = waiting[place - 1]
        place -= 1
    waiting[place].index, waiting[place].until, waiting[place].task = index, until, task


@_step
def _sort_claims(rule: Rule, future: Future) -> None:
    """Sort the claims, dropping those of begun tasks and renewing those that have run out."""
    cursor, waiting, kept = future.cursor[0], future.waiting, 0
    for place in range(cursor.waiting):
        if future.tasks[waiting[place].task].end < NEVER:
            continue
        waiting[kept] = waiting[place]
        if waiting[kept].until <= cursor.clock:
            _renew(rule, future, kept)
        if kept and waiting[kept - 1].index > waiting[kept].index:
            _sink(waiting, kept)
        kept += 1
    cursor.waiting, cursor.sorted_until = kept, cursor.clock + SORT_EVERY


@_step
def _wake(person: Record, time: int) -> None:
    """Have a person look for work at this time, or as soon after it as they are free."""
    person.wakes = min(person.wakes, max(time, person.busy_until))


@_step
def _offer(model: Model, future: Future, number: int) -> None:
    """Add a task's claim to the waiting list, and wake those who could take it."""
    task, cursor = future.tasks[number], future.cursor[0]
    future.waiting[cursor.waiting].task = number
    _renew(model.rule, future, cursor.waiting)
    _sink(future.waiting, cursor.waiting)
    cursor.waiting += 1
    for who in range(len(future.people)):
        if who == task.owner or model.speeds[task.kind, who] > 0:
            _wake(future.people[who], task.ready)


@_step
def _set_end(future: Future, task: Record, end: int) -> None:
    task.end = end
    if task.wanted:
        future.cursor[0].last_end = max(future.cursor[0].last_end, end)


@_step
def _put_to_work(model: Model, future: Future, number: int, who: int, time: int) -> None:
    """Set a task's end, and hold until then its planned crew, or the person who takes it over."""
    task, person = future.tasks[number], future.people[who]
    planned, seats = task.units, range(task.first_seat, task.stop_seat)
    if who != task.owner:
        planned, seats = task.effort / model.speeds[task.kind, who], range(0)
    for seat in seats:
        time = max(time, future.people[model.seats[seat]].busy_until)
    task.calendar = _calendar_for(model, future, task, who, time)
    if person.with_projects == person.calendar:
        _set_end(future, task, _finish(model, task.calendar, time, task.ratio * planned))
    else:
        _set_end(future, task, _end_beside_project(model, person, task, time, planned))
    _hold(person, number, task.end)
    _count_ticket_time(model, person, time, task.ratio * planned)
    for seat in seats:
        if model.seats[seat] != who:
            _hold(future.people[model.seats[seat]], number, task.end)
            _count_ticket_time(model, future.people[model.seats[seat]], time, task.ratio * planned)


@_step
def _offer_successors(model: Model, future: Future, number: int) -> bool:
    """Offer the tasks that waited for one that has begun. Say whether any is in nobody's queue."""
    task = future.tasks[number]
    future.cursor[0].unbegun -= task.wanted
    unattended = False
    for arc in range(task.first_successor, task.stop_successor):
        later = future.tasks[model.successors[arc]]
        later.ready = max(later.ready, task.end)
        later.blockers -= 1
        if later.owner == NOBODY:
            unattended = True
        elif later.blockers == 0:
            _offer(model, future, model.successors[arc])
    return unattended


@_step
def _hold(person: Record, number: int, until: int) -> None:
    person.task, person.busy_until, person.wakes = number, until, until


@_step
def _count_ticket_time(model: Model, person: Record, start: int, units: float) -> None:
    if start < model.horizon:
        room = _worked_between(model, person.with_projects, start, model.horizon)
        person.ticket_units += min(units, room)


@_rare_step
def _begin_unattended(model: Model, future: Future, first: int) -> None:
    """Begin the tasks that stand in nobody's queue, once their predecessors' ends are known."""
    for number in range(first, len(model.tasks)):
        task = future.tasks[number]
        if task.owner == NOBODY and task.blockers == 0 and task.end == NEVER:
            _set_end(
                future, task, _finish(model, task.calendar, task.ready, task.ratio * task.units)
            )
            _offer_successors(model, future, number)


@_step
def _planned_next(model: Model, future: Future, who: int) -> int:
    """Return the first task of a person's queue that has not begun."""
    person = future.people[who]
    while person.next < person.stop and future.tasks[model.queues[person.next]].end < NEVER:
        person.next += 1
    return int(model.queues[person.next]) if person.next < person.stop else NOBODY


@_step
def _next_in_turn(model: Model, future: Future, who: int, time: int) -> int:
    """Return the same, but pass over tasks whose time has come and that are still not ready."""
    person = future.people[who]
    _planned_next(model, future, who)
    for place in range(person.next, person.stop):
        task = future.tasks[model.queues[place]]
        if task.end < NEVER:
            continue
        if not task.blockers and task.ready <= time:
            return int(model.queues[place])
        if time < task.planned_start:
            _wake(person, task.planned_start)
            return int(model.queues[place])
        if not task.blockers:
            _wake(person, task.ready)
    return NOBODY


@_step
def _first_chance(model: Model, future: Future, task: Record, who: int, time: int) -> int:
    """Return when a person who is at work may begin a task: now, unless the time has a price."""
    person = future.people[who]
    if person.any_hours == person.calendar:
        return time
    calendar = _calendar_for(model, future, task, who, time)
    return int(max(time, _window_at(model, calendar, time).start))


@_step
def _may_take_over(model: Model, future: Future, number: int, who: int, time: int) -> bool:
    """Say whether a person may begin a task that the plan may have given to a colleague.

    They may only if they end it sooner, and not if the plan left them idle beside it on purpose.
    """
    task, person = future.tasks[number], future.people[who]
    if task.owner == who:
        return True
    calendar = _calendar_for(model, future, task, who, time)
    if not _is_open(model, calendar, time):
        return False
    if task.owner == NOBODY:
        return True
    if person.planned_free < task.planned_start and time < task.planned_start:
        return False
    otherwise = max(time, future.people[task.owner].busy_until)
    if _planned_next(model, future, task.owner) != number:
        otherwise = max(otherwise + 1, task.planned_start)
    otherwise = _first_chance(model, future, task, task.owner, otherwise)
    end = _finish(model, calendar, time, task.effort / model.speeds[task.kind, who])
    return otherwise > time and end < _finish(model, task.calendar, otherwise, task.units)


@_step
def _index_to_beat(model: Model, future: Future, who: int, planned: Record) -> float:
    """Return the index that a task needs to go ahead of the one that is planned next."""
    rule, cursor = model.rule, future.cursor[0]
    if future.people[who].task == NOBODY and cursor.tasks == len(model.tasks):
        return math.inf  # Nothing has happened since the dispatcher decided.
    danger, _ = _danger(rule, planned, cursor.clock)
    return float(MARGIN * planned.density * (danger + BASE_COST_OF_WAITING))


@_step
def _gap(model: Model, person: Record, planned: Record, time: int) -> int:
    """Return the working time until the task that is planned next is expected to be ready."""
    if not planned.blockers and planned.ready <= time:
        return 0
    begins = planned.planned_start
    if not planned.blockers:
        begins = min(begins, planned.ready)
    return _worked_between(model, person.calendar, time, begins)


@_step
def _choose(model: Model, future: Future, who: int, time: int) -> int:
    """Return the task that a free person begins now. Without one, set when they look again."""
    person = future.people[who]
    person.wakes = NEVER
    planned = _next_in_turn(model, future, who, time)
    index_to_beat, gap, planned_from = 0.0, NEVER, time
    if planned != NOBODY:
        index_to_beat = _index_to_beat(model, future, who, future.tasks[planned])
        gap = _gap(model, person, future.tasks[planned], time)
        planned_from = _first_chance(model, future, future.tasks[planned], who, time)
        if planned_from > time and index_to_beat < math.inf:
            index_to_beat = 0.0  # Whatever may borrow the time until then is free to take it.
    for place in range(future.cursor[0].waiting - 1, -1, -1):
        claim = future.waiting[place]
        if claim.index <= index_to_beat and gap == 0:
            break
        task = future.tasks[claim.task]
        if task.end < NEVER or (task.owner != who and model.speeds[task.kind, who] == 0):
            continue
        if task.ready > time:
            _wake(person, task.ready)
        elif claim.index > index_to_beat or task.units <= gap:
            begins = _first_chance(model, future, task, who, time)
            if begins > time:
                _wake(person, begins)
            elif _may_take_over(model, future, claim.task, who, time):
                return int(claim.task)
            elif task.planned_start > time:
                _wake(person, task.planned_start)
    if planned != NOBODY:
        task = future.tasks[planned]
        if task.owner == who and not task.blockers:
            if max(task.ready, planned_from) <= time:
                return planned
            _wake(person, max(task.ready, planned_from))
    return NOBODY


@_step
def _look(model: Model, future: Future, who: int) -> None:
    """Let a person who has woken look for work, and begin what they find."""
    person, cursor = future.people[who], future.cursor[0]
    time = person.wakes
    opens = _window_at(model, person.any_hours, time).start
    if opens > time:
        person.wakes = opens
        return
    if person.debt:
        _pay_back_idle_time(model, person, time)
    cursor.clock = _worked(model, STUDIO_CLOCK, time)
    if cursor.clock >= cursor.sorted_until:
        _sort_claims(model.rule, future)
    number = _choose(model, future, who, time)
    if number != NOBODY:
        _put_to_work(model, future, number, who, time)
        if _offer_successors(model, future, number):
            _begin_unattended(model, future, number)
        task = future.tasks[number]
        if task.owner not in (who, NOBODY):
            _wake(future.people[task.owner], time)


@_step
def _is_paused(model: Model, person: Record, in_hand: Record, time: int) -> bool:
    """Say whether the task in a person's hands leaves this time to their project."""
    return bool(time < person.paying_until or not _is_open(model, in_hand.calendar, time))


@_step
def _would_borrow(model: Model, person: Record, arrival: Record, time: int) -> bool:
    """Say whether an arrived task would take a person's project time sooner than wait for them."""
    if arrival.pressing:
        return True
    if arrival.due == NEVER or not _could_use_project_time(person, arrival, person.calendar):
        return False
    return _needs_project_time(model, person, arrival, time)


@_step
def _whom_to_interrupt(
    model: Model, future: Future, arrival: Record, interrupts: bool, time: int
) -> int:
    """Return the busy person who turns to an arrived task, unless somebody able is free as soon.

    That is the first whose task is paused for project time that the arrival would borrow or, if it
    `interrupts`, whoever is at the lightest work.
    """
    lender, lends_from, first_free = NOBODY, NEVER, NEVER
    stopped, lightest = NOBODY, arrival.weight
    for who in range(len(future.people)):
        person = future.people[who]
        if model.speeds[arrival.kind, who] == 0 or not _is_open(model, person.with_projects, time):
            continue
        if person.busy_until <= time + 1:
            return NOBODY
        first_free = min(first_free, person.busy_until)
        task = future.tasks[person.task]
        if task.stop_seat - task.first_seat > 1:
            continue
        if interrupts and task.weight < lightest:
            stopped, lightest = who, task.weight
        start = max(time, person.interrupted_until)
        could_lend = start < lends_from and _is_paused(model, person, task, start)
        if could_lend and _would_borrow(model, person, arrival, time):
            lender, lends_from = who, start
    if lends_from == time or (stopped == NOBODY and lends_from < first_free):
        return lender
    return stopped


@_rare_step
def _interrupt(model: Model, future: Future, task: Record, who: int, time: int) -> None:
    """Have a person do an arrival at once. The task in their hands loses the time that it takes."""
    person = future.people[who]
    in_hand = future.tasks[person.task]
    start = max(time, person.interrupted_until)
    units = task.ratio * task.effort / model.speeds[task.kind, who]
    task.end = person.interrupted_until = _finish(model, person.with_projects, start, units)
    _count_ticket_time(model, person, start, units)
    if in_hand.calendar == person.calendar != person.with_projects:
        _note_borrowing(model, person, start, task.end)
    delay = _worked_between(model, in_hand.calendar, start, task.end)
    _set_end(future, in_hand, _finish(model, in_hand.calendar, person.busy_until, delay))
    _hold(person, person.task, in_hand.end)


@_step
def _arrive(model: Model, future: Future, arrival: Record, share: float, clock: int) -> None:
    """Add an arrival to the future. It takes the ratio at this share of its spread."""
    time = _time_when(model, STUDIO_CLOCK, clock + 1) - 1
    number = future.cursor[0].tasks
    future.cursor[0].tasks += 1
    task = future.tasks[number]
    ratios = model.guessed_ratios if arrival.guessed else model.ratios
    task.kind, task.owner, task.weight = arrival.kind, NOBODY, arrival.weight
    task.units, task.effort = arrival.effort, arrival.effort
    task.ratio = ratios[int(share * len(ratios))]
    task.guessed, task.pressing, task.may_borrow = arrival.guessed, arrival.pressing, True
    task.due = min(NEVER, clock + arrival.allowed)
    task.ready, task.end, task.density = time, NEVER, _density(task)
    who = _whom_to_interrupt(model, future, task, arrival.interrupts, time)
    if who == NOBODY:
        _offer(model, future, number)
    else:
        _interrupt(model, future, task, who, time)


@_step
def _prepare(model: Model, start: Future, now: int) -> None:
    """Set up what all futures begin from."""
    cursor = start.cursor[0]
    cursor.tasks, cursor.last_end = len(model.tasks), max(now, model.horizon)
    cursor.clock = _worked(model, STUDIO_CLOCK, now)
    for number in range(len(model.tasks)):
        task = start.tasks[number]
        task.density = _density(task)
        cursor.unbegun += task.wanted
        if task.blockers == 0 and task.owner != NOBODY and not task.running:
            start.waiting[cursor.waiting].task = number
            cursor.waiting += 1
    _sort_claims(model.rule, start)


@_step
def _reset(model: Model, start: Future, future: Future, ratios: Array) -> None:
    """Make `future` a copy of `start` with these drawn ratios, and begin the running tasks."""
    future.cursor[0] = start.cursor[0]
    for who in range(len(model.people)):
        future.people[who] = start.people[who]
    for number in range(len(model.tasks)):
        future.tasks[number] = start.tasks[number]
        future.tasks[number].ratio = ratios[number]
        future.waiting[number] = start.waiting[number]
    for number in range(len(model.tasks)):
        task = future.tasks[number]
        if task.running and task.owner != NOBODY:
            _put_to_work(model, future, number, task.owner, task.ready)
            _offer_successors(model, future, number)
    _begin_unattended(model, future, 0)


@_step
def _next_to_look(future: Future) -> int:
    """Return who wakes next. People who come free together take turns at choosing first."""
    count = len(future.people)
    first = who = future.cursor[0].tasks % count
    for _ in range(1, count):
        who = who + 1 if who + 1 < count else 0
        if future.people[who].wakes < future.people[first].wakes:
            first = who
    return int(first)


@_step
def _scatter(number: int) -> float:
    """Return a share in [0, 1) from the golden-ratio sequence, which covers the range evenly."""
    return (number * 0.6180339887498949) % 1.0


@_step
def _time_in_ring(model: Model, number: int) -> int:
    """Return when the arrival of this number comes, if the past repeats without end."""
    laps, place = divmod(number, len(model.arrivals))
    return int(laps * model.arrivals[-1].at + model.arrivals[place].at)


@_step
def _first_after(model: Model, point: int) -> int:
    """Return the number of the first arrival after a point in the ring."""
    low, high = 0, len(model.arrivals) - 1
    while low < high:
        middle = (low + high) >> 1
        if model.arrivals[middle].at > point:
            high = middle
        else:
            low = middle + 1
    return low


@_step
def _play(model: Model, future: Future, stretch: float, now: int) -> None:
    """Play one future until every wanted task's end is known, and the horizon is reached.

    Arrivals repeat the past, beginning at the share `stretch` of the way through it.
    """
    cursor, count = future.cursor[0], len(model.arrivals)
    point = int(stretch * model.arrivals[-1].at) if count else 0
    coming, shift = _first_after(model, point), _worked(model, STUDIO_CLOCK, now) - point
    comes = shift + _time_in_ring(model, coming) if count else NEVER
    salt = int(stretch * 2**20)
    while True:
        who = _next_to_look(future)
        wakes = future.people[who].wakes
        until = wakes if cursor.unbegun else min(wakes, cursor.last_end - 1)
        clock = _worked(model, STUDIO_CLOCK, until + 1) if count and until < NEVER else 0
        arrived = False
        while comes < clock and cursor.tasks < len(future.tasks) and not arrived:
            arrival = model.arrivals[coming % count]
            arrived = _scatter(coming + salt) < model.shares[arrival.kind]
            if arrived:
                _arrive(model, future, arrival, _scatter(cursor.tasks + salt), comes)
            coming += 1
            comes = shift + _time_in_ring(model, coming)
        if arrived:
            continue
        if wakes == NEVER or wakes > until:
            return
        _look(model, future, who)


@_step
def _play_alone(model: Model, future: Future, ends: Array) -> None:
    """Note when each wanted ticket would end with the same lengths and no other work."""
    for number in range(len(model.tasks)):
        future.tasks[number].ready = model.tasks[number].release
    for number in range(len(model.tasks)):
        task = future.tasks[number]
        if not task.wanted:
            continue
        end = _finish(model, model.tasks[number].calendar, task.ready, task.ratio * task.units)
        ends[task.ticket] = max(ends[task.ticket], end)
        for arc in range(task.first_successor, task.stop_successor):
            later = future.tasks[model.successors[arc]]
            if later.ticket == task.ticket:
                later.ready = max(later.ready, end)


@_rare_step
def _count_breaches(model: Model, future: Future, tally: Record) -> None:
    """Count the arrivals that were due before the horizon, and were not done in time."""
    horizon = _worked(model, STUDIO_CLOCK, model.horizon)
    for number in range(len(model.tasks), future.cursor[0].tasks):
        task = future.tasks[number]
        if task.due > horizon:
            continue
        if task.end == NEVER or _worked(model, STUDIO_CLOCK, task.end) > task.due:
            tally.breaches += 1
            tally.weighted_breaches += task.weight


@_kernel
def roll_out(
    model: Model, start: Future, future: Future, ratios: Array, now: int, outcomes: Outcomes
) -> None:
    """Play one future for each row of `ratios`, and fill in the same row of the outcomes."""
    _prepare(model, start, now)
    for row in range(len(ratios)):
        _reset(model, start, future, ratios[row])
        if len(model.people):
            _play(model, future, (row + 0.5) / len(ratios), now)
        for number in range(len(model.tasks)):
            task = future.tasks[number]
            if task.wanted:
                outcomes.ends[row, task.ticket] = max(outcomes.ends[row, task.ticket], task.end)
        if model.horizon > now:
            _count_breaches(model, future, outcomes.tallies[row])
            for who in range(len(model.people)):
                outcomes.ticket_units[row, who] = future.people[who].ticket_units
        _play_alone(model, future, outcomes.ends_alone[row])
