"""The compiled kernel: futures of a plan, each played forward under the dispatching rule.

People work down their planned queues. Whoever comes free takes another task instead if its
priority index is clearly higher: weight x (what waiting a day costs) / length ** BREVITY.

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
        ("calendar", "i8"),
        ("next", "i8"),  # With `stop`, the slice of `Model.queues` that is still to do.
        ("stop", "i8"),
        ("planned_free", "i8"),
        ("task", "i8"),
        ("busy_until", "i8"),
        ("wakes", "i8"),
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
    ("blockers", "i8"),
    ("release", "i8"),
    ("ready", "i8"),
    ("planned_start", "i8"),
    ("units", "f8"),  # As planned for its crew.
    ("effort", "f8"),  # At a speed of 1.
    ("weight", "f8"),
    ("due", "i8"),  # On the studio's clock, less the work that must follow it.
    ("running", "?"),
    ("wanted", "?"),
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
    ],
    align=True,
)
CLAIM = np.dtype([("index", "f8"), ("until", "i8"), ("task", "i8")])
"""A waiting task's priority index, and the time on the studio's clock until which that holds."""
CURSOR = np.dtype(
    [(name, "i8") for name in ("tasks", "waiting", "unbegun", "last_end", "clock", "sorted_until")]
)
SORT_EVERY = 4
"""Units of working time."""
DISTANT = 8
"""A due time this many times further off than a task and a day's wait makes no difference."""

# These were fitted to what the dispatcher did in replays, on other seeds than the published ones.
TOLERATED = 0.13
"""A smaller chance of a breach reorders nothing: a move must also repay the harm that it does."""
IMPATIENCE = 0.02
"""What a day's wait costs an arrival or the task that is next, in breaches, even without danger."""
LATENESS = 0.5
"""What it costs a ticket that will be late anyway. Nightly runs bring those forward."""
BREVITY = 0.75
MARGIN = 1.2
"""How many times the index of the planned task another's must be."""


class Rule(NamedTuple):
    """The dispatcher, as the forecast imitates it."""

    day: float
    """One working day: how long a task that is passed over is taken to wait."""
    median: float
    steepness: float
    """With `median`, the curve of `Spread.exceeds`."""
    reorders: bool
    """Whether booked work is reordered to save an SLA."""


class Model(NamedTuple):
    rule: Rule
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


class Future(NamedTuple):
    """Room for one future to be played in."""

    people: Array
    tasks: Array
    """The model's, and then arrivals for as long as there is room."""
    waiting: Array
    """The claims of tasks whose predecessors have all begun, the highest last."""
    cursor: Array


