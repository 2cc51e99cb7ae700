"""This module authenticates API callers, and checks what they may do.

A route says who may call it by taking one of the kinds of call below.
"""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Path, Request, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from app.context import Context
from app.domain.access import Principal, Scope
from app.domain.errors import ForbiddenError, UnauthenticatedError
from app.schemas.fields import MAX_ID
from app.service import Service
from app.store.versions import Expected
from app.use_cases.access.keys import authenticate
from app.web.views.base import View

_bearer = HTTPBearer(auto_error=False, scheme_name="Key", description="An API key.")


@dataclass(kw_only=True)
class Call(Context):
    """A call is the context of one authenticated request."""

    request: Request
    principal: Principal
    status_code: int | None = None
    """Set it to answer with another status than the route's usual one."""
    final_answer: Callable[[], View] | None = None
    """Set it to answer with what is known once the work after the commit is done."""


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def _call_by(*scopes: Scope, clients: bool = False) -> Callable[..., Awaitable[Call]]:
    """Return a dependency that admits keys of these scopes, and begins their call.

    With `clients`, it also admits any key that is tied to a client.
    """

    async def call(
        request: Request,
        credentials: Annotated[HTTPAuthorizationCredentials | None, Security(_bearer)],
    ) -> Call:
        if credentials is None:
            raise UnauthenticatedError("Send a key, as Authorization: Bearer KEY.")
        service = service_of(request)
        secret, now = credentials.credentials, service.clock()
        principal = await run_in_threadpool(authenticate, service.database, secret, now)
        if principal.scope not in scopes and not (clients and principal.client_id is not None):
            raise ForbiddenError(f"This needs a key with the scope {' or '.join(scopes)}.")
        session = service.database.session()
        return Call(
            session,
            now,
            principal.name,
            request=request,
            clock=service.clock,
            caches=service.database.caches,
            principal=principal,
            may_interrupt=principal.client_id is None,
        )

    return call


async def _expected_versions(
    if_match: Annotated[
        str | None, Header(alias="If-Match", description="The ETag that you last read.")
    ] = None,
) -> Expected:
    if if_match is None or if_match.strip() == "*":
        return None
    return [int(version) for version in re.findall(r"\b[0-9]{1,10}\b", if_match)]


Admin = Annotated[Call, Depends(_call_by(Scope.ADMIN))]
Reader = Annotated[Call, Depends(_call_by(Scope.ADMIN, Scope.READ))]
Programmer = Annotated[Call, Depends(_call_by(Scope.PROGRAMMER))]
AdminOrAccounts = Annotated[Call, Depends(_call_by(Scope.ADMIN, Scope.ACCOUNTS))]
ReaderOrAccounts = Annotated[Call, Depends(_call_by(Scope.ADMIN, Scope.READ, Scope.ACCOUNTS))]

# The use case, or else the route, must keep a client's or a programmer's key to what is its own.
_ENTER_TICKETS = (Scope.ADMIN, Scope.INTAKE, Scope.ACCOUNTS)
Intake = Annotated[Call, Depends(_call_by(*_ENTER_TICKETS))]
Quoter = Annotated[Call, Depends(_call_by(*_ENTER_TICKETS, Scope.READ))]
Reporter = Annotated[Call, Depends(_call_by(*_ENTER_TICKETS, Scope.PROGRAMMER))]
AdminOrProgrammer = Annotated[Call, Depends(_call_by(Scope.ADMIN, Scope.PROGRAMMER))]
ReaderOrProgrammer = Annotated[Call, Depends(_call_by(Scope.ADMIN, Scope.READ, Scope.PROGRAMMER))]
ReaderOrClient = Annotated[
    Call, Depends(_call_by(Scope.ADMIN, Scope.READ, Scope.ACCOUNTS, clients=True))
]
TicketReader = Annotated[Call, Depends(_call_by(*Scope))]

IfMatch = Annotated[Expected, Depends(_expected_versions)]
PathId = Annotated[int, Path(ge=1, le=MAX_ID, examples=[1])]
