"""A programmer's own work: now, next and later, with one tap for each thing that they can say."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

from fastapi import Response
from sqlalchemy import select

from app.domain.grid import UNIT_MINUTES
from app.domain.history import EventKind
from app.domain.life_cycle import Step
from app.integrations.ticket_pages import helpdesk_urls
from app.live_plan.forecasting.promises import needs_sizing
from app.schemas.calendars import AbsenceDraft
from app.schemas.tickets import ExtensionDraft
from app.store.tables.history import TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.projects.schedule import own_projects
from app.use_cases.roster.absences import add_absence
from app.use_cases.tickets import life_cycle, own_work, unconfirmed, undo, work_list
from app.use_cases.tickets.unlogged_time import time_to_confirm
from app.use_cases.tickets.work_list import WorkItem
from app.web.api.calls import PathId
from app.web.board import csrf
from app.web.board.forms.deriving import duration_input
from app.web.board.forms.drafts import drafted
from app.web.board.forms.form import read
from app.web.board.page_request import PageRequest, Programmer
from app.web.board.rendering import duration
from app.web.board.routing import board_router, go_to
from app.web.board.undoing import undo_named_step

router = board_router()

TAKEABLE_SHOWN = 10
STEPS_SHOWN = 10
LOGS_SHOWN_FOR = timedelta(days=14)


class Tap(StrEnum):
    """A tap is one of the buttons on a task."""

    START = "start"
    BREAK = "break"
    DONE = "done"
    RESPOND = "respond"
    EXTEND = "extend"
    WAIT = "wait"
    RESUME = "resume"
    DECLINE = "decline"
    TAKE = "take"
    REOPEN = "reopen"
    UNDO = "undo"


_STEPS = {
    Tap.START: Step.START,
    Tap.DONE: Step.COMPLETE,
    Tap.WAIT: Step.PAUSE,
    Tap.RESUME: Step.RESUME,
}
_OWN_WORK = {Tap.BREAK: own_work.take_break, Tap.DECLINE: own_work.decline, Tap.TAKE: own_work.take}
_CONFIRMATIONS = {
    Tap.BREAK: "The time is stopped until you start again.",
    Tap.RESPOND: "Your response is noted.",
    Tap.WAIT: "It waits for the client, and is listed below until they answer.",
    Tap.RESUME: "It is booked again.",
    Tap.DECLINE: "It is off your list.",
    Tap.TAKE: "It is yours.",
}


@router.get("/my-work")
def show_my_work(page: Programmer) -> Response:
    who, roster = page.programmer_id, page.roster
    items = work_list.work_of(page, roster, who)
    current = _count_current(page, items)
    waiting = work_list.waiting_work_of(page, who)
    takeable = work_list.takeable_by(page, roster, who, TAKEABLE_SHOWN)
    away = [end for start, end in roster.absences.get(who, ()) if start <= page.now < end]
    away_until = max(away, default=None)
    response = page.render(
        "my_work.html",
        now=items[:current],
        upcoming=items[current:],
        unsized={item.ticket.id for item in items if needs_sizing(item.ticket)},
        projects=own_projects(page, roster, who),
        waiting=waiting,
        unconfirmed=unconfirmed.to_ask_about(page, roster, who)[:TAKEABLE_SHOWN],
        finished=time_to_confirm(page, roster, who),
        takeable=takeable,
        steps=undo.recent_steps(page, STEPS_SHOWN),
        logs=_recent_logs(page),
        away_until=away_until,
        is_off_today=away_until is not None and away_until >= _end_of_today(page),
        helpdesk=helpdesk_urls(page.session, [item.ticket.id for item in (*items, *waiting)]),
    )
    csrf.set_session(page.request, response, page.secret, page.cookie)  # So that it never ends.
    return response


@router.post("/my-work/off-today")
def take_today_off(page: Programmer) -> Response:
    """Book the rest of the day off, so that what they have done today still counts."""
    start = page.now.replace(second=0, microsecond=0)
    draft = AbsenceDraft(start=start, end=_end_of_today(page))
    return _attempt(page, lambda: add_absence(page, page.programmer_id, draft))


@router.post("/my-work/{id}/{tap}")
def report(page: Programmer, id: PathId, tap: Tap) -> Response:
    return _attempt(page, lambda: _carry_out(page, id, tap))


def _attempt(page: PageRequest, use_case: Callable[[], object]) -> Response:
    def act() -> Response:
        use_case()
        return go_to("/my-work")

    return page.attempt(act, lambda: show_my_work(page))


def _carry_out(page: PageRequest, id: int, tap: Tap) -> None:
    key = page.form.get("task")
    if tap in _STEPS:
        life_cycle.take_step(page, id, _STEPS[tap], task_key=key)
    elif tap in _OWN_WORK:
        _OWN_WORK[tap](page, id, key)
    elif tap is Tap.RESPOND:
        life_cycle.record_response(page, id)
    elif tap is Tap.EXTEND:
        typed = read(page, "minutes", duration_input("Time"))
        draft = drafted(ExtensionDraft, {"minutes": typed})
        own_work.extend(page, id, draft, key)
        page.tell(f"It has {duration(draft.minutes)} more.")
    elif tap is Tap.REOPEN:
        _reopen(page, id, key)
    else:
        undo_named_step(page, id)
    if tap in _CONFIRMATIONS:
        page.tell(_CONFIRMATIONS[tap])


def _reopen(page: PageRequest, id: int, key: str | None) -> None:
    """Take back their own Done if that is the last step. Otherwise the whole estimate is booked."""
    step = undo.last_step(page, id)
    if step and step.kind is EventKind.COMPLETED and key in (None, *step.details["task_keys"]):
        undo.undo(page, id, step.id)
        page.tell("It is open again, just as it was.")
        return
    doubt = (
        "Somebody else closed it, or it has been changed since, so that cannot simply be undone. "
        "Reopening it books its whole estimate again."
    )
    page.ask_first([doubt], "Reopen it")
    life_cycle.take_step(page, id, Step.REOPEN, task_key=key)
    page.tell("It is open again.")


def _count_current(page: PageRequest, items: Sequence[WorkItem]) -> int:
    """Count the tasks to list under "Now": those that are started, or else one that is due to."""
    started = sum(item.task.running_since is not None for item in items)
    if started:
        return started
    soon = page.now + timedelta(minutes=UNIT_MINUTES)
    return int(any(item.task.start is None or item.task.start <= soon for item in items))


def _end_of_today(page: PageRequest) -> datetime:
    calendar = page.roster.calendar_of(page.roster.programmers[page.programmer_id])
    return calendar.midnight(page.times.today + timedelta(days=1))


def _recent_logs(page: PageRequest) -> Sequence[Any]:
    query = select(TimeLogRow, TicketRow.id, TicketRow.title).join_from(TimeLogRow, TaskRow)
    query = query.join(TicketRow).where(TimeLogRow.programmer_id == page.programmer_id)
    query = query.where(TimeLogRow.at > page.now - LOGS_SHOWN_FOR)
    return page.session.execute(query.order_by(TimeLogRow.at.desc(), TimeLogRow.id.desc())).all()
