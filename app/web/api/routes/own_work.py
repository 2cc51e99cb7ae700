"""These routes list a programmer's own work, and take what they report about it."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, Self

from app.context import Context
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.integrations.ticket_pages import helpdesk_urls
from app.live_plan.loading.roster import load_roster
from app.schemas.tickets import ExtensionDraft, ReasonDraft
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets import own_work, unconfirmed, work_list
from app.web.api.calls import AdminOrProgrammer, Call, PathId, Programmer
from app.web.api.paging import Page
from app.web.api.routes.life_cycle import Key
from app.web.api.routing import api_router
from app.web.views.base import View
from app.web.views.tickets import Task, Ticket

router = api_router("", "My work")


class WorkItem(View):
    """One task on a programmer's list."""

    ticket_id: int
    task_key: str
    title: str
    client_id: int
    priority: Priority
    status: Status
    start: datetime | None
    end: datetime | None
    firm: bool
    """Its crew is no longer expected to change."""
    presumed_started: bool
    due_at: datetime | None
    respond_by: datetime | None
    responded_at: datetime | None
    estimate_minutes: int
    measured_minutes: int
    """Your time on it between starts and stops, less what you have logged."""
    reason: str
    """Why it has this place in your order."""
    helpdesk_url: str | None

    @classmethod
    def of_item(cls, item: work_list.WorkItem, helpdesk_url: str | None) -> Self:
        task = Task.of_task(item.task, None)
        return cls.of(
            item.ticket,
            **dict(task),
            ticket_id=item.ticket.id,
            task_key=task.key,
            measured_minutes=item.measured_minutes,
            reason=item.reason,
            helpdesk_url=helpdesk_url,
        )


@router.get("/me/work")
def list_my_work(call: Programmer) -> Page[WorkItem]:
    """List your booked tasks, in the order in which to do them."""
    return _listed(call, work_list.work_of)


@router.get("/me/takeable")
def list_takeable_work(call: Programmer) -> Page[WorkItem]:
    """List the 50 most pressing unstarted tasks that you could take."""
    return _listed(call, work_list.takeable_by)


@router.get("/me/unconfirmed")
def list_unconfirmed_work(call: Programmer) -> Page[WorkItem]:
    """List colleagues' pressing tasks that should be under way, although nobody has said so.

    Ask about them before you begin your next task, and `take` one that is not begun.
    """
    return _listed(call, unconfirmed.to_ask_about)


def _listed(call: Call, find: Callable[..., list[work_list.WorkItem]]) -> Page[WorkItem]:
    items = find(call, load_roster(call.session, call.now), call.principal.programmer_id)
    urls = helpdesk_urls(call.session, [item.ticket.id for item in items])
    views = [WorkItem.of_item(item, urls.get(item.ticket.id)) for item in items]
    return Page(items=views, next_cursor=None)


@router.post("/tickets/{id}/extend")
def extend_ticket(
    call: AdminOrProgrammer, id: PathId, draft: ExtensionDraft | None = None
) -> Ticket:
    """Book more time for the task in hand: two hours, unless `minutes` says otherwise."""
    return Ticket.of_ticket(own_work.extend(call, id, draft or ExtensionDraft()))


@router.post("/tickets/{id}/tasks/{key}/extend")
def extend_task(
    call: AdminOrProgrammer, id: PathId, key: Key, draft: ExtensionDraft | None = None
) -> Ticket:
    """Book more time for this task: two hours, unless `minutes` says otherwise."""
    return Ticket.of_ticket(own_work.extend(call, id, draft or ExtensionDraft(), key))


def _add_routes(
    name: str,
    caller: Any,
    use_case: Callable[[Context, int, str | None, str], TicketRow],
    meaning: str,
) -> None:
    @router.post(f"/tickets/{{id}}/{name}", name=f"{name}_ticket", description=meaning)
    def of_ticket(call: caller, id: PathId, draft: ReasonDraft | None = None) -> Ticket:
        return Ticket.of_ticket(use_case(call, id, None, draft.reason if draft else ""))

    @router.post(f"/tickets/{{id}}/tasks/{{key}}/{name}", name=f"{name}_task", description=meaning)
    def of_task(call: caller, id: PathId, key: Key, draft: ReasonDraft | None = None) -> Ticket:
        return Ticket.of_ticket(use_case(call, id, key, draft.reason if draft else ""))


_add_routes(
    "break",
    AdminOrProgrammer,
    own_work.take_break,
    "Stop measuring its time until the next start. Unlike a pause, it stays booked.",
)
_add_routes("decline", Programmer, own_work.decline, "Hand your task to somebody else, for good.")
_add_routes("take", Programmer, own_work.take, "Take an unstarted task that you can do.")
