"""Gives the job queue a connection that waits for a database that is away.

Procrastinate stops its worker at the first failed query. The worker would then send no heartbeat
and start no job for as long as a nightly run goes on.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial
from threading import Event
from typing import Any, TypeVar

import psycopg
from procrastinate import PsycopgConnector
from procrastinate.exceptions import ConnectorException

RETRY_SECONDS = 1

Result = TypeVar("Result")

logger = logging.getLogger(__name__)


class ReconnectingConnector(PsycopgConnector):
    """Retries each of the queue's queries until the database is back, or the process is
    stopping.
    """

    def __init__(self, conninfo: str, stopping: Event) -> None:
        # Left to itself, the pool would wait ever longer between attempts to reconnect.
        waits: dict[str, Any] = {"timeout": RETRY_SECONDS, "reconnect_timeout": RETRY_SECONDS}
        super().__init__(conninfo=conninfo, min_size=1, **waits)
        self._stopping = stopping
        self._is_away = False

    async def execute_query_async(self, query: str, **arguments: Any) -> None:
        await self._reconnecting(partial(super().execute_query_async, query, **arguments))

    async def execute_query_one_async(self, query: str, **arguments: Any) -> dict[str, Any]:
        attempt = partial(super().execute_query_one_async, query, **arguments)
        row: dict[str, Any] = await self._reconnecting(attempt)
        return row

    async def execute_query_all_async(self, query: str, **arguments: Any) -> list[dict[str, Any]]:
        attempt = partial(super().execute_query_all_async, query, **arguments)
        return list(await self._reconnecting(attempt))

    async def listen_notify(self, *arguments: Any, **options: Any) -> None:
        await self._reconnecting(partial(super().listen_notify, *arguments, **options))

    async def _reconnecting(self, attempt: Callable[[], Awaitable[Result]]) -> Result:
        while True:
            try:
                result = await attempt()
            except ConnectorException as error:
                cause = error.__cause__
                if self._stopping.is_set() or not isinstance(cause, psycopg.OperationalError):
                    raise
                if not self._is_away:
                    logger.warning(
                        "Waiting for the database: %s", cause, extra={"action": "database_away"}
                    )
                self._is_away = True
                await asyncio.sleep(RETRY_SECONDS)
            else:
                self._is_away = False
                return result
