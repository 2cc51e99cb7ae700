"""Takes in deliveries. Each is stored first and applied afterwards, so that a fault loses none."""

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from pydantic import ValidationError
from sqlalchemy import and_, delete, or_, select, update
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session, joinedload

from app.context import Context
from app.domain.errors import (
    BusyError,
    ConflictError,
    NotFoundError,
    RefusalError,
    UnauthenticatedError,
)
from app.integrations.connections import HANDLED, find_by_token, mapping_of
from app.integrations.incoming.bodies import Document, UnreadableError, parse_body
from app.integrations.incoming.following import Outcome, follow
from app.integrations.incoming.signatures import Headers
from app.integrations.incoming.snapshot import Snapshot, read_snapshot
from app.integrations.incoming.values import storable
from app.live_plan.locking.lock import lock_plan
from app.service import Service
from app.store.queries import find
from app.store.tables.connections import ConnectionRow, DeliveryRow, DeliveryStatus
from app.store.tables.roster import ClientRow
from app.use_cases.references import require_serving

JSON = "application/json"
KEPT_FOR = timedelta(days=30)
_ABANDONED_AFTER = timedelta(seconds=45)
_WAITING = (DeliveryStatus.FAILED, DeliveryStatus.UNPLACED)
_OUTAGES = (BusyError, OperationalError, InterfaceError, PoolTimeoutError)
"""These errors are no fault of the delivery, which stays stored to be applied later."""

logger = logging.getLogger(__name__)


def receive(service: Service, token: str, headers: Headers, body: bytes) -> DeliveryRow:
    """Store and apply a webhook. Nothing is stored unless its signature is right."""
    with service.transaction() as context:
        connection = find_by_token(context.session, token, is_form=False)
        mapping = mapping_of(connection)
        if not mapping.signature.accepts(connection.secret, headers, body):
            raise UnauthenticatedError("The signature does not match the connection's secret.")
        admit(context, connection)
        senders_id = headers.get((mapping.delivery_header or "").lower(), "")
        delivery = store(context, connection, body, headers.get("content-type", ""), senders_id)
    return process(service, delivery)


def read_back(
    service: Service,
    connection: ConnectionRow,
    document: Document,
    *,
    read_at: datetime | None = None,
) -> DeliveryRow:
    """Apply a ticket that we fetched ourselves. It is kept as a delivery only if it was news."""
    with service.transaction() as context:
        admit(context, connection)
        delivery = store(context, connection, json.dumps(document).encode(), JSON)
    delivery = process(service, delivery, read_at=read_at)
    if delivery.status is DeliveryStatus.IGNORED:
        with service.transaction() as context:
            context.session.execute(delete(DeliveryRow).filter_by(id=delivery.id))
    return delivery


def admit(context: Context, connection: ConnectionRow) -> None:
    """Require the connection to be enabled, and lock it so that deliveries are stored in turn."""
    query = select(ConnectionRow.enabled).filter_by(id=connection.id)
    enabled = context.session.scalar(query.with_for_update(key_share=True))
    if enabled is None:
        raise NotFoundError("This connection has been removed.")
    if not enabled:
        raise BusyError("This connection is paused.")


def store(
    context: Context,
    connection: ConnectionRow,
    body: bytes,
    content_type: str,
    senders_id: str = "",
) -> DeliveryRow:
    """Store a delivery, or return the stored one that it repeats. Call `admit` first."""
    # Zammad may retry one id with a newer body, so the id alone does not make a repeat.
    fingerprint = hashlib.sha256(senders_id.encode() + b"\n" + body).hexdigest()
    same = select(DeliveryRow).filter_by(connection_id=connection.id, fingerprint=fingerprint)
    if not senders_id:
        # Open, pending and open again can be the same bytes twice, and yet be news.
        same = same.where(DeliveryRow.status.not_in(HANDLED))
    delivery = context.session.scalar(same.limit(1)) or DeliveryRow(
        connection_id=connection.id,
        received_at=context.now,
        fingerprint=fingerprint,
        content_type=storable(content_type[:300]),
        body=body,
        status=DeliveryStatus.RECEIVED,
    )
    context.session.add(delivery)
    return delivery


def process(
    service: Service, delivery: DeliveryRow, *, read_at: datetime | None = None
) -> DeliveryRow:
    """Apply a stored delivery. If the plan is out of reach just now, `resume_abandoned` will."""
    if delivery.status in HANDLED:
        return delivery
    try:
        with service.transaction() as context:
            locked = _lock(context, delivery.id)
            if locked.status not in HANDLED:
                _apply(context, locked, read_at=read_at)
        return locked
    except (*_OUTAGES, NotFoundError):
        return delivery
    except Exception:
        logger.exception("A delivery could not be applied", extra={"action": "delivery_fault"})
    return _mark_broken(service, delivery)


