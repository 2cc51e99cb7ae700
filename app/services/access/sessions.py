"""Signing a browser in. It holds a secret that stands for a key, and never the key itself."""

import secrets
from datetime import timedelta

from sqlalchemy import ColumnElement, delete, select

from app.context import Context
from app.domain.access import Principal, Scope
from app.domain.errors import ForbiddenError, UnauthenticatedError
from app.services.access.keys import IN_FORCE, create_key, digest, revoke_key
from app.store.queries import find
from app.store.tables.access import KeyRow
from app.store.tables.board import SessionKind, SessionRow
from app.store.tables.roster import ProgrammerRow

LIFETIME = {
    SessionKind.SESSION: timedelta(days=14),
    SessionKind.LINK: timedelta(minutes=15),
    SessionKind.INVITATION: timedelta(days=7),
}

_PRINCIPAL = select(KeyRow.id, KeyRow.name, KeyRow.scope, KeyRow.client_id, KeyRow.programmer_id)


def issue(context: Context, principal: Principal, kind: SessionKind) -> str:
    """The secret of a new session or link. A programmer's session lasts until it is revoked."""
    if principal.scope is Scope.INTAKE:
        raise ForbiddenError("An intake key cannot sign in. Use a key of any other scope.")
    context.session.execute(delete(SessionRow).where(SessionRow.expires_at <= context.now))
    lasts = kind is SessionKind.SESSION and principal.scope is Scope.PROGRAMMER
    secret, expiry = secrets.token_urlsafe(32), None if lasts else context.now + LIFETIME[kind]
    row = SessionRow(digest=digest(secret), kind=kind, key_id=principal.key_id, expires_at=expiry)
    context.session.add(row)
    return secret


def issue_admin_link(context: Context) -> str:
    """For whoever started the service: they can read its admin key anyway."""
    key = context.session.execute(_PRINCIPAL.filter_by(configured=True, revoked_at=None)).one()
    return issue(context, Principal(*key), SessionKind.LINK)


def invite(context: Context, programmer_id: int) -> str:
    """The secret of a programmer's link. An earlier link ends; the sessions it started go on."""
    name = find(context.session, ProgrammerRow, programmer_id).name
    own = select(KeyRow.id).filter_by(programmer_id=programmer_id).where(IN_FORCE)
    earlier = delete(SessionRow).filter_by(kind=SessionKind.INVITATION)
    context.session.execute(earlier.where(SessionRow.key_id.in_(own)))
    key_id = context.session.scalar(own.filter_by(name=name).limit(1))
    if key_id is None:
        key_id = create_key(context, name, Scope.PROGRAMMER, programmer_id=programmer_id)[0].id
    return issue(context, Principal(key_id, name, Scope.PROGRAMMER), SessionKind.INVITATION)


def invited_programmers(context: Context) -> set[int | None]:
    """The ids of those who are signed in somewhere, or whose invitation still holds."""
    query = select(KeyRow.programmer_id).join_from(SessionRow, KeyRow).where(_holds(context))
    return set(context.session.scalars(query.where(KeyRow.scope == Scope.PROGRAMMER)))


def revoke_access(context: Context, programmer_id: int) -> None:
    """End a programmer's keys, and with them their links and sessions."""
    find(context.session, ProgrammerRow, programmer_id)
    keys = select(KeyRow.id).filter_by(programmer_id=programmer_id, revoked_at=None)
    for key_id in context.session.scalars(keys).all():
        revoke_key(context, key_id)


def holder(context: Context, secret: str, kind: SessionKind) -> Principal | None:
    """Whose key the secret stands for, if both still hold."""
    query = _PRINCIPAL.join_from(SessionRow, KeyRow).where(_holds(context))
    query = query.where(SessionRow.digest == digest(secret), SessionRow.kind == kind)
    key = context.session.execute(query).one_or_none()
    return None if key is None else Principal(*key)


def withdraw(context: Context, secret: str) -> bool:
    """Say whether there was such a session or link. Of two who race, only one hears yes."""
    gone = delete(SessionRow).filter_by(digest=digest(secret)).returning(SessionRow.digest)
    return context.session.scalar(gone) is not None


def redeem(context: Context, link: str) -> str:
    """Trade a link's secret for a session's."""
    principal = holder(context, link, SessionKind.LINK)
    if principal is None or not withdraw(context, link):
        raise UnauthenticatedError("This link has been used, or has expired. Sign in with a key.")
    return issue(context, principal, SessionKind.SESSION)


def accept(context: Context, invitation: str) -> str:
    """A session's secret. The invitation stays, for other devices, and a chat's link preview."""
    principal = holder(context, invitation, SessionKind.INVITATION)
    if principal is None:
        raise UnauthenticatedError("This invitation has ended. Ask your manager for a new one.")
    return issue(context, principal, SessionKind.SESSION)


def _holds(context: Context) -> ColumnElement[bool]:
    return IN_FORCE & (SessionRow.expires_at.is_(None) | (SessionRow.expires_at > context.now))
