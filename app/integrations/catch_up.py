"""Reading a helpdesk for changes whose webhooks never came."""

import logging
from datetime import timedelta

from sqlalchemy import select, update

from app.context import Context
from app.domain.errors import ConflictError, RefusalError
from app.integrations.incoming.deliveries import read_back
from app.integrations.incoming.updates import CATCH_UP_JOB
from app.integrations.outgoing.remote import RateLimitedError, RefusedError, Remote, RemoteError
from app.integrations.outgoing.turns import only_worker, rest
from app.integrations.vendors.helpdesk import Helpdesk, first_cursor
from app.integrations.vendors.registry import helpdesk_of
from app.service import Service
from app.store import queue
from app.store.queries import find
from app.store.tables.connections import ConnectionRow

logger = logging.getLogger(__name__)


def queue_all(context: Context) -> None:
    for connection in context.session.scalars(select(ConnectionRow)).all():
        if connection.catches_up and connection.is_open_at(context.now):
            queue.defer(context.session, CATCH_UP_JOB, connection_id=connection.id)


def queue_one(context: Context, connection_id: int) -> ConnectionRow:
    connection = find(context.session, ConnectionRow, connection_id)
    if not connection.catches_up or not connection.enabled:
        raise ConflictError("Catch-up needs an enabled connection with `api.catch_up` on.")
    queue.defer(context.session, CATCH_UP_JOB, connection_id=connection.id)
    return connection


def catch_up(service: Service, connection_id: int) -> None:
    with only_worker(service.database, f"catch-up {connection_id}") as is_ours:
        with service.transaction() as context:
            connection = context.session.get(ConnectionRow, connection_id)
        if is_ours and connection and connection.catches_up and connection.is_open_at(context.now):
            _read_and_report(service, connection)


def _read_and_report(service: Service, connection: ConnectionRow) -> None:
    try:
        with (
            Remote(allow_private=service.settings.allow_private_addresses) as remote,
            helpdesk_of(connection, remote) as helpdesk,
        ):
            _read_feeds(service, connection, helpdesk)
    except (RemoteError, RefusalError) as error:
        logger.warning("A catch-up failed: %s", error, extra={"action": "catch_up_failed"})
        _save(service, connection, catch_up_error=str(error))
        if isinstance(error, RateLimitedError):
            with service.transaction() as context:
                until = context.now + timedelta(seconds=error.wait_seconds)
                rest(context.session, connection, until)
    else:
        _save(service, connection, catch_up_error=None, caught_up_at=service.clock())


def _read_feeds(service: Service, connection: ConnectionRow, helpdesk: Helpdesk) -> None:
    """A repository that is gone must not keep the others from being read."""
    refusals = []
    for feed in helpdesk.feeds:
        try:
            _read_feed(service, connection, helpdesk, feed)
        except RefusedError as error:
            refusals.append(f"{feed}: {error}")
    if refusals:
        raise RefusedError(" ".join(refusals[:5]))


def _read_feed(service: Service, connection: ConnectionRow, helpdesk: Helpdesk, feed: str) -> None:
    """The cursor is saved after each page, so an interrupted read goes on where it stopped."""
    cursor = connection.cursors.get(feed) or first_cursor(connection.created_at)
    for _ in range(helpdesk.pages_a_job):
        page = helpdesk.changes(feed, cursor)
        for document in page.documents:
            if service.stopping.is_set():
                return
            read_back(service, connection, document)
        cursor = connection.cursors[feed] = page.cursor
        _save(service, connection, cursors=connection.cursors)
        if not page.has_more:
            return


def _save(service: Service, connection: ConnectionRow, **values: object) -> None:
    with service.transaction() as context:
        context.session.execute(update(ConnectionRow).filter_by(id=connection.id).values(values))
