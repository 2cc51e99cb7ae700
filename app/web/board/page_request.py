"""A request to the board. A page says whom it is for by the kind of request that it takes."""

import hashlib
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select
from starlette.datastructures import UploadFile

from app.domain.access import Principal, Scope
from app.domain.errors import (
    BusyError,
    ConflictError,
    ForbiddenError,
    InvalidError,
    RefusalError,
    StaleError,
    UnauthenticatedError,
)
from app.live_plan.loading.roster import Roster, load_roster
from app.schemas.fields import Draft, Id
from app.service import Service
from app.settings import Settings
from app.store.tables.board import SessionKind
from app.store.tables.roster import StudioRow
from app.store.tables.tickets import ForecastRow
from app.use_cases.access import sessions
from app.use_cases.alerts import count_alerts
from app.use_cases.reports.presence import minute_of
from app.use_cases.tickets.attention import count_failed_deliveries, count_troubles
from app.web.api.calls import Call, service_of
from app.web.api.problems import status_of
from app.web.board import csrf, notices
from app.web.board.forms.controls import Fields
from app.web.board.forms.drafts import drafted
from app.web.board.forms.labels import explained
from app.web.board.notices import Notice
from app.web.board.rendering import render
from app.web.board.times import Times

_NOT_FOR = {
    Scope.ADMIN: "This is a programmer's own page. Invite them under Settings.",
    Scope.READ: "You signed in with a read key, which can only look at the plan.",
    Scope.PROGRAMMER: "This is for the studio's managers.",
    Scope.ACCOUNTS: "This is for the studio's managers. You can quote, enter and follow tickets.",
}
_REFUSALS_OF_FORMS = (StaleError, ConflictError, ForbiddenError, InvalidError, BusyError)
"""After these the form is drawn again. After others, such as a missing record, it cannot be."""


class _UnansweredError(Exception):
    """A form has raised doubts that its sender has not yet answered."""

    def __init__(self, doubts: Sequence[str], yes: str, answered: str) -> None:
        self.doubts, self.yes, self.answered = doubts, yes, answered


class _Seen(Draft):
    version: Id


