"""This module issues, checks and ends browser sessions and sign-in links.

A browser holds a secret that stands for a key, and never the key itself.
"""

import secrets
from datetime import timedelta

from sqlalchemy import ColumnElement, delete, select

from app.context import Context
from app.domain.access import Principal, Scope
from app.domain.errors import ForbiddenError, UnauthenticatedError
from app.store.tables.access import KeyRow
from app.store.tables.board import SessionKind, SessionRow
from app.use_cases.access.keys import IN_FORCE, PRINCIPAL, digest

LIFETIME = {
    SessionKind.SESSION: timedelta(days=14),
    SessionKind.LINK: timedelta(minutes=15),
    SessionKind.INVITATION: timedelta(days=7),
}


def issue(context: Context, key_id: int, kind: SessionKind) -> str:
    """Start a session or make a link for this key, and return its secret.

    The session of a programmer or an invited manager lasts until it is revoked, because they have
    no key to sign in with again.
    """
    key = context.session.get_one(KeyRow, key_id)
    if key.scope is Scope.INTAKE:
        raise ForbiddenError("An intake key cannot sign in. Use a key of any other scope.")
    context.session.execute(delete(SessionRow).where(SessionRow.expires_at <= context.now))
    expires_at = None
    if kind is not SessionKind.SESSION or not (key.invited or key.scope is Scope.PROGRAMMER):
        expires_at = context.now + LIFETIME[kind]
    secret = secrets.token_urlsafe(32)
    row = SessionRow(digest=digest(secret), kind=kind, key_id=key_id, expires_at=expires_at)
    context.session.add(row)
    return secret


def issue_admin_link(context: Context) -> str:
    """Make a link for whoever started the service, who can read its admin key anyway."""
    configured = select(KeyRow.id).filter_by(configured=True, revoked_at=None)
    return issue(context, context.session.scalars(configured).one(), SessionKind.LINK)


def holder(context: Context, secret: str, kind: SessionKind) -> Principal | None:
    """Return whose key the secret stands for, if both are still in force."""
    query = select(*PRINCIPAL).join_from(SessionRow, KeyRow).where(in_force(context))
    query = query.where(SessionRow.digest == digest(secret), SessionRow.kind == kind)
    key = context.session.execute(query).one_or_none()
    return None if key is None else Principal(*key)


def withdraw(context: Context, secret: str) -> bool:
    """End a session or a link, and say whether there was one. Of two who race, one hears yes."""
    gone = delete(SessionRow).filter_by(digest=digest(secret)).returning(SessionRow.digest)
    return context.session.scalar(gone) is not None


def redeem(context: Context, link: str) -> str:
    """Trade a link's secret for a session's."""
    principal = holder(context, link, SessionKind.LINK)
    if principal is None or not withdraw(context, link):
        raise UnauthenticatedError("This link has been used, or has expired. Sign in with a key.")
    return issue(context, principal.key_id, SessionKind.SESSION)


def in_force(context: Context) -> ColumnElement[bool]:
    """Select the sessions and links that have not expired, and whose key has not ended."""
    return IN_FORCE & (SessionRow.expires_at.is_(None) | (SessionRow.expires_at > context.now))
