"""Calling people out for tickets that cannot wait for working hours.

The model gives each person one working time, open to any task. So time on call is not part of it.
A call-out adds just the units that one task needs, and pins the task to them, which leaves no room
for anything else. Before each repair, the call-outs are fitted to the work as it then stands.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

from app.context import Context
from app.domain.grid import UNITS_A_DAY, unit_before
from app.domain.policy import Priority
from app.live_plan.cache import LivePlan
from app.live_plan.call_outs import CallOut, store_call_outs
from app.live_plan.lock import roster_changed
from app.live_plan.naming import ticket_and_key
from app.live_plan.roster import Roster
from app.live_plan.working_time import on_call_time, open_units, usual_time
from app.scheduling.dispatch.draft import Rescheduling
from app.scheduling.model.availability import FOREVER, Availability, Window, shared_windows
from app.scheduling.model.crew import duration, qualifies
from app.scheduling.model.graph import topological_order
from app.scheduling.model.plan import Crew, Seat
from app.scheduling.model.problem import Task, Ticket
from app.store.queries import load_tickets
from app.store.tables.tickets import TicketRow

REACH = 31 * UNITS_A_DAY
"""How far ahead people are called out."""
MOST_CREWS = 200
"""How many crews are compared for one task."""
MOST_REVIEWS = 3
"""How often one change may have the call-outs fitted again to the repair that followed them."""


class _Slot(NamedTuple):
    crew: Crew
    windows: tuple[Window, ...]

    @property
    def start(self) -> int:
        return self.windows[0][0]

    @property
    def end(self) -> int:
        return self.windows[-1][1]


def review(context: Context, live: LivePlan, known: Iterable[TicketRow] = ()) -> bool:
    """Begin, resize and end call-outs. If any changed, say so: the plan then needs repair.

    `known` are rows that the caller holds, which in a dry run are not stored.
    """
    session, current = context.session, live.roster.called_out
    if not (covered := _covered(live.roster)) and not current:
        return False
    called = TicketRow.id.in_({each.ticket_id for each in current.values()})
    is_covered = TicketRow.closed_at.is_(None) & TicketRow.priority.in_(covered)
    rows = {row.id: row for row in (*load_tickets(session, is_covered | called), *known)}
    wanted = _wanted(live, [row for row in rows.values() if row.priority in covered])
    changed = [
        name
        for name in sorted(current.keys() | wanted.keys())
        if not _holds(current.get(name), wanted.get(name), live.now)
    ]
    if not changed:
        return False
    gone = {current[name] for name in changed if name in current}
    new = [c for n in changed for c in _successors(n, current.get(n), wanted.get(n), live.now)]
    if context.dry_run_events is None:
        store_call_outs(session, gone, new)
        roster_changed(context)
    else:
        kept = [each for each in live.roster.call_outs if each not in gone]
        live.take_roster(session, replace(live.roster, call_outs=(*kept, *new)))
    live.mirror([rows[key] for key in sorted({ticket_and_key(name)[0] for name in changed})])
    return True


def may_be_upset(live: LivePlan, result: Rescheduling) -> bool:
    """Whether a repair found an overrun, or moved a task that has a call-out."""
    return bool(result.overran) or any(move.task in live.roster.called_out for move in result.moves)


def _covered(roster: Roster) -> set[Priority]:
    serving = (row for row in roster.programmers.values() if row.retired_at is None)
    return {Priority(duty["priority"]) for row in serving for duty in row.on_call}


def _wanted(live: LivePlan, rows: Iterable[TicketRow]) -> dict[str, _Slot]:
    """By task. Work under way has the first claim on people, then the higher priority."""

    def rank(pair: tuple[TicketRow, Ticket]) -> tuple[bool, float, int]:
        ticket = pair[1]
        return not any(task.running for task in ticket.tasks), -ticket.weight, ticket.release

    in_plan = [(row, live.ticket(row.id)) for row in rows if str(row.id) in live.timetable.tickets]
    wanted: dict[str, _Slot] = {}
    taken: dict[str, list[Window]] = defaultdict(list)
    for row, ticket in sorted(in_plan, key=rank):
        for name, slot in _Case(live, row, ticket, taken).call_outs().items():
            wanted[name] = slot
            for seat in slot.crew:
                taken[seat.programmer] += slot.windows
    return wanted


class _Case:
    """One ticket, laid out with time on call and without it."""

    def __init__(
        self, live: LivePlan, row: TicketRow, ticket: Ticket, taken: dict[str, list[Window]]
    ) -> None:
        self.live, self.row, self.ticket, self.taken = live, row, ticket, taken
        self.current = live.roster.called_out
        self.rows = {task.key: task for task in row.tasks}
        self.span = live.now, live.now + REACH

    def call_outs(self) -> dict[str, _Slot]:
        """None unless time on call ends the work sooner, and working hours would be too late."""
        if self.ticket.min_quality is not None:
            return {}  # A pinned crew would overrule the floor.
        if any(map(self._is_about_to_be_presumed, self.ticket.tasks)):
            standing = (self.current[t.id] for t in self.ticket.tasks if t.id in self.current)
            return {each.task: _Slot(each.crew, _ahead(each, self.live.now)) for each in standing}
        on_call = [
            str(who)
            for who, person in self.live.roster.programmers.items()
            if person.retired_at is None
            and any(duty["priority"] == self.row.priority for duty in person.on_call)
        ]
        called = {n: slot for n, slot in self._lay_out(on_call, self._duty).items() if slot.crew}
        if not any(map(self._is_out_of_hours, called.values())):
            return {}
        starts, ends = self._otherwise()
        end, end_otherwise = max(s.end for s in called.values()), max(ends[n] for n in called)
        if self.current.keys() & called.keys():
            return called if end <= end_otherwise else {}
        is_timed = any(task.pinned_start is not None for task in self.ticket.tasks)
        cannot_wait = self._cannot_wait(min(starts.values()), max(ends.values()))
        return called if is_timed or (end < end_otherwise and cannot_wait) else {}

    def _is_about_to_be_presumed(self, task: Task) -> bool:
        """The dispatcher, which runs after the review, has yet to notice that its time has come."""
        at, now = task.announced, self.live.now
        if at is None or at.start >= now or task.running or task.id not in self.current:
            return False
        return not any(a <= now < b for who in at.people for a, b in self.taken.get(who, ()))

    def _otherwise(self) -> tuple[dict[str, int], dict[str, int]]:
        """Each task's start and end: as booked, but no sooner than working hours would allow."""
        soonest = self._lay_out(list(self.live.studio.people), self._usual)
        starts, ends = {}, {}
        for task in self.ticket.tasks:
            found = [each for each in (soonest.get(task.id), task.announced) if each is not None]
            starts[task.id] = max((each.start for each in found), default=FOREVER)
            ends[task.id] = max((each.end for each in found), default=FOREVER)
            if task.id not in soonest and task.id in self.current:
                ends[task.id] = FOREVER
        return starts, ends

    def _cannot_wait(self, start: int, end: int) -> bool:
        """A ticket that has no deadline has only its priority to go by."""
        limits = [(end, self.ticket.due), (end, self.ticket.deadline)]
        if self.row.respond_by is not None and self.row.responded_at is None:
            limits.append((start, unit_before(self.row.respond_by)))
        missed = [time > limit for time, limit in limits if limit is not None]
        return any(missed) or (not missed and self.row.respond_by is None)

    def _lay_out(self, people: list[str], time: Callable[[str], Availability]) -> dict[str, _Slot]:
        """Each task as early as these people can do it, whatever else is booked for them."""
        slots: dict[str, _Slot] = {}
        left: dict[str, Availability] = {}

        def slot_for(task: Task, crew: Crew, ready: int) -> _Slot | None:
            for who in {seat.programmer for seat in crew} - left.keys():
                left[who] = time(who)
            hours = [left[seat.programmer] for seat in crew]
            shared = Availability(shared_windows(hours, ready, self.span[1]))
            end = shared.finish(ready, duration(task, crew, self.live.studio.people))
            return _Slot(crew, tuple(shared.between(ready, end))) if end and end > ready else None

        for task in topological_order(self.ticket.tasks):
            ready = self._ready(task, slots)
            if ready is None or task.daily_limit is not None or task.resources:
                continue
            options = filter(None, (slot_for(task, c, ready) for c in self._crews(task, people)))
            before = self.current[task.id].crew if task.id in self.current else ()
            if best := min(options, key=lambda s: (s.end, s.crew != before), default=None):
                slots[task.id] = best
                for seat in best.crew:
                    left[seat.programmer] = left[seat.programmer].without(best.windows)
        return slots

    def _ready(self, task: Task, slots: dict[str, _Slot]) -> int | None:
        """None while it waits for something that has no time yet."""
        times = [self.live.now, self.ticket.release_of(task)]
        if self.rows[ticket_and_key(task.id)[1]].pinned_start is not None:
            times.append(task.pinned_start or 0)
        for name in task.waits_for:
            other = self.live.timetable.tickets.get(str(ticket_and_key(name)[0]), self.ticket)
            booked = next((each.announced for each in other.tasks if each.id == name), None)
            if (earlier := slots.get(name) or booked) is None:
                return None
            times.append(earlier.end)
        return max(times)

    def _crews(self, task: Task, people: list[str]) -> Iterator[Crew]:
        """The crew that is at work on it or that a manager chose, or else any of these people."""
        known = self.live.studio.people
        is_chosen = self.rows[ticket_and_key(task.id)[1]].pinned_crew is not None
        if task.pin is not None and (task.running or is_chosen or task.id not in self.current):
            crew = task.pin.crew
            if all(s.programmer in known and s.skill in known[s.programmer].skills for s in crew):
                yield crew
            return
        seats = [
            [Seat(who, need.skill) for who in people if qualifies(known[who], task, need)]
            for need in task.needs
            for _ in range(need.count)
        ]
        for crew in islice(product(*seats), MOST_CREWS):
            if len({seat.programmer for seat in crew}) == len(crew):
                yield crew

    def _usual(self, who: str) -> Availability:
        roster = self.live.roster
        return usual_time(roster, roster.programmers[int(who)], roster.today)

    def _duty(self, who: str) -> Availability:
        """Their hours, and their time on call while this ticket's SLA runs, less call-outs."""
        roster, priority = self.live.roster, self.row.priority
        calendar = roster.sla_calendar(roster.clients[self.row.client_id], priority)
        on_call = on_call_time(roster, roster.programmers[int(who)], priority, roster.today)
        extra = shared_windows([on_call, open_units(calendar, roster.today)], *self.span)
        duty = Availability([*self._usual(who).between(*self.span), *extra])
        return duty.without(self.taken.get(who, ()))

    def _is_out_of_hours(self, slot: _Slot) -> bool:
        crew = [self._usual(seat.programmer) for seat in slot.crew]
        return any(shared_windows(crew, *window) != [window] for window in slot.windows)


def _holds(current: CallOut | None, wanted: _Slot | None, now: int) -> bool:
    if current is None or wanted is None:
        return False
    return set(current.crew) == set(wanted.crew) and _ahead(current, now) == wanted.windows


def _ahead(call_out: CallOut, now: int) -> tuple[Window, ...]:
    return tuple(Availability(call_out.windows).between(now, FOREVER))


def _successors(
    name: str, current: CallOut | None, wanted: _Slot | None, now: int
) -> Iterator[CallOut]:
    """Time that has passed stays on record, for measuring progress and for reports."""
    past = Availability(current.windows).between(-FOREVER, now) if current else []
    if current and past and (wanted is None or set(wanted.crew) != set(current.crew)):
        yield replace(current, start=None, windows=tuple(past), id=None)
        past = []
    if wanted is not None:
        if past and wanted.start == now == past[-1][1] + 1:
            past.append((now - 1, now))  # The work overran, and went straight on.
        windows = tuple(Availability([*past, *wanted.windows]))
        yield CallOut(*ticket_and_key(name), wanted.crew, wanted.start, windows)
