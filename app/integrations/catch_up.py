"""Reads a helpdesk for changes: those whose webhooks never came, or all, if it sends none."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import or_, select, update

from app.context import Context
from app.domain.errors import ConflictError, RefusalError
from app.integrations.connections import find_connection
from app.integrations.incoming.bodies import Document
from app.integrations.incoming.deliveries import read_back
from app.integrations.incoming.mapping import State
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.updates import CATCH_UP_JOB, ask_for_catch_up
from app.integrations.outgoing.remote import RateLimitedError, RefusedError, Remote, RemoteError
from app.integrations.outgoing.turns import only_worker, rest
from app.integrations.vendors.cursors import Cursor, first_cursor
from app.integrations.vendors.helpdesk import Helpdesk
from app.integrations.vendors.registry import helpdesk_of, poll_interval
from app.service import Service
from app.store import queue
from app.store.tables.connections import ConnectionRow, LinkRow
from app.store.tables.tickets import TicketRow

RECHECKED_AFTER_CLOSING = timedelta(days=35)
"""A closed ticket is rechecked for this long, which covers corrections at the month's end."""
_RECHECK_CURSOR = "recheck"
_CLOCK_JITTER = timedelta(seconds=30)
"""The job that queues catch-ups does not start at the same second of each minute."""

logger = logging.getLogger(__name__)


def queue_due(context: Context) -> None:
    """Queue a catch-up for each connection whose interval has passed."""
    query = select(ConnectionRow).where(ConnectionRow.api.is_not(None)).order_by(ConnectionRow.id)
    for connection in context.session.scalars(query).all():
        if connection.catches_up and _is_due(connection, context.now):
            connection.polled_at = context.now
            ask_for_catch_up(context, connection)


def queue_one(context: Context, connection_id: int) -> ConnectionRow:
    """Queue a catch-up now, because somebody asks for one."""
    connection = find_connection(context.session, connection_id)
    if not connection.catches_up or not connection.enabled:
        raise ConflictError("This connection is turned off, or is not set to be read for changes.")
    queue.defer(context.session, CATCH_UP_JOB, connection_id=connection.id)
    return connection


def catch_up(service: Service, connection_id: int) -> None:
    """Read one connection's helpdesk, unless another worker is doing so, and store how it went."""
    with only_worker(service.database, f"catch-up {connection_id}") as is_ours:
        with service.transaction() as context:
            connection = context.session.get(ConnectionRow, connection_id)
        if is_ours and connection and connection.catches_up and connection.is_open_at(context.now):
            _read_and_report(service, connection)


def _is_due(connection: ConnectionRow, now: datetime) -> bool:
    if not connection.is_open_at(now):
        return False
    if connection.polled_at is None or connection.polled_at > now:  # The clock was set back.
        return True
    return now + _CLOCK_JITTER >= connection.polled_at + poll_interval(connection)


def _read_and_report(service: Service, connection: ConnectionRow) -> None:
    try:
        with (
            Remote(allow_private=service.settings.allow_private_addresses) as remote,
            helpdesk_of(connection, remote) as helpdesk,
        ):
            is_complete = _Reading(service, connection, helpdesk).read_everything()
    except _StoppingError:
        _save(service, connection, polled_at=None)
    except (RemoteError, RefusalError) as error:
        logger.warning("A catch-up failed: %s", error, extra={"action": "catch_up_failed"})
        _save(service, connection, catch_up_error=str(error))
        if isinstance(error, RateLimitedError):
            with service.transaction() as context:
                until = context.now + timedelta(seconds=error.wait_seconds)
                rest(context.session, connection, until)
    else:
        if is_complete:
            _save(service, connection, catch_up_error=None, caught_up_at=service.clock())
        else:
            _save(service, connection, catch_up_error=None, polled_at=None)  # It is due again.


class _StoppingError(Exception):
    """The worker has been asked to stop."""


@dataclass(frozen=True)
class _Reading:
    """One catch-up. It saves a cursor after each page, so the next goes on where it stopped."""

    service: Service
    connection: ConnectionRow
    helpdesk: Helpdesk

    def read_everything(self) -> bool:
        """Read every feed, even if one is refused, and return whether all were read to the end."""
        is_complete = True
        refusals: dict[str, str] = {}
        for feed in self.helpdesk.feeds:
            try:
                is_complete &= self._read_feed(feed)
            except RefusedError as error:
                refusals.setdefault(str(error), feed)
        if refusals:
            sentences = [f"{feed}: {reason}" for reason, feed in refusals.items()]
            raise RefusedError(" ".join(sentences[:5]))
        self._recheck_known_tickets()
        return is_complete

    def _read_feed(self, feed: str) -> bool:
        cursor = self.connection.cursors.get(feed) or first_cursor(self.connection.created_at)
        for _ in range(self.helpdesk.pages_a_job):
            read_at = self.service.clock()
            page = self.helpdesk.changes(feed, cursor)
            self._apply(page.documents, read_at)
            cursor = page.cursor
            self._save_cursor(feed, cursor)
            if not page.has_more:
                return True
        return False

    def _recheck_known_tickets(self) -> None:
        """Ask about the next few tickets in turn, for changes that no feed shows."""
        most = self.helpdesk.rechecks_per_job
        if most == 0:
            return
        after = self.connection.cursors.get(_RECHECK_CURSOR, {}).get("after_link", 0)
        with self.service.transaction() as context:
            closed_at, closed_since = TicketRow.closed_at, context.now - RECHECKED_AFTER_CLOSING
            query = select(LinkRow).filter_by(connection_id=self.connection.id).join(TicketRow)
            query = query.where(
                LinkRow.id > after, or_(closed_at.is_(None), closed_at > closed_since)
            )
            links = context.session.scalars(query.order_by(LinkRow.id).limit(most)).all()
        snapshots = (Snapshot.model_validate(link.seen) for link in links)
        if tickets := [each for each in snapshots if each.state is not State.DELETED]:
            self._apply(self.helpdesk.recheck(tickets), context.now)
        self._save_cursor(
            _RECHECK_CURSOR, {"after_link": links[-1].id if len(links) == most else 0}
        )

    def _apply(self, documents: Iterable[Document], read_at: datetime) -> None:
        current_at = read_at if self.helpdesk.lists_are_current else None
        for document in documents:
            if self.service.stopping.is_set():
                raise _StoppingError
            read_back(self.service, self.connection, document, read_at=current_at)

    def _save_cursor(self, name: str, cursor: Cursor) -> None:
        self.connection.cursors[name] = cursor
        _save(self.service, self.connection, cursors=self.connection.cursors)


def _save(service: Service, connection: ConnectionRow, **values: object) -> None:
    with service.transaction() as context:
        context.session.execute(update(ConnectionRow).filter_by(id=connection.id).values(values))
