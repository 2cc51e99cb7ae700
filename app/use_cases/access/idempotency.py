"""This module stores responses by Idempotency-Key, so requests are safe to repeat."""

from datetime import timedelta

from sqlalchemy import delete, func, select, update

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.store.tables.access import RememberedAnswerRow

KEPT_FOR = timedelta(hours=24)


def claim(
    context: Context, key_id: int, idempotency_key: str, fingerprint: str
) -> RememberedAnswerRow | None:
    """Return the earlier answer, or None if this transaction is to produce it."""
    lock = func.pg_try_advisory_xact_lock(key_id, func.hashtext(idempotency_key))
    if not context.session.scalar(select(lock)):
        raise ConflictError("A request with this Idempotency-Key is still running. Send it again.")
    earlier = context.session.get(RememberedAnswerRow, (key_id, idempotency_key))
    if earlier is not None and earlier.fingerprint != fingerprint:
        raise InvalidError("Idempotency-Key", "it was used for a different request")
    if earlier is not None and earlier.body is None:
        raise ConflictError("This request was carried out. Its secret was shown once, and is gone.")
    return earlier


def wait_for(context: Context, key_id: int, idempotency_key: str) -> RememberedAnswerRow | None:
    """Return the earlier answer, if there is one. A request that is still running is waited for."""
    lock = func.pg_advisory_xact_lock(key_id, func.hashtext(idempotency_key))
    context.session.execute(select(lock))
    return context.session.get(RememberedAnswerRow, (key_id, idempotency_key))


def amend(context: Context, key_id: int, idempotency_key: str, body: bytes) -> None:
    """Replace a remembered answer by the fuller one that was sent after the commit."""
    answer = update(RememberedAnswerRow).filter_by(key_id=key_id, idempotency_key=idempotency_key)
    context.session.execute(answer.values(body=body))


def forget_old_answers(context: Context) -> None:
    too_old = RememberedAnswerRow.created_at < context.now - KEPT_FOR
    context.session.execute(delete(RememberedAnswerRow).where(too_old))
