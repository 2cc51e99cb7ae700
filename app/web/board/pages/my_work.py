"""A programmer's own work: now, next and later, with one tap for each thing that they can say."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from enum import StrEnum
from typing import Any

from fastapi import Response
from sqlalchemy import exists, select

from app.domain.grid import UNIT_MINUTES
from app.domain.life_cycle import Status, Step
from app.integrations.ticket_pages import helpdesk_urls
from app.schemas.calendars import AbsenceDraft
from app.schemas.tickets import ExtensionDraft
from app.services.roster.absences import add_absence
from app.services.tickets import life_cycle, own_work, unconfirmed, work_list
from app.services.tickets.work_list import WorkItem
from app.store.tables.history import TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.web.api.calls import PathId
from app.web.board import csrf
from app.web.board.page_request import PageRequest, Programmer
from app.web.board.routing import board_router, go_to

router = board_router()

TAKEABLE_SHOWN = 10
TIME_ASKED_FOR = timedelta(days=1)
"""How long after a task is finished its time is offered for confirming."""
LOGS_SHOWN_FOR = timedelta(days=14)


class Tap(StrEnum):
    START = "start"
    BREAK = "break"
    DONE = "done"
    RESPOND = "respond"
    EXTEND = "extend"
    DECLINE = "decline"
    TAKE = "take"
    REOPEN = "reopen"


_USE_CASES: dict[Tap, Callable[[PageRequest, int, str | None], object]] = {
    Tap.START: lambda page, id, key: life_cycle.take_step(page, id, Step.START, task_key=key),
    Tap.BREAK: own_work.take_break,
    Tap.DONE: lambda page, id, key: life_cycle.take_step(page, id, Step.COMPLETE, task_key=key),
    Tap.RESPOND: lambda page, id, key: life_cycle.record_response(page, id),
    Tap.EXTEND: lambda page, id, key: own_work.extend(page, id, ExtensionDraft(), key),
    Tap.DECLINE: own_work.decline,
    Tap.TAKE: own_work.take,
    Tap.REOPEN: lambda page, id, key: life_cycle.take_step(page, id, Step.REOPEN, task_key=key),
}


@router.get("/my-work")
def show_my_work(page: Programmer) -> Response:
    who, roster = page.programmer_id, page.roster
    items = work_list.work_of(page, roster, who)
    soon = page.now + timedelta(minutes=UNIT_MINUTES)
    begun = sum(item.task.running_since is not None for item in items)
    current = begun or int(any((item.task.start or soon) <= soon for item in items))
    response = page.render(
        "my_work.html",
        now=items[:current],
        upcoming=items[current:],
        unconfirmed=unconfirmed.to_ask_about(page, roster, who)[:TAKEABLE_SHOWN],
        finished=_unlogged(page),
        takeable=work_list.takeable_by(page, roster, who, TAKEABLE_SHOWN),
        logs=_recent_logs(page),
        away=[end for start, end in roster.absences.get(who, ()) if start <= page.now < end],
        helpdesk=helpdesk_urls(page.session, [item.ticket.id for item in items]),
    )
    csrf.set_session(page.request, response, page.secret, page.cookie)  # So that it never ends.
    return response


@router.post("/my-work/off-today")
def take_today_off(page: Programmer) -> Response:
    """From now on, so that what they have done today still counts."""
    calendar = page.roster.calendar_of(page.roster.programmers[page.programmer_id])
    tomorrow = page.now.astimezone(calendar.zone).date() + timedelta(days=1)
    start = page.now.replace(second=0, microsecond=0)
    draft = AbsenceDraft(start=start, end=calendar.midnight(tomorrow))
    return _attempt(page, lambda: add_absence(page, page.programmer_id, draft), "/my-work")


@router.post("/my-work/{id}/{tap}")
def report(page: Programmer, id: PathId, tap: Tap) -> Response:
    key = page.form.get("task")
    return _attempt(page, lambda: _USE_CASES[tap](page, id, key), f"/my-work?{tap}")


def _attempt(page: PageRequest, use_case: Callable[[], object], then: str) -> Response:
    def act() -> Response:
        use_case()
        return go_to(then)

    return page.attempt(act, lambda: show_my_work(page))


def _unlogged(page: PageRequest) -> list[WorkItem]:
    """What they have lately finished, here or in the helpdesk, and logged no time for since."""
    who = page.programmer_id
    logged = exists().where(TimeLogRow.task_id == TaskRow.id, TimeLogRow.programmer_id == who)
    query = select(TicketRow, TaskRow).join_from(TicketRow, TaskRow).order_by(TaskRow.end.desc())
    query = query.where(TaskRow.status == Status.COMPLETED, TaskRow.end > page.now - TIME_ASKED_FOR)
    query = query.where(TaskRow.crew.contains([{"programmer_id": who}]))
    query = query.where(~logged.where(TimeLogRow.at >= TaskRow.end))
    items = [WorkItem(ticket, task) for ticket, task in page.session.execute(query)]
    measured = work_list.measured_minutes(page, page.roster, who, [item.task for item in items])
    return [
        replace(item, measured_minutes=measured[item.task.id])
        for item in items
        if measured[item.task.id] or not item.task.logged_minutes
    ]


def _recent_logs(page: PageRequest) -> Sequence[Any]:
    query = select(TimeLogRow, TicketRow.id, TicketRow.title).join_from(TimeLogRow, TaskRow)
    query = query.join(TicketRow).where(TimeLogRow.programmer_id == page.programmer_id)
    query = query.where(TimeLogRow.at > page.now - LOGS_SHOWN_FOR)
    return page.session.execute(query.order_by(TimeLogRow.at.desc(), TimeLogRow.id.desc())).all()
