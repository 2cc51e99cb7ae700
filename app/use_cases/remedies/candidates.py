"""Lists the remedies that are worth trying for a ticket. It is quick, and forecasts nothing."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from app.context import Context
from app.domain.grid import UNIT, unit_before
from app.live_plan.forecasting.promises import clients_day, end_of_clients_day
from app.live_plan.loading.naming import ticket_and_key
from app.live_plan.locking.cache import LivePlan
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Seat
from app.scheduling.model.priced_time import TimeKind
from app.scheduling.model.problem import Programmer, Task, Ticket
from app.scheduling.timetable.crews import able_seats, is_solo
from app.schemas.remedies import MOST_BORROWING_TOO, RemedyDraft, RemedyKind
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets.priced_time import suggest_overtime

PLACES_TRIED = 2
"""Going ahead is tried in the queues of so many people: those who could finish soonest."""
FREELANCERS_TRIED = 2
LONG_EVENING = timedelta(hours=4)
"""The most overtime that is proposed."""
AMPLE_MARGIN = 2
"""A place leaves ample time if the work could take so many times its estimate, and be in time."""


class _Place(NamedTuple):
    """A place in somebody's queue, in front of another ticket's task. Places sort by finish."""

    finish: int
    is_ample: bool
    programmer: str
    ahead_of: str


def candidates(context: Context, live: LivePlan, row: TicketRow) -> list[RemedyDraft]:
    """Return the remedies that might keep a booked ticket's deadline. Call it in a dry run."""
    ticket = live.timetable.tickets[str(row.id)]
    drafts = [*_borrowing(live, ticket), *_pins(live, ticket)]
    if overtime := _overtime(context, live, row, is_last_resort=not drafts):
        drafts.append(overtime)
    return drafts


def _borrowing(live: LivePlan, ticket: Ticket) -> Iterator[RemedyDraft]:
    """Yield leave to borrow project time: for the ticket alone, and with the work ahead of it."""
    if not any(_has(person, TimeKind.PROJECT) for person in live.studio.programmers):
        return
    if not _borrows_freely(ticket):
        yield RemedyDraft(kind=RemedyKind.BORROW)
    if ahead := _slowed_by_projects_ahead(live, ticket):
        yield RemedyDraft(kind=RemedyKind.BORROW, with_ticket_ids=ahead)


def _overtime(
    context: Context, live: LivePlan, row: TicketRow, *, is_last_resort: bool
) -> RemedyDraft | None:
    """Propose one evening, and a long one if the usual length would leave no margin.

    Trying overtime is slow. It is left out where even a long evening would not make up the planned
    lateness, unless nothing else can be tried: the evening might then hold the whole task.
    """
    evening = suggest_overtime(context, row)
    if evening is None or row.due_at is None or row.planned_finish is None:
        return None
    hours = live.studio.people[str(evening.programmer_id)].available
    due, finish = unit_before(row.due_at), unit_before(row.planned_finish)
    lateness = UNIT * hours.worked(due, max(due, finish))
    if lateness > LONG_EVENING and not is_last_resort:
        return None
    end = evening.end
    if AMPLE_MARGIN * lateness > end - evening.start:
        end = evening.start + LONG_EVENING
    who, start = evening.programmer_id, evening.start
    return RemedyDraft(kind=RemedyKind.OVERTIME, programmer_id=who, start=start, end=end)


def _pins(live: LivePlan, ticket: Ticket) -> Iterator[RemedyDraft]:
    """Yield the remedies that pin a task: to a freelancer, or ahead of other work."""
    if (task := _movable_task(live, ticket)) is None:
        return
    [seats] = able_seats(live.timetable, task, set(task.excluded))
    key = ticket_and_key(task.id)[1]
    for seat in _idle_freelancers(live, task, seats)[:FREELANCERS_TRIED]:
        yield RemedyDraft(
            kind=RemedyKind.OVERFLOW, programmer_id=int(seat.programmer), task_key=key
        )
    for place in _best_places(live, ticket, task, seats):
        yield RemedyDraft(
            kind=RemedyKind.GO_AHEAD,
            programmer_id=int(place.programmer),
            task_key=key,
            ahead_of_ticket_id=int(place.ahead_of),
        )


