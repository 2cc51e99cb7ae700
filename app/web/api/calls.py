"""Who is calling, and what they may do. A route takes one of the four kinds of call."""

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
from app.services.access.keys import authenticate
from app.store.versions import Expected

_bearer = HTTPBearer(auto_error=False, scheme_name="Key", description="An API key.")


@dataclass(kw_only=True)
class Call(Context):
    request: Request
    principal: Principal
    status_code: int | None = None
    """Set it to answer with another status than the route's usual one."""


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def _call_by(*scopes: Scope) -> Callable[..., Awaitable[Call]]:
    async def call(
        request: Request,
        credentials: Annotated[HTTPAuthorizationCredentials | None, Security(_bearer)],
    ) -> Call:
        if credentials is None:
            raise UnauthenticatedError("Send a key, as Authorization: Bearer KEY.")
        service = service_of(request)
        principal = await run_in_threadpool(authenticate, service.database, credentials.credentials)
        if principal.scope not in scopes:
            raise ForbiddenError(f"This needs a key with the scope {' or '.join(scopes)}.")
        session, now = service.database.session(), service.clock()
        return Call(session, now, principal.name, request=request, principal=principal)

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
Intake = Annotated[Call, Depends(_call_by(Scope.ADMIN, Scope.INTAKE))]
"""With `TicketReader`: the route must keep to `principal.client_id`, if that is set."""
TicketReader = Annotated[Call, Depends(_call_by(*Scope))]

IfMatch = Annotated[Expected, Depends(_expected_versions)]
PathId = Annotated[int, Path(ge=1, le=MAX_ID, examples=[1])]
