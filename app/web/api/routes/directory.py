"""Makes the five routes that calendars, teams, programmers, clients and recurring
tickets each have.
"""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import ConfigDict, create_model
from sqlalchemy import select

from app.live_plan.loading.roster import load_roster
from app.schemas.calendars import Dated, Day
from app.schemas.fields import Word, example, partial
from app.store.queries import find, noun
from app.store.tables.roster import ClientRow
from app.use_cases.roster import directory
from app.use_cases.roster.calendar_days import calendar_days
from app.use_cases.roster.recurring import recurring_tickets
from app.use_cases.roster.register import Register
from app.use_cases.tickets.contract_hours import monthly_hours
from app.web.api.calls import Admin, IfMatch, PathId, Reader, ReaderOrAccounts, ReaderOrClient
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views import roster as views


def register_router(
    register: Register[Any], view: Any, reader: Any = Reader, **change_example: Any
) -> APIRouter:
    """Make the five routes of one kind of record. `reader` is the kind of call that may read it."""
    table, words = register.table, noun(register.table)
    name, model = words.replace(" ", "_"), words.title().replace(" ", "")
    router = api_router(f"/{words.replace(' ', '-')}s", f"{words.title()}s")
    draft: Any = register.draft
    config = example(**change_example) | ConfigDict(use_attribute_docstrings=False)
    bases: Any = (draft, Dated) if register.keeps_past else draft
    change: Any = partial(create_model(f"{model}Change", __base__=bases, __config__=config))

    @router.post("", status_code=201, name=f"create_{name}", response_model=view)
    def create(call: Admin, body: draft) -> Any:
        """Add the record. The plan follows at once, and `warnings` names doubtful values."""
        row = register.create(call, body)
        return view.of(row, warnings=register.warnings(call, row))

    @router.get("", name=f"list_{name}s", response_model=Page[view])
    def list_all(
        call: reader,
        pager: Paging,
        search: Annotated[Word | None, Query(description="A part of the name.")] = None,
        retired: bool = False,
    ) -> Any:
        """List the records that are in use, or with `retired=true` the retired ones."""
        query = select(table).where(table.retired_at.is_not(None) == retired)
        if search is not None:
            query = query.where(table.name.icontains(search, autoescape=True))
        return pager.page(call.session, query, table.id, view.of)

    @router.get("/{id}", name=f"read_{name}", response_model=view)
    def read(call: reader, id: PathId) -> Any:
        """Read one record, even a retired one."""
        return view.of(find(call.session, table, id))

    @router.patch("/{id}", name=f"change_{name}", response_model=view)
    def edit(call: Admin, id: PathId, body: change, expected: IfMatch) -> Any:
        """Change the record. Each field that is sent replaces the stored one, and the plan follows.

        Reports count the change from now, or from `effective_from` where the record has that.
        """
        row = register.change(call, id, body, expected, getattr(body, "effective_from", None))
        return view.of(row, warnings=register.warnings(call, row))

    @router.delete("/{id}", name=f"retire_{name}", response_model=view)
    def retire(call: Admin, id: PathId, expected: IfMatch) -> Any:
        """Take the record out of use. It can still be read, because history refers to it."""
        return view.of(register.retire(call, id, expected))

    return router


calendars = register_router(directory.calendars, views.Calendar, holidays=["2027-05-07"])
teams = register_router(directory.teams, views.Team, reserve_percent=10)
programmers = register_router(
    directory.programmers, views.Programmer, ReaderOrAccounts, email="ada@example.com"
)
clients = register_router(directory.clients, views.Client, ReaderOrAccounts, monthly_hours=30)

recurring = register_router(recurring_tickets, views.RecurringTicket, estimate_minutes=90)
ROUTERS = (calendars, teams, programmers, clients, recurring)


@calendars.get("/{id}/days")
def list_calendar_days(
    call: Reader,
    id: PathId,
    first: Annotated[Day | None, Query(alias="from", description="By default, today.")] = None,
    last: Annotated[Day | None, Query(alias="to", description="By default, a year on.")] = None,
    every_day: Annotated[bool, Query(description="Also days that follow their week.")] = False,
) -> views.CalendarDays:
    """List the calendar's holidays, half days and working weekends, for checking."""
    days = calendar_days(call, id, first, last, every_day=every_day)
    return views.CalendarDays(items=[views.CalendarDay.of(day) for day in days])


@clients.get("/{id}/hours")
def read_monthly_hours(call: ReaderOrClient, id: PathId) -> views.MonthlyHours:
    """Read the client's hours in this month, against their retainer."""
    call.principal.require_client(id)
    client = find(call.session, ClientRow, id)
    return views.MonthlyHours.of(monthly_hours(call, load_roster(call.session, call.now), client))
