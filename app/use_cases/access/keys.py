"""This module creates, authenticates, changes and revokes API keys.

Only their SHA-256 digests are stored.
"""

import hashlib
import secrets
from datetime import datetime

from sqlalchemy import ColumnElement, bindparam, delete, exists, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.context import Context
from app.domain.access import Principal, Scope
from app.domain.errors import ConflictError, InvalidError, UnauthenticatedError
from app.live_plan.saving.outbox import audience_changed
from app.schemas.keys import KeyChange, KeyLimits
from app.store.database import Database
from app.store.queries import find
from app.store.tables.access import KeyRow
from app.store.tables.connections import ChannelRow
from app.store.tables.roster import ClientRow, ProgrammerRow
from app.use_cases.access.rate_limit import count_request
from app.use_cases.references import require_serving

_HAS_LEFT = exists().where(
    ProgrammerRow.id == KeyRow.programmer_id, ProgrammerRow.retired_at.is_not(None)
)
IN_FORCE = KeyRow.revoked_at.is_(None) & ~_HAS_LEFT
"""Selects the keys that work. A programmer's key ends when they are retired."""

PRINCIPAL = (
    *(KeyRow.id, KeyRow.name, KeyRow.scope),
    *(KeyRow.client_id, KeyRow.programmer_id, KeyRow.hides_pay),
)
"""The columns from which a `Principal` is made, in the order of its fields."""

_HOLDER = select(*PRINCIPAL, KeyRow.limits).where(KeyRow.digest == bindparam("digest"), IN_FORCE)


def new_secret() -> str:
    return f"sd_{secrets.token_urlsafe(32)}"


def digest(secret: str) -> str:
    """Hash a secret. A generated key has 256 random bits, so it needs no salt or slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def authenticate(database: Database, secret: str, now: datetime | None = None) -> Principal:
    """Return whose key it is. With `now`, a client's key spends a request of its rate limit."""
    with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        holder = connection.execute(_HOLDER, {"digest": digest(secret)}).one_or_none()
    if holder is None:
        raise UnauthenticatedError("The key is unknown or revoked.")
    principal = Principal(*holder[:-1])
    if now is not None and principal.client_id is not None:
        count_request(
            database, principal.key_id, KeyLimits(**holder.limits).requests_per_minute, now
        )
    return principal


def create_key(
    context: Context,
    name: str,
    scope: Scope,
    client_id: int | None = None,
    programmer_id: int | None = None,
    limits: KeyLimits | None = None,
    hides_pay: bool = False,
) -> tuple[KeyRow, str]:
    """Make a key. Return its row and its secret, which cannot be read again."""
    if client_id is not None and scope is not Scope.INTAKE:
        raise InvalidError("client_id", "only an intake key can be tied to a client")
    require_serving(context, ClientRow, "client_id", client_id)
    if (programmer_id is None) == (scope is Scope.PROGRAMMER):
        raise InvalidError("programmer_id", "goes with the scope programmer, and only with it")
    require_serving(context, ProgrammerRow, "programmer_id", programmer_id)
    secret = new_secret()
    key = KeyRow(name=name, digest=digest(secret), scope=scope, created_at=context.now)
    key.client_id, key.programmer_id, key.limits = client_id, programmer_id, {}
    key.made_by_id = None if context.principal is None else context.principal.key_id
    _set_limits(key, limits)
    _set_sight_of_pay(key, hides_pay)
    context.session.add(key)
    context.session.flush()
    return key, secret


def change_key(context: Context, key_id: int, change: KeyChange) -> KeyRow:
    key = find(context.session, KeyRow, key_id)
    key.name = change.name or key.name
    _set_limits(key, change.limits)
    if change.hides_pay is not None:
        _set_sight_of_pay(key, change.hides_pay)
    return key


def limits_of(key: KeyRow) -> KeyLimits | None:
    return None if key.client_id is None else KeyLimits(**key.limits)


def _set_limits(key: KeyRow, limits: KeyLimits | None) -> None:
    if limits is None:
        return
    if key.client_id is None:
        raise InvalidError("limits", "are for a key that is tied to a client")
    key.limits = key.limits | limits.model_dump(mode="json", exclude_unset=True)


def _set_sight_of_pay(key: KeyRow, hides_pay: bool) -> None:
    if hides_pay and key.scope is not Scope.READ:
        raise InvalidError("hides_pay", "is for a read key")
    key.hides_pay = hides_pay


def revoke_key(context: Context, key_id: int) -> KeyRow:
    """End a key, and with it its links and sessions, and the messages that go to its holder."""
    key = find(context.session, KeyRow, key_id)
    if key.configured and key.revoked_at is None:
        raise ConflictError(
            "This is the key that the service was started with. To revoke it, start the service "
            "with another DISPATCH_ADMIN_KEY, or delete the admin-key file and start it again."
        )
    end_channels(context, ChannelRow.key_id == key_id)
    key.revoked_at = key.revoked_at or context.now
    return key


def end_channels(context: Context, whose: ColumnElement[bool]) -> None:
    """Remove these channels, with the messages that were still to be sent to them."""
    if context.session.scalar(select(exists().where(whose))):
        audience_changed(context)
        context.session.execute(delete(ChannelRow).where(whose))


def lock_admin_key(context: Context) -> None:
    """Take a lock, so that processes which start together do not each make an admin key."""
    context.session.execute(select(func.pg_advisory_xact_lock(func.hashtext("admin key"))))


def has_configured_key(context: Context) -> bool:
    current = select(KeyRow.id).where(KeyRow.configured, KeyRow.revoked_at.is_(None))
    return context.session.scalar(current.limit(1)) is not None


def is_revoked(context: Context, secret: str) -> bool:
    revoked_at = select(KeyRow.revoked_at).filter_by(digest=digest(secret))
    return context.session.scalar(revoked_at) is not None


def configure_admin_key(context: Context, secret: str) -> None:
    """Make this the start-up admin key, and revoke the one before it."""
    session = context.session
    former = update(KeyRow).where(KeyRow.configured, KeyRow.revoked_at.is_(None))
    session.execute(former.where(KeyRow.digest != digest(secret)).values(revoked_at=context.now))
    state = {"scope": Scope.ADMIN, "configured": True, "revoked_at": None}
    state |= {"client_id": None, "programmer_id": None}
    key = insert(KeyRow).values(
        name="admin", digest=digest(secret), created_at=context.now, **state
    )
    session.execute(key.on_conflict_do_update(index_elements=[KeyRow.digest], set_=state))