def later_date(live: LivePlan, row: TicketRow, safe_finish: datetime) -> RemedyDraft:
    """Return the remedy that moves the deadline to the close of business on the safe day."""
    roster = live.roster
    day = clients_day(roster, row.client_id, safe_finish)
    midnight = end_of_clients_day(roster, row.client_id, day)
    periods = roster.calendar_of(roster.clients[row.client_id]).periods(safe_finish, midnight)
    due_by = max((min(end, midnight) for _, end in periods), default=safe_finish)
    return RemedyDraft(kind=RemedyKind.LATER_DATE, due_by=due_by)


def _borrows_freely(ticket: Ticket) -> bool:
    """Say whether a ticket may already take project time whenever that helps it."""
    return ticket.urgent or TimeKind.PROJECT in ticket.granted


def _slowed_by_projects_ahead(live: LivePlan, ticket: Ticket) -> list[int]:
    """Return the last few tickets that this one waits behind, and that pause for project time."""
    plan = live.timetable
    placements = [task.announced for task in ticket.tasks if task.announced]
    last = max(placements, key=lambda placement: placement.end)
    ahead = []
    for name in last.people:
        if _has(live.studio.people[name], TimeKind.PROJECT):
            earlier = [each for each in plan.timelines[name].intervals if each.end <= last.start]
            ahead += [plan.by_task[each.task].ticket for each in earlier]
    ids = [int(other.id) for other in ahead if other.id != ticket.id and not _borrows_freely(other)]
    return list(dict.fromkeys(ids))[-MOST_BORROWING_TOO:]


def _movable_task(live: LivePlan, ticket: Ticket) -> Task | None:
    """Return the task that waits longest for its turn, of those that one person is yet to do."""
    waits = {
        position: task.announced.start - _ready_at(live, ticket, task)
        for position, task in enumerate(ticket.tasks)
        if task.announced and is_solo(task) and not task.running
    }
    if not waits:
        return None
    return ticket.tasks[max(waits, key=waits.__getitem__)]


def _ready_at(live: LivePlan, ticket: Ticket, task: Task) -> int:
    """Return when a task could start, if those before it end as planned."""
    booked = live.timetable.by_task
    ends = [booked[name].placement.end for name in task.waits_for if name in booked]
    return max(live.now, ticket.release_of(task), *ends)


def _idle_freelancers(live: LivePlan, task: Task, seats: list[Seat]) -> list[Seat]:
    """Return the able people who take overflow and do not have the task, the least busy first."""
    people, timelines = live.studio.people, live.timetable.timelines
    crew = task.announced.people if task.announced else ()
    found = [
        seat
        for seat in seats
        if _has(people[seat.programmer], TimeKind.OVERFLOW) and seat.programmer not in crew
    ]
    return sorted(found, key=lambda seat: len(timelines[seat.programmer].intervals))


def _has(person: Programmer, kind: TimeKind) -> bool:
    """Say whether a person has priced time of this kind."""
    return any(priced.kind is kind for priced in person.priced)


def _best_places(live: LivePlan, ticket: Ticket, task: Task, seats: list[Seat]) -> list[_Place]:
    """Return the places that finish soonest, and the last one that still leaves ample time.

    The first give the best chance. The last upsets the fewest other tickets.
    """
    if task.progress is not None and task.settled:  # Begun work stays with whoever began it.
        seats = list(task.settled)
    queues = [places for seat in seats if (places := list(_places(live, ticket, task, seat)))]
    chosen = sorted(places[0] for places in queues)[:PLACES_TRIED]
    ample = [place for places in queues for place in places if place.is_ample]
    if ample and max(ample) not in chosen:
        chosen.append(max(ample))
    return chosen


def _places(live: LivePlan, ticket: Ticket, task: Task, seat: Seat) -> Iterator[_Place]:
    """Yield, in order, the places in one person's queue at which the task would end sooner.

    A ticket never goes ahead of one of a higher priority.
    """
    plan, person = live.timetable, live.studio.people[seat.programmer]
    assert task.announced is not None
    assert ticket.due is not None
    ready = _ready_at(live, ticket, task)
    units = duration(task, (seat,), live.studio.people)
    for interval in plan.timelines[seat.programmer].intervals:
        other, start = plan.by_task[interval.task], max(live.now, interval.start)
        finish = person.available.finish(start, units)
        if finish is None or finish >= task.announced.end or finish > ticket.due:
            return
        if other.ticket.id == ticket.id or start < ready or other.ticket.weight > ticket.weight:
            continue
        is_ample = person.available.worked(start, ticket.due) >= AMPLE_MARGIN * units
        yield _Place(finish, is_ample, seat.programmer, other.ticket.id)