_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _step(function: Function) -> Function:
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def _kernel(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # There is no folder to write to, so each process compiles.
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


@_step
def _window_at(model: Model, calendar: int, time: int) -> Record:
    """The first window that ends after the time, or else the last."""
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
    """The calendar's working time before a time."""
    window = _window_at(model, calendar, time)
    inside = max(0, min(time, window.end) - window.start)
    beyond = max(0, time - window.end) * model.calendars[calendar].pace
    return int(window.worked + inside + beyond)


@_step
def _time_when(model: Model, calendar: int, worked: int) -> int:
    """The first time by which the calendar has so much working time."""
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
    if units <= 0:
        return start
    return _time_when(model, calendar, _worked(model, calendar, start) + max(1, int(units + 0.5)))


@_step
def _breach_chance(rule: Rule, allowed: float, planned: float) -> float:
    chance = 1 / (1 + math.pow(allowed / (planned * rule.median), rule.steepness))
    return max(0.0, chance - TOLERATED)


@_step
def _density(task: Record) -> float:
    return float(task.weight / math.pow(max(1.0, task.units), BREVITY))


@_step
def _danger(rule: Rule, task: Record, clock: int) -> tuple[float, int]:
    """What waiting a day costs a task, in breaches, and until when that roughly holds."""
    units, allowed = max(1.0, task.units), task.due - clock
    if not rule.reorders or task.due == NEVER:
        return 0.0, NEVER
    if allowed <= 0:
        return LATENESS, NEVER
    near = int(DISTANT * (units + rule.day))
    if allowed > near:
        return 0.0, task.due - near
    waited = _breach_chance(rule, allowed, units + rule.day)
    at_once = _breach_chance(rule, allowed, units)
    return waited - (1 - LATENESS) * at_once, clock + 1 + allowed // 4


@_step
def _renew(rule: Rule, future: Future, place: int) -> None:
    """Of a booked task, the plan has weighed all but its danger already."""
    claim = future.waiting[place]
    task = future.tasks[claim.task]
    danger, claim.until = _danger(rule, task, future.cursor[0].clock)
    claim.index = task.density * (danger + IMPATIENCE * (task.owner == NOBODY))


@_step
def _sink(waiting: Array, place: int) -> None:
    """One step of insertion sort, which suits a list that is nearly in order."""
    index, until, task = waiting[place].index, waiting[place].until, waiting[place].task
    while place and waiting[place - 1].index > index:
        waiting[place] = waiting[place - 1]
        place -= 1
    waiting[place].index, waiting[place].until, waiting[place].task = index, until, task


@_step
def _sort_claims(rule: Rule, future: Future) -> None:
    """Drop those of tasks that have begun, and renew those that have run out."""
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
    person.wakes = min(person.wakes, max(time, person.busy_until))


@_step
def _offer(model: Model, future: Future, number: int) -> None:
    """Let people know from when a task can be begun."""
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
def _begin(model: Model, future: Future, number: int, who: int, time: int) -> bool:
    """Hold a task's crew until its end. Returns whether that lets an unattended task begin."""
    task = future.tasks[number]
    if who == task.owner:
        for seat in range(task.first_seat, task.stop_seat):
            time = max(time, future.people[model.seats[seat]].busy_until)
        _set_end(future, task, _finish(model, task.calendar, time, task.ratio * task.units))
        for seat in range(task.first_seat, task.stop_seat):
            _hold(future.people[model.seats[seat]], number, task.end)
    else:
        units = task.ratio * task.effort / model.speeds[task.kind, who]
        _set_end(future, task, _finish(model, future.people[who].calendar, time, units))
        _hold(future.people[who], number, task.end)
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
def _begin_unattended(model: Model, future: Future, first: int) -> None:
    """Tasks that wait for nobody's turn begin as soon as their predecessors' ends are known."""
    for number in range(first, len(model.tasks)):
        task = future.tasks[number]
        if task.owner == NOBODY and task.blockers == 0 and task.end == NEVER:
            _begin(model, future, number, NOBODY, task.ready)


@_step
def _planned_next(model: Model, future: Future, who: int) -> int:
    person = future.people[who]
    while person.next < person.stop and future.tasks[model.queues[person.next]].end < NEVER:
        person.next += 1
    return int(model.queues[person.next]) if person.next < person.stop else NOBODY


@_step
def _may_take_over(model: Model, future: Future, number: int, who: int, time: int) -> bool:
    """Only to end it sooner, and not if the plan left this person idle beside it on purpose."""
    task, person = future.tasks[number], future.people[who]
    if task.owner == who:
        return True
    if time >= _window_at(model, person.calendar, time).end:
        return False
    if task.owner == NOBODY:
        return True
    if person.planned_free < task.planned_start and time < task.planned_start:
        return False
    otherwise = max(time, future.people[task.owner].busy_until)
    if _planned_next(model, future, task.owner) != number:
        otherwise = max(otherwise + 1, task.planned_start)
    end = _finish(model, person.calendar, time, task.effort / model.speeds[task.kind, who])
    return otherwise > time and end < _finish(model, task.calendar, otherwise, task.units)


@_step
def _bar(model: Model, future: Future, who: int, planned: Record) -> float:
    """The index that a task needs to go ahead of the one that is planned next."""
    rule, cursor = model.rule, future.cursor[0]
    if future.people[who].task == NOBODY and cursor.tasks == len(model.tasks):
        return math.inf  # Nothing has happened since the dispatcher decided.
    danger, _ = _danger(rule, planned, cursor.clock)
    return float(MARGIN * planned.density * (danger + IMPATIENCE))


@_step
def _gap(model: Model, person: Record, planned: Record, time: int) -> int:
    """The working time until the task that is planned next can begin."""
    begins = max(planned.ready, planned.planned_start) if planned.blockers else planned.ready
    if begins <= time:
        return NEVER if planned.blockers else 0
    return _worked(model, person.calendar, begins) - _worked(model, person.calendar, time)


@_step
def _choose(model: Model, future: Future, who: int, time: int) -> int:
    """The task to begin. Without one, set when to look again."""
    person, planned = future.people[who], _planned_next(model, future, who)
    bar, gap, person.wakes = 0.0, NEVER, NEVER
    if planned != NOBODY:
        bar = _bar(model, future, who, future.tasks[planned])
        gap = _gap(model, person, future.tasks[planned], time)
    for place in range(future.cursor[0].waiting - 1, -1, -1):
        claim = future.waiting[place]
        if claim.index <= bar and gap == 0:
            break
        task = future.tasks[claim.task]
        if task.end < NEVER or (task.owner != who and model.speeds[task.kind, who] == 0):
            continue
        if task.ready > time:
            _wake(person, task.ready)
        elif claim.index > bar or task.units <= gap:
            if _may_take_over(model, future, claim.task, who, time):
                return int(claim.task)
            if task.planned_start > time:
                _wake(person, task.planned_start)
    if planned != NOBODY and future.tasks[planned].owner == who:
        task = future.tasks[planned]
        if not task.blockers and task.ready <= time:
            return planned
        _wake(person, NEVER if task.blockers else task.ready)
    return NOBODY


@_step
def _look(model: Model, future: Future, who: int) -> None:
    person, cursor = future.people[who], future.cursor[0]
    time = person.wakes
    opens = _window_at(model, person.calendar, time).start
    if opens > time:
        person.wakes = opens
        return
    cursor.clock = _worked(model, STUDIO_CLOCK, time)
    if cursor.clock >= cursor.sorted_until:
        _sort_claims(model.rule, future)
    number = _choose(model, future, who, time)
    if number != NOBODY:
        if _begin(model, future, number, who, time):
            _begin_unattended(model, future, number)
        task = future.tasks[number]
        if task.owner not in (who, NOBODY):
            _wake(future.people[task.owner], time)


@_step
def _whom_to_interrupt(model: Model, future: Future, arrival: Record, time: int) -> int:
    """Whoever is at the lightest work, unless somebody able is free soon enough."""
    chosen, lightest = NOBODY, arrival.weight
    for who in range(len(future.people)):
        person = future.people[who]
        window = _window_at(model, person.calendar, time)
        if model.speeds[arrival.kind, who] == 0 or not window.start <= time < window.end:
            continue
        if person.busy_until <= time + 1:
            return NOBODY
        task = future.tasks[person.task]
        if task.weight < lightest and task.stop_seat - task.first_seat <= 1:
            chosen, lightest = who, task.weight
    return chosen


@_step
def _arrive(model: Model, future: Future, arrival: Record, ratio: float, clock: int) -> None:
    time = _time_when(model, STUDIO_CLOCK, clock + 1) - 1
    number = future.cursor[0].tasks
    future.cursor[0].tasks += 1
    who = _whom_to_interrupt(model, future, arrival, time) if arrival.interrupts else NOBODY
    if who != NOBODY:
        person = future.people[who]
        units = ratio * arrival.effort / model.speeds[arrival.kind, who]
        end = _finish(model, person.calendar, person.busy_until, units)
        _set_end(future, future.tasks[person.task], end)
        _hold(person, person.task, end)
        return
    task = future.tasks[number]
    task.kind, task.owner, task.weight = arrival.kind, NOBODY, arrival.weight
    task.units, task.effort, task.ratio = arrival.effort, arrival.effort, ratio
    task.due = min(NEVER, clock + arrival.allowed)
    task.ready, task.end, task.density = time, NEVER, _density(task)
    _offer(model, future, number)


@_step
def _prepare(model: Model, start: Future, now: int) -> None:
    """Set up what all futures begin from."""
    cursor = start.cursor[0]
    cursor.tasks, cursor.last_end = len(model.tasks), now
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
            _begin(model, future, number, task.owner, task.ready)
    _begin_unattended(model, future, 0)


@_step
def _next_to_look(future: Future) -> int:
    """People who come free together take turns at choosing first."""
    count = len(future.people)
    first = who = future.cursor[0].tasks % count
    for _ in range(1, count):
        who = who + 1 if who + 1 < count else 0
        if future.people[who].wakes < future.people[first].wakes:
            first = who
    return int(first)


@_step
def _scatter(number: int) -> float:
    """A share in [0, 1). Those of successive numbers cover the range evenly."""
    return (number * 0.6180339887498949) % 1.0


@_step
def _time_in_ring(model: Model, number: int) -> int:
    """When an arrival comes, if they are counted on round the ring."""
    laps, place = divmod(number, len(model.arrivals))
    return int(laps * model.arrivals[-1].at + model.arrivals[place].at)


@_step
def _first_after(model: Model, point: int) -> int:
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
    """Arrivals repeat the past, from `stretch` of the way through it, and round again."""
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
                ratio = model.ratios[int(_scatter(cursor.tasks + salt) * len(model.ratios))]
                _arrive(model, future, arrival, ratio, comes)
            coming += 1
            comes = shift + _time_in_ring(model, coming)
        if arrived:
            continue
        if wakes == NEVER or wakes > until:
            return
        _look(model, future, who)


@_step
def _play_alone(model: Model, future: Future, ends: Array) -> None:
    """Each wanted ticket with the same crews and lengths, and nothing else in the studio."""
    for number in range(len(model.tasks)):
        future.tasks[number].ready = model.tasks[number].release
    for number in range(len(model.tasks)):
        task = future.tasks[number]
        if not task.wanted:
            continue
        end = _finish(model, task.calendar, task.ready, task.ratio * task.units)
        ends[task.ticket] = max(ends[task.ticket], end)
        for arc in range(task.first_successor, task.stop_successor):
            later = future.tasks[model.successors[arc]]
            if later.ticket == task.ticket:
                later.ready = max(later.ready, end)


@_kernel
def roll_out(
    model: Model, start: Future, future: Future, ratios: Array, now: int, ends: Array, alone: Array
) -> None:
    """Play one future for each row of `ratios`, and note when each wanted ticket ends in it."""
    _prepare(model, start, now)
    for row in range(len(ratios)):
        _reset(model, start, future, ratios[row])
        if len(model.people):
            _play(model, future, (row + 0.5) / len(ratios), now)
        for number in range(len(model.tasks)):
            task = future.tasks[number]
            if task.wanted:
                ends[row, task.ticket] = max(ends[row, task.ticket], task.end)
        _play_alone(model, future, alone[row])