def replay(context: Context, delivery_id: int, client_id: int | None = None) -> DeliveryRow:
    """Read a delivery again, through the mapping of today. `client_id` places its ticket."""
    delivery = _lock(context, delivery_id)
    if delivery.status is DeliveryStatus.APPLIED:
        raise ConflictError(f"Delivery {delivery_id} has been applied already.")
    require_serving(context, ClientRow, "client_id", client_id)
    _apply(context, delivery, client_id=client_id)
    return delivery


def discard(context: Context, delivery_id: int) -> None:
    context.session.delete(_lock(context, delivery_id))


def needing_attention(session: Session, limit: int = 200) -> Sequence[DeliveryRow]:
    """List the deliveries that cannot be mapped or have no client, newest first."""
    query = select(DeliveryRow).where(DeliveryRow.status.in_(_WAITING))
    query = query.options(joinedload(DeliveryRow.connection))
    return session.scalars(query.order_by(DeliveryRow.id.desc()).limit(limit)).all()


def resume_abandoned(service: Service) -> None:
    """Apply what a process stored and then did not get to."""
    with service.transaction() as context:
        query = select(DeliveryRow).filter_by(status=DeliveryStatus.RECEIVED)
        query = query.where(DeliveryRow.received_at < context.now - _ABANDONED_AFTER)
        abandoned = context.session.scalars(query.order_by(DeliveryRow.id).limit(500)).all()
    for delivery in abandoned:
        process(service, delivery)


def forget_old(context: Context) -> None:
    """Delete old deliveries, whose bodies hold clients' words and addresses."""
    old = and_(DeliveryRow.received_at < context.now - KEPT_FOR, DeliveryRow.status.in_(HANDLED))
    expired = and_(DeliveryRow.expires_at < context.now, DeliveryRow.status.in_(_WAITING))
    context.session.execute(delete(DeliveryRow).where(or_(old, expired)))


def _lock(context: Context, delivery_id: int) -> DeliveryRow:
    lock_plan(context)
    return find(context.session, DeliveryRow, delivery_id)


def _apply(
    context: Context,
    delivery: DeliveryRow,
    *,
    client_id: int | None = None,
    read_at: datetime | None = None,
) -> None:
    """Read a locked delivery, follow it, and record the outcome on it."""
    connection = find(context.session, ConnectionRow, delivery.connection_id)
    outcome = Outcome(DeliveryStatus.IGNORED, "It is not about a ticket.")
    try:
        if (snapshot := _read(delivery, connection)) is not None:
            delivery.remote_id, delivery.title = snapshot.id, snapshot.title
            delivery.sender = snapshot.sender
            with context.savepoint():
                acting = replace(context, actor=f"connection {connection.name}")
                outcome = follow(acting, connection, snapshot, client_id=client_id, read_at=read_at)
            if not snapshot.is_reply:
                _supersede_unplaced(context, delivery)
    except BusyError:
        raise
    except (UnreadableError, RefusalError) as error:
        outcome = Outcome(DeliveryStatus.FAILED, storable(str(error)))
    except ValidationError as error:
        first = error.errors()[0]
        outcome = Outcome(DeliveryStatus.FAILED, f"{first['loc'][0]}: {first['msg']}.")
    delivery.status, delivery.reason = outcome.status, outcome.reason
    delivery.ticket_id = outcome.ticket_id


def _read(delivery: DeliveryRow, connection: ConnectionRow) -> Snapshot | None:
    """Read a delivery's snapshot, with a missing id or time filled in from its arrival."""
    document = parse_body(delivery.body, delivery.content_type)
    snapshot = read_snapshot(document, mapping_of(connection))
    if snapshot is None:
        return None
    arrival = delivery.received_at
    filled = {
        # With no id, the same words on the same day are a double click.
        "id": snapshot.id or f"{arrival:%Y%m%d}-{delivery.fingerprint[:12]}",
        "created_at": min(snapshot.created_at or arrival, arrival),
        "received_at": arrival,
    }
    if snapshot.is_reply or snapshot.responded_at:
        filled["responded_at"] = min(snapshot.responded_at or arrival, arrival)
    return snapshot.model_copy(update=filled)


def _supersede_unplaced(context: Context, delivery: DeliveryRow) -> None:
    """Settle the ticket's earlier unplaced deliveries, so that a person places it only once."""
    others = update(DeliveryRow).where(DeliveryRow.id != delivery.id)
    others = others.filter_by(
        connection_id=delivery.connection_id,
        remote_id=delivery.remote_id,
        status=DeliveryStatus.UNPLACED,
    )
    reason = f"Delivery {delivery.id} stands for it."
    context.session.execute(others.values(status=DeliveryStatus.IGNORED, reason=reason))


def _mark_broken(service: Service, delivery: DeliveryRow) -> DeliveryRow:
    """Mark a delivery as failed after an unexpected error in our own code."""
    with service.transaction() as context:
        delivery = find(context.session, DeliveryRow, delivery.id)
        delivery.status = DeliveryStatus.FAILED
        delivery.reason = "The service failed while applying it. Its log has the cause."
    return delivery
