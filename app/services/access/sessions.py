"""Signing a browser in. It holds a secret that stands for a key, and never the key itself."""

import secrets
from datetime import timedelta

from sqlalchemy import delete, select

from app.context import Context
from app.domain.access import Principal, Scope
from app.domain.errors import ForbiddenError, UnauthenticatedError
from app.services.access.keys import digest
from app.store.tables.access import KeyRow
from app.store.tables.board import SessionKind, SessionRow

LIFETIME = {SessionKind.SESSION: timedelta(days=14), SessionKind.LINK: timedelta(minutes=15)}


def issue(context: Context, principal: Principal, kind: SessionKind) -> str:
    """The secret of a new session or link."""
    if principal.scope is Scope.INTAKE:
        raise ForbiddenError("An intake key cannot sign in. Use an admin key or a read key.")
    context.session.execute(delete(SessionRow).where(SessionRow.expires_at <= context.now))
    secret, expiry = secrets.token_urlsafe(32), context.now + LIFETIME[kind]
    row = SessionRow(digest=digest(secret), kind=kind, key_id=principal.key_id, expires_at=expiry)
    context.session.add(row)
    return secret


def issue_admin_link(context: Context) -> str:
    """For whoever started the service: they can read its admin key anyway."""
    query = select(KeyRow.id, KeyRow.name, KeyRow.scope).filter_by(configured=True, revoked_at=None)
    return issue(context, Principal(*context.session.execute(query).one()), SessionKind.LINK)


def holder(context: Context, secret: str, kind: SessionKind) -> Principal | None:
    """Whose key the secret stands for, if both still hold."""
    query = select(KeyRow.id, KeyRow.name, KeyRow.scope).join_from(SessionRow, KeyRow)
    query = query.where(SessionRow.digest == digest(secret), SessionRow.kind == kind)
    query = query.where(SessionRow.expires_at > context.now, KeyRow.revoked_at.is_(None))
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