@dataclass(kw_only=True)
class PageRequest(Call):
    """A page request is one signed-in browser's request, with its form and ways to answer it."""

    cookie: str
    """The name of the cookie that holds its session."""
    form: Fields
    upload: tuple[str, bytes] | None = None
    """The name and the content of the form's file."""
    refusal: RefusalError | None = None
    redraw: Callable[[], Response] | None = None
    """Draws the answer in place of the page's own, once the work after the commit is done."""
    notices: list[Notice] = field(default_factory=list)
    """What this page, or the one that it redirects to, has to say."""
    destination_of_repeats: str | None = None
    """Where a reload leads, after a form that answered with a page. See `show_once`."""

    @property
    def secret(self) -> str:
        return self.request.cookies[self.cookie]

    @cached_property
    def roster(self) -> Roster:
        return load_roster(self.session, self.now)

    @cached_property
    def times(self) -> Times:
        """Return the formatter for the times on this page.

        It uses a programmer's own time zone, and for anybody else the studio's.
        """
        roster, own = self.roster, self.principal.programmer_id
        zone = roster.zone if own is None else roster.calendar_of(roster.programmers[own]).zone
        return Times(zone, self.now)

    @property
    def is_manager(self) -> bool:
        return self.principal.scope is Scope.ADMIN

    @property
    def may_enter(self) -> bool:
        """Whether they may enter, edit and follow up tickets, as an account manager may too."""
        return self.principal.scope in (Scope.ADMIN, Scope.ACCOUNTS)

    @property
    def programmer_id(self) -> int:
        """On a programmer's own page, who that is."""
        assert self.principal.programmer_id is not None
        return self.principal.programmer_id

    @property
    def settings(self) -> Settings:
        return service_of(self.request).settings

    @property
    def expected(self) -> list[int]:
        """The version of the record that the form was drawn from."""
        return [drafted(_Seen, {"version": self.form.get("version")}).version]

    @property
    def keeps_input(self) -> bool:
        """Whether a form is drawn again as it was sent. An outdated one is drawn afresh."""
        if "amend" in self.form:
            return True
        return self.refusal is not None and not isinstance(self.refusal, StaleError)

    def tell(self, text: str) -> None:
        """Say what was done or understood, on the page that answers this form."""
        self._add(Notice(text))

    def warn(self, text: str) -> None:
        """Warn of something that was accepted but may not be meant, on the answering page."""
        self._add(Notice(text, is_warning=True))

    def ask_first(self, doubts: Sequence[str], yes: str = "Save it anyway") -> None:
        """Stop the form to ask about these doubts, unless there are none or they were answered.

        Call it inside `attempt`. `yes` is the label of the button that sends the form again.
        """
        answered = self.form.get("answered", "").split()
        marks = {doubt: _mark_of(doubt) for doubt in doubts}
        open_doubts = [doubt for doubt in doubts if marks[doubt] not in answered]
        if open_doubts:
            raise _UnansweredError(open_doubts, yes, " ".join([*answered, *marks.values()]))

    def show_once(self, then: str) -> None:
        """Say that this answer shows a new secret. A reload makes no other, and leads to `then`."""
        self.destination_of_repeats = then

    def attempt(self, act: Callable[[], Response], again: Callable[[], Response]) -> Response:
        """Carry a form out with `act`. If that is refused, `again` draws it with the cause.

        `again` also draws it, as it was typed, for somebody who turns back from a question.
        """
        if "amend" in self.form:
            return again()
        try:
            with self.savepoint():
                return act()
        except _REFUSALS_OF_FORMS as refusal:
            self._forget_attempt()
            self.refusal = refusal
            return again()
        except _UnansweredError as question:
            self._forget_attempt()
            return self.render("question.html", **vars(question))

    def pulse(self) -> str:
        """Return a text that changes with every write to the plan, forecast and minute."""
        forecast = select(ForecastRow.schedule_version).scalar_subquery()
        versions = self.session.execute(select(StudioRow.schedule_version, forecast)).one()
        return "-".join(map(str, (*versions, minute_of(self.now))))

    def render(self, template: str, **values: Any) -> Response:
        refusal, own_id = self.refusal, self.principal.programmer_id
        return render(
            template,
            200 if refusal is None else status_of(refusal),
            url=self.request.url,
            principal=self.principal,
            may_change=self.is_manager,
            may_enter=self.may_enter,
            form_token=csrf.form_token(self.secret),
            is_invited=csrf.INVITED_COOKIE in self.request.cookies,
            posted=self.form,
            refusal=refusal and explained(refusal),
            refused_field=refusal.field if isinstance(refusal, InvalidError) else "",
            keeps_input=self.keeps_input,
            notices=[*notices.carried(self.request, self.secret), *self.notices],
            pulse=self.pulse(),
            roster=self.roster,
            times=self.times,
            troubles={} if own_id else count_troubles(self.session),
            failed_deliveries=count_failed_deliveries(self.session) if self.is_manager else 0,
            alert_count=count_alerts(self.session) if self.is_manager else 0,
            **values,
        )

    def _add(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def _forget_attempt(self) -> None:
        self.after_commit.clear()
        self.notices.clear()
        self.destination_of_repeats = None


def _mark_of(doubt: str) -> str:
    return hashlib.sha256(doubt.encode(errors="replace")).hexdigest()[:12]


async def read_form(request: Request, files: int = 0) -> tuple[Fields, tuple[str, bytes] | None]:
    """Read the texts of the request's form, and its file if it has one."""
    if request.method != "POST":
        return {}, None
    csrf.require_own_origin(request)
    if "dry_run" in request.query_params:
        raise InvalidError("dry_run", "is a parameter of the API, which the board does not take")
    async with request.form(max_files=files, max_fields=10_000) as form:
        fields = {name: value for name, value in form.items() if isinstance(value, str)}
        file = form.get("file")
        if isinstance(file, UploadFile) and file.filename:
            return fields, (file.filename, await file.read())
        return fields, None


def _request_by(*scopes: Scope, files: int = 0) -> Callable[[Request], Awaitable[PageRequest]]:
    async def page_request(request: Request) -> PageRequest:
        service = service_of(request)
        held = await run_in_threadpool(holders, service, request.cookies)
        if not held:
            raise UnauthenticatedError("Your session has ended. Sign in again.")
        cookies = [cookie for cookie, principal in held.items() if principal.scope in scopes]
        if not cookies:
            raise ForbiddenError(_NOT_FOR[next(iter(held.values())).scope])
        form, upload = await read_form(request, files)
        if request.method == "POST":
            request.state.posted = form  # An error page shows it.
            token = form.get("token", "")
            cookies = [each for each in cookies if csrf.is_signed(request.cookies[each], token)]
        if not cookies:
            raise ForbiddenError("This form is from another session. Reload the page to go on.")
        principal = held[cookies[0]]
        return PageRequest(
            service.database.session(),
            service.clock(),
            principal.name,
            clock=service.clock,
            caches=service.database.caches,
            request=request,
            principal=principal,
            cookie=cookies[0],
            form=form,
            upload=upload,
        )

    return page_request


def holders(service: Service, cookies: Mapping[str, str]) -> dict[str, Principal]:
    """Return whom the browser is signed in as, by the name of the cookie."""
    with service.transaction() as context:
        every = {
            name: sessions.holder(context, cookies[name], SessionKind.SESSION)
            for name in (csrf.COOKIE, csrf.INVITED_COOKIE)
            if name in cookies
        }
    return {name: principal for name, principal in every.items() if principal is not None}


Anybody = Annotated[PageRequest, Depends(_request_by(*_NOT_FOR))]
Viewer = Annotated[PageRequest, Depends(_request_by(Scope.ADMIN, Scope.READ))]
ViewerOrAccounts = Annotated[
    PageRequest, Depends(_request_by(Scope.ADMIN, Scope.READ, Scope.ACCOUNTS))
]
"""The page must keep pay and the planner's reasons from a principal without `sees_pay`."""
Manager = Annotated[PageRequest, Depends(_request_by(Scope.ADMIN))]
ManagerOrAccounts = Annotated[PageRequest, Depends(_request_by(Scope.ADMIN, Scope.ACCOUNTS))]
ManagerWithFile = Annotated[PageRequest, Depends(_request_by(Scope.ADMIN, files=1))]
Programmer = Annotated[PageRequest, Depends(_request_by(Scope.PROGRAMMER))]
Staff = Annotated[PageRequest, Depends(_request_by(Scope.ADMIN, Scope.PROGRAMMER))]
"""The page must keep to `principal.programmer_id`, if that is set."""
