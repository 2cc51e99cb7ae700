"""The list of tickets, and one ticket's panel."""

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from fastapi import Query, Response
from sqlalchemy import ColumnElement, select, true
from sqlalchemy.orm import selectinload

from app.domain.errors import InvalidError
from app.domain.life_cycle import ALLOWED_FROM, OPEN, Status, Step
from app.integrations.ticket_pages import helpdesk_urls
from app.live_plan.forecasting.promises import NEEDS_SIZING
from app.schemas.fields import Storable
from app.schemas.studio import ANY_SKILL
from app.store.queries import find_ticket
from app.store.tables.board import StatusLinkRow
from app.store.tables.history import EventRow, TimeLogRow
from app.store.tables.recurring import OccurrenceRow, RecurringTicketRow
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets import undo
from app.use_cases.tickets.attention import Trouble, in_trouble
from app.web.api.calls import PathId
from app.web.board.forms.drafts import OptionalId
from app.web.board.page_request import PageRequest, ViewerOrAccounts
from app.web.board.rendering import words
from app.web.board.routing import board_router
from app.web.board.search import given_to, matching
from app.web.views.tickets import Event, Task, Ticket

router = board_router()

PAGE_SIZE = 50
EVENTS_SHOWN = 100


class State(NamedTuple):
    """A state is one of the choices by which the list can be filtered."""

    name: str
    condition: ColumnElement[bool]


STATES = {
    "all": State("Any state", true()),
    "open": State("Open", TicketRow.closed_at.is_(None)),
    "needs_sizing": State("Needs sizing", NEEDS_SIZING),
    **{trouble.value: State(trouble.heading, in_trouble(trouble)) for trouble in Trouble},
    **{
        status.value: State(words(status), TicketRow.status == status)
        for status in Status
        if status is not Status.UNASSIGNED
    },
}


@dataclass(frozen=True)
class SeatChoice:
    """A seat choice is one seat of a task in the pin form, with those who could fill it."""

    skill: str
    holder_id: int | None
    able: list[ProgrammerRow]
    others: list[ProgrammerRow]
    """Those who lack the skill, whom a manager may still choose by saying so."""
    optional: bool


@router.get("/tickets")
def show_tickets(
    page: ViewerOrAccounts,
    q: Annotated[str, Query(max_length=200), Storable] = "",
    state: str = "all",
    client: OptionalId = None,
    person: OptionalId = None,
    before: OptionalId = None,
) -> Response:
    if state not in STATES:
        raise InvalidError("state", "is not one of the choices")
    query = select(TicketRow).where(STATES[state].condition, matching(page.roster, q))
    if client is not None:
        query = query.filter_by(client_id=client)
    if person is not None:
        query = query.where(given_to([person]))
    if before is not None:
        query = query.where(TicketRow.id < before)
    query = query.options(selectinload(TicketRow.tasks)).order_by(TicketRow.id.desc())
    rows = page.session.scalars(query.limit(PAGE_SIZE + 1)).all()
    older = rows[PAGE_SIZE - 1].id if len(rows) > PAGE_SIZE else None
    filters: dict[str, Any] = {"q": q, "state": state, "client": client, "person": person}
    blockers = select(TicketRow.id).where(TicketRow.id.in_(b for r in rows for b in r.blocked_by))
    return page.render(
        "tickets.html",
        tickets=rows[:PAGE_SIZE],
        open_blockers=set(page.session.scalars(blockers.filter_by(closed_at=None))),
        older=older,
        states=STATES,
        **filters,
    )


@router.get("/tickets/{id}")
def show_ticket(page: ViewerOrAccounts, id: PathId) -> Response:
    return ticket_page(page, id)


def ticket_page(page: PageRequest, id: int, status_url: str | None = None) -> Response:
    """Draw one ticket. `status_url` is a link for its client that has just been made."""
    row = find_ticket(page.session, id)
    ticket = Ticket.of_ticket(row).shown_to(page.principal)
    logs = select(TimeLogRow).where(TimeLogRow.task_id.in_(task.id for task in row.tasks))
    newest = select(EventRow).filter_by(ticket_id=id).order_by(EventRow.id.desc())
    events = page.session.scalars(newest.limit(EVENTS_SHOWN + 1)).all()
    return page.render(
        "ticket.html",
        ticket=ticket,
        **_relations(page, row),
        logs=page.session.scalars(logs.order_by(TimeLogRow.at, TimeLogRow.id)).all(),
        status_link=page.session.get(StatusLinkRow, id),
        status_url=status_url,
        events=[Event.of(event).shown_to(page.principal) for event in events[:EVENTS_SHOWN]],
        has_older_events=len(events) > EVENTS_SHOWN,
        steps=[step for step in steps_open_to(page) if ticket.status in ALLOWED_FROM[step]],
        last_step=undo.last_step(page, id),
        task_steps={task.key: _steps_of(task, ticket) for task in ticket.tasks},
        seats={task.key: _seats_of(page, task) for task in ticket.tasks if task.status in OPEN},
    )


def steps_open_to(page: PageRequest) -> list[Step]:
    """Return the steps that this caller may take. An account manager does not report on work."""
    return [step for step in Step if page.is_manager or step not in (Step.START, Step.COMPLETE)]


def _relations(page: PageRequest, row: TicketRow) -> dict[str, Any]:
    """Return where the ticket came from, what it waits for, and what waits for it."""
    series = select(RecurringTicketRow).join(OccurrenceRow).where(OccurrenceRow.ticket_id == row.id)
    tickets = select(TicketRow).order_by(TicketRow.id)
    waiting = tickets.filter_by(closed_at=None).where(TicketRow.blocked_by.contains([row.id]))
    return {
        "helpdesk_url": helpdesk_urls(page.session, [row.id]).get(row.id),
        "series": page.session.scalar(series),
        "blockers": page.session.scalars(tickets.where(TicketRow.id.in_(row.blocked_by))).all(),
        "dependents": [] if row.closed_at else page.session.scalars(waiting).all(),
    }


def _steps_of(task: Task, ticket: Ticket) -> list[Step]:
    """Return the steps to offer for one part of a ticket."""
    left_out = {Step.CANCEL}
    if any(other.key in task.after and other.status in OPEN for other in ticket.tasks):
        left_out.add(Step.START)
    return [step for step in Step if task.status in ALLOWED_FROM[step] and step not in left_out]


def _seats_of(page: PageRequest, task: Task) -> list[SeatChoice]:
    people = [each for each in page.roster.programmers.values() if each.retired_at is None]
    people.sort(key=lambda person: person.name.casefold())
    if task.minutes_by_programmer:
        people = [person for person in people if person.id in task.minutes_by_programmer]
    seats = []
    for need in task.needs:
        able = [person for person in people if need.skill in (ANY_SKILL, *person.skills)]
        others = [person for person in people if person not in able]
        holders = iter([seat.programmer_id for seat in task.crew if seat.skill == need.skill])
        for position in range(max(need.count, task.max_crew)):
            holder, is_optional = next(holders, None), position >= need.count
            seats.append(SeatChoice(need.skill, holder, able, others, is_optional))
    return seats
