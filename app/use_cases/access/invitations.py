"""This module invites people to the board by a link, and revokes their access.

Revoking a programmer's access ends all that reaches them, such as their calendar feed and their
messages.

Each invited person has a key in their name, whose secret nobody is shown. Their links and sessions
stand for that key, so the history names them, and revoking it signs them out everywhere.
"""

from sqlalchemy import Select, delete, select

from app.context import Context
from app.domain.access import Principal, Scope
from app.domain.errors import ConflictError, UnauthenticatedError
from app.schemas.keys import InvitationDraft
from app.store.queries import find
from app.store.tables.access import KeyRow
from app.store.tables.board import FeedRow, SessionKind, SessionRow
from app.store.tables.connections import ChannelRow
from app.store.tables.roster import ProgrammerRow
from app.use_cases.access import keys, sessions


def invite_manager(context: Context, draft: InvitationDraft) -> tuple[KeyRow, str]:
    """Make a key in an invited manager's name. Return it, and the secret of their link."""
    scope = Scope(draft.scope)
    key, _ = keys.create_key(context, draft.name, scope, hides_pay=scope is Scope.READ)
    key.invited = True
    return key, sessions.issue(context, key.id, SessionKind.INVITATION)


def invite_again(context: Context, key_id: int) -> str:
    """Make an invited manager a new link. An earlier link ends, but its sessions go on."""
    key = find(context.session, KeyRow, key_id)
    if not key.invited or key.revoked_at is not None:
        raise ConflictError("Only somebody who was invited, and not revoked, can get a new link.")
    _end_links(context, select(KeyRow.id).filter_by(id=key_id))
    return sessions.issue(context, key_id, SessionKind.INVITATION)


def invite_programmer(context: Context, programmer_id: int) -> str:
    """Make a programmer a link, and return its secret. An earlier link ends; its sessions go on."""
    name = find(context.session, ProgrammerRow, programmer_id).name
    own = select(KeyRow.id).filter_by(programmer_id=programmer_id).where(keys.IN_FORCE)
    _end_links(context, own)
    key_id = context.session.scalar(own.filter_by(name=name).limit(1))
    if key_id is None:
        key_id = keys.create_key(context, name, Scope.PROGRAMMER, programmer_id=programmer_id)[0].id
    return sessions.issue(context, key_id, SessionKind.INVITATION)


def accept(context: Context, invitation: str) -> tuple[Principal, str]:
    """Start a session from an invitation, and return whose it is and its secret.

    The invitation stays in force, for other devices, and because chats open links to preview them.
    """
    principal = sessions.holder(context, invitation, SessionKind.INVITATION)
    if principal is None:
        raise UnauthenticatedError("This invitation has ended. Ask your manager for a new one.")
    return principal, sessions.issue(context, principal.key_id, SessionKind.SESSION)


def invited_programmers(context: Context) -> set[int | None]:
    """Return the ids of those who are signed in somewhere, or whose invitation is in force."""
    query = select(KeyRow.programmer_id).join_from(SessionRow, KeyRow)
    query = query.where(sessions.in_force(context), KeyRow.scope == Scope.PROGRAMMER)
    return set(context.session.scalars(query))


def revoke_programmer(context: Context, programmer_id: int) -> None:
    """End a programmer's keys, links and sessions, their calendar feed and their messages."""
    session = context.session
    find(session, ProgrammerRow, programmer_id)
    keys.end_channels(context, ChannelRow.programmer_id == programmer_id)
    own = select(KeyRow.id).filter_by(programmer_id=programmer_id, revoked_at=None)
    for key_id in session.scalars(own).all():
        keys.revoke_key(context, key_id)
    session.execute(delete(FeedRow).filter_by(programmer_id=programmer_id))


def _end_links(context: Context, key_ids: Select[int]) -> None:
    links = delete(SessionRow).filter_by(kind=SessionKind.INVITATION)
    context.session.execute(links.where(SessionRow.key_id.in_(key_ids)))
