"""API keys. Only their SHA-256 digests are stored."""

import hashlib
import secrets
from datetime import datetime

from sqlalchemy import bindparam, exists, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.context import Context
from app.domain.access import Principal, Scope
from app.domain.errors import ConflictError, InvalidError, UnauthenticatedError
from app.schemas.keys import KeyChange, KeyLimits
from app.services.access.rate_limit import count_request
from app.services.references import require_serving
from app.store.database import Database
from app.store.queries import find
from app.store.tables.access import KeyRow
from app.store.tables.roster import ClientRow, ProgrammerRow

_HAS_LEFT = exists().where(
    ProgrammerRow.id == KeyRow.programmer_id, ProgrammerRow.retired_at.is_not(None)
)
IN_FORCE = KeyRow.revoked_at.is_(None) & ~_HAS_LEFT
"""A programmer's key ends when they are retired."""

_HOLDER = select(
    KeyRow.id, KeyRow.name, KeyRow.scope, KeyRow.client_id, KeyRow.programmer_id, KeyRow.limits
).where(KeyRow.digest == bindparam("digest"), IN_FORCE)


def new_secret() -> str:
    return f"sd_{secrets.token_urlsafe(32)}"


def digest(secret: str) -> str:
    """A generated key has 256 random bits, so it needs no salt and no slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def authenticate(database: Database, secret: str, now: datetime | None = None) -> Principal:
    """Whose key it is. With `now`, a client's key spends a request of its rate limit."""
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
) -> tuple[KeyRow, str]:
    """The stored key, and its secret, which cannot be read again."""
    if client_id is not None and scope is not Scope.INTAKE:
        raise InvalidError("client_id", "only an intake key can be tied to a client")
    require_serving(context, ClientRow, "client_id", client_id)
    if (programmer_id is None) == (scope is Scope.PROGRAMMER):
        raise InvalidError("programmer_id", "goes with the scope programmer, and only with it")
    require_serving(context, ProgrammerRow, "programmer_id", programmer_id)
    secret = new_secret()
    key = KeyRow(name=name, digest=digest(secret), scope=scope, created_at=context.now)
    key.client_id, key.programmer_id, key.limits = client_id, programmer_id, {}
    _set_limits(key, limits)
    context.session.add(key)
    context.session.flush()
    return key, secret


def change_key(context: Context, key_id: int, change: KeyChange) -> KeyRow:
    key = find(context.session, KeyRow, key_id)
    key.name = change.name or key.name
    _set_limits(key, change.limits)
    return key


def limits_of(key: KeyRow) -> KeyLimits | None:
    return None if key.client_id is None else KeyLimits(**key.limits)


def _set_limits(key: KeyRow, limits: KeyLimits | None) -> None:
    if limits is None:
        return
    if key.client_id is None:
        raise InvalidError("limits", "are for a key that is tied to a client")
    key.limits = key.limits | limits.model_dump(mode="json", exclude_unset=True)


def revoke_key(context: Context, key_id: int) -> KeyRow:
    key = find(context.session, KeyRow, key_id)
    if key.configured and key.revoked_at is None:
        raise ConflictError(
            "This is the key that the service was started with. To revoke it, start the service "
            "with another DISPATCH_ADMIN_KEY, or delete the admin-key file and start it again."
        )
    key.revoked_at = key.revoked_at or context.now
    return key


def lock_admin_key(context: Context) -> None:
    """Processes that start together must not each make one."""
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
