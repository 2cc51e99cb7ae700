"""Sends the messages that wait in the outbox, one at a time for each destination, with back-off."""

import logging
import random
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import and_, delete, or_, select, update
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.errors import ConflictError, RefusalError
from app.integrations.notifications.telling import tell
from app.integrations.outgoing.events import UnsubscribedError, send_event
from app.integrations.outgoing.remote import RateLimitedError, Remote, RemoteError, UnavailableError
from app.integrations.outgoing.turns import only_worker, rest
from app.integrations.outgoing.write_back import WriteBack
from app.integrations.vendors.registry import helpdesk_of
from app.live_plan.saving.outbox import audience_changed, queue_sending
from app.service import Service
from app.store.queries import find
from app.store.tables.connections import (
    FAILURES_KEPT_FOR,
    ChannelRow,
    ConnectionRow,
    Destination,
    OutgoingRow,
    OutgoingStatus,
    SubscriptionRow,
)

BACK_OFF = (
    *(timedelta(seconds=5), timedelta(minutes=1), timedelta(minutes=5), timedelta(minutes=30)),
    *(timedelta(hours=hours) for hours in (2, 5, 10, 14, 20, 24)),
)
"""The waits before each retry. After the last, a message is given up on."""
KEPT_FOR = timedelta(days=30)
_LONGEST_REST = timedelta(minutes=1)
"""After a failure, a destination's other messages wait this long at most."""
_NOTICE_ATTEMPTS = 3
"""A notice's back-off stops growing after so many attempts.

It is never given up, as later news waits behind it.
"""
_SECONDS_A_JOB = 10.0
"""After this long a job queues itself again, behind whatever else the worker has to do."""

logger = logging.getLogger(__name__)

_TABLES: tuple[type[Destination], ...] = (ConnectionRow, SubscriptionRow, ChannelRow)


@dataclass(frozen=True)
class Outbox:
    """Sends the messages of one connection, subscription or channel."""

    service: Service
    connection_id: int | None = None
    subscription_id: int | None = None
    channel_id: int | None = None

    def send_due(self) -> None:
        """Send what is due, unless another worker is already sending to this destination."""
        deadline = time.monotonic() + _SECONDS_A_JOB
        # The outer look catches a message whose own job came while we were giving up our turn.
        while self._next() is not None:
            with only_worker(self.service.database, f"outbox {self._key}") as is_ours:
                if not is_ours or not self._drain(deadline):
                    return

    @property
    def _key(self) -> dict[str, int]:
        table, row_id = _addressee(self)
        return {table.outgoing_column: row_id}

    def _drain(self, deadline: float) -> bool:
        """Send due messages until none is left. Return False if the time ran out first."""
        with Remote(allow_private=self.service.settings.allow_private_addresses) as remote:
            while (due := self._next()) is not None:
                if time.monotonic() > deadline or self.service.stopping.is_set():
                    with self.service.transaction() as context:
                        queue_sending(context.session, None, **self._key)
                    return False
                self._attempt(remote, *due)
        return True

    def _next(self) -> tuple[Destination, OutgoingRow] | None:
        """Return the destination and its oldest due message, or None if it has none or
        must be left alone.
        """
        with self.service.transaction() as context:
            destination = context.session.get(*_addressee(self))
            if destination is None or not destination.is_open_at(context.now):
                return None
            query = select(OutgoingRow).filter_by(**self._key, status=OutgoingStatus.PENDING)
            query = query.where(OutgoingRow.next_attempt_at <= context.now)
            message = context.session.scalar(query.order_by(OutgoingRow.id).limit(1))
            return None if message is None else (destination, message)

    def _attempt(self, remote: Remote, destination: Destination, message: OutgoingRow) -> None:
        try:
            was_needed = self._send(remote, destination, message)
        except RemoteError as error:
            self._note_failure(destination, message, error)
        except RefusalError as error:  # The connection was paused or removed meanwhile.
            self._note_failure(destination, message, UnavailableError(str(error)))
        except Exception:
            # Left pending and first in line, it would hold up every message behind it.
            logger.exception("A message could not be sent", extra={"action": "send_fault"})
            fault = UnavailableError("The service failed while sending. Its log has the cause.")
            self._note_failure(destination, message, fault)
        else:
            self._note_success(message, was_needed=was_needed)

    def _send(self, remote: Remote, destination: Destination, message: OutgoingRow) -> bool:
        """Send one message, and return whether there was anything to say."""
        if isinstance(destination, SubscriptionRow):
            send_event(remote, destination, message, self.service.clock())
            return True
        self._absorb_twins(message)
        if isinstance(destination, ChannelRow):
            return tell(self.service, remote, destination)
        assert isinstance(destination, ConnectionRow)
        if not destination.writes_back or message.ticket_id is None:
            return False
        with helpdesk_of(destination, remote) as helpdesk:
            return WriteBack(self.service, destination, helpdesk, message.ticket_id).run()

    def _absorb_twins(self, message: OutgoingRow) -> None:
        """Delete this destination's other unsent messages about the same ticket.

        Failed messages go as well as waiting ones. None is needed, since this message tells the
        present state.
        """
        twins = delete(OutgoingRow).filter_by(**self._key, ticket_id=message.ticket_id)
        twins = twins.where(OutgoingRow.id != message.id, OutgoingRow.status != OutgoingStatus.SENT)
        with self.service.transaction() as context:
            context.session.execute(twins)

    def _note_success(self, message: OutgoingRow, *, was_needed: bool) -> None:
        with self.service.transaction() as context:
            sent = update(OutgoingRow).values(
                status=OutgoingStatus.SENT,
                attempts=message.attempts + 1,
                error=None,
                next_attempt_at=None,
                sent_at=context.now,
            )
            if was_needed:
                context.session.execute(sent.filter_by(id=message.id))
            else:
                context.session.execute(delete(OutgoingRow).filter_by(id=message.id))

    def _note_failure(
        self, destination: Destination, message: OutgoingRow, error: RemoteError
    ) -> None:
        """Record a failure, and either schedule the retry or give the message up."""
        logger.warning("Sending failed: %s", error, extra={"action": "send_failed", **self._key})
        with self.service.transaction() as context:
            if isinstance(error, UnsubscribedError):
                _disable(context, destination)
            # Waiting as we were asked to is no failure of the message.
            is_rate_limit = isinstance(error, RateLimitedError)
            attempts = message.attempts
            if not is_rate_limit:
                attempts += 1
            back_off_step = attempts
            if self.channel_id is not None:
                back_off_step = min(attempts, _NOTICE_ATTEMPTS)
            retry_at = _retry_at(context.now, back_off_step, error)
            if retry_at is not None:
                until = retry_at
                if not is_rate_limit:
                    until = min(retry_at, context.now + _LONGEST_REST)
                rest(context.session, destination, until)
                queue_sending(context.session, until, **self._key)
            status = OutgoingStatus.FAILED if retry_at is None else OutgoingStatus.PENDING
            failure = update(OutgoingRow).values(
                status=status, attempts=attempts, error=str(error), next_attempt_at=retry_at
            )
            context.session.execute(failure.filter_by(id=message.id))


