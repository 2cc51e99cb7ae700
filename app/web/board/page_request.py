"""Who is at the board. A page takes a `Look` or a `Change`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select

from app.domain.access import Principal, Scope
from app.domain.errors import ForbiddenError, UnauthenticatedError
from app.live_plan.roster import Roster, load_roster
from app.service import Service
from app.services.access import sessions
from app.services.reports.workload import minute_of
from app.services.tickets.attention import count_failed_deliveries, count_troubles
from app.store.tables.board import SessionKind
from app.store.tables.roster import StudioRow
from app.web.api.calls import Call, service_of
from app.web.board import csrf
from app.web.board.rendering import render
from app.web.board.times import Times

Fields = dict[str, str]


@dataclass(kw_only=True)
class PageRequest(Call):
    secret: str
    form: Fields

    @cached_property
    def roster(self) -> Roster:
        return load_roster(self.session, self.now)

    @cached_property
    def times(self) -> Times:
        return Times(self.roster.zone, self.now)

    def pulse(self) -> str:
        """It changes with every write to the plan, and every minute."""
        version = self.session.scalar(select(StudioRow.schedule_version))
        return f"{version}-{minute_of(self.now)}"

    def render(self, template: str, status: int = 200, **values: Any) -> Response:
        return render(
            template,
            status,
            url=self.request.url,
            principal=self.principal,
            may_change=self.principal.scope is Scope.ADMIN,
            form_token=csrf.form_token(self.secret),
            pulse=self.pulse(),
            roster=self.roster,
            times=self.times,
            troubles=count_troubles(self.session),
            failed_deliveries=count_failed_deliveries(self.session),
            **values,
        )


async def posted_fields(request: Request) -> Fields:
    if request.method != "POST":
        return {}
    csrf.require_own_origin(request)
    form = await request.form(max_files=0)
    return {name: value for name, value in form.items() if isinstance(value, str)}


Posted = Annotated[Fields, Depends(posted_fields)]


async def _look(request: Request, form: Posted) -> PageRequest:
    service, secret = service_of(request), request.cookies.get(csrf.COOKIE, "")
    principal = await run_in_threadpool(_holder, service, secret)
    if principal is None:
        raise UnauthenticatedError("Your session has ended. Sign in again.")
    if request.method == "POST":
        csrf.require_form_token(secret, form.get("token", ""))
    session, now = service.database.session(), service.clock()
    return PageRequest(
        session, now, principal.name, request=request, principal=principal, secret=secret, form=form
    )


Look = Annotated[PageRequest, Depends(_look)]


async def _change(page: Look) -> PageRequest:
    if page.principal.scope is not Scope.ADMIN:
        raise ForbiddenError("You signed in with a read key, which can only look.")
    return page


Change = Annotated[PageRequest, Depends(_change)]


def _holder(service: Service, secret: str) -> Principal | None:
    with service.transaction() as context:
        return sessions.holder(context, secret, SessionKind.SESSION)