def failures(session: Session, limit: int = 200) -> Sequence[OutgoingRow]:
    """List the messages that were given up on or are being retried, newest first."""
    query = select(OutgoingRow).where(
        OutgoingRow.status != OutgoingStatus.SENT, OutgoingRow.error.is_not(None)
    )
    return session.scalars(query.order_by(OutgoingRow.id.desc()).limit(limit)).all()


def destination_of(session: Session, message: OutgoingRow) -> Destination:
    return session.get_one(*_addressee(message))


def replay(context: Context, outgoing_id: int) -> OutgoingRow:
    """Send a message again as soon as its destination allows. An event keeps its `webhook-id`."""
    message = find(context.session, OutgoingRow, outgoing_id)
    destination = destination_of(context.session, message)
    if not destination.enabled:
        raise ConflictError(f"{destination.name} is disabled. Enable it first.")
    message.status, message.attempts = OutgoingStatus.PENDING, 0
    message.next_attempt_at, message.sent_at = context.now, None
    message.expires_at = context.now + FAILURES_KEPT_FOR
    queue_sending(context.session, destination.resting_until, **destination.outbox)
    return message


def queue_all_due(context: Context) -> None:
    """Queue a job for each destination with due messages: after a long back-off, or if
    its job died with a worker.
    """
    due = select(
        OutgoingRow.connection_id, OutgoingRow.subscription_id, OutgoingRow.channel_id
    ).distinct()
    due = due.filter_by(status=OutgoingStatus.PENDING)
    for key in context.session.execute(due.where(OutgoingRow.next_attempt_at <= context.now)):
        queue_sending(context.session, **key._asdict())


def forget_old(context: Context) -> None:
    """Delete the messages that were sent long ago, and unsent ones that have expired."""
    old = OutgoingRow.sent_at < context.now - KEPT_FOR
    expired = and_(OutgoingRow.sent_at.is_(None), OutgoingRow.expires_at < context.now)
    context.session.execute(delete(OutgoingRow).where(or_(old, expired)))


def _addressee(of: Outbox | OutgoingRow) -> tuple[type[Destination], int]:
    """Return the table and the id of the destination."""
    ids = ((table, getattr(of, table.outgoing_column)) for table in _TABLES)
    return next((table, row_id) for table, row_id in ids if row_id is not None)


def _retry_at(now: datetime, attempts: int, error: RemoteError) -> datetime | None:
    """Return when to try again after this error, or None to give up."""
    if isinstance(error, RateLimitedError):
        return now + timedelta(seconds=error.wait_seconds)
    if not isinstance(error, UnavailableError) or attempts > len(BACK_OFF):
        return None
    return now + BACK_OFF[attempts - 1] * random.uniform(1.0, 1.2)


def _disable(context: Context, destination: Destination) -> None:
    audience_changed(context)
    table = type(destination)
    disabled = update(table).values(enabled=False, version=table.version + 1)
    context.session.execute(disabled.filter_by(id=destination.id))
