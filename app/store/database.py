"""Connects to Postgres, from a URL in any usual spelling."""

import re
import select
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import create_engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DisconnectionError
from sqlalchemy.orm import Session, sessionmaker

from app.store.caches import Caches

POOL_SIZE = 10
APPLICATION_NAME = "studio-dispatch"

_SESSION_OPTIONS = (
    "-c timezone=UTC -c lock_timeout=30s "
    # So that Postgres frees the plan's lock if the host that holds it vanishes.
    "-c tcp_keepalives_idle=15 -c tcp_keepalives_interval=5 -c tcp_keepalives_count=3"
)
_ESCAPES = "In a password, write @ as %40, / as %2F and % as %25."
_DEFAULTS = {
    "connect_timeout": 5,
    # A host that vanishes is given up within a minute, not after the system's hours.
    "keepalives_idle": 15,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}


class DatabaseUrlError(ValueError):
    """DATABASE_URL cannot be used. The message says why, without quoting the password."""

    pass


@dataclass
class LastFullDisk:
    """Remembers when a statement last failed for lack of space, by `time.monotonic`."""

    at: float = -inf


class Database:
    """Holds one process's pool of connections, and its caches."""

    def __init__(self, url: str) -> None:
        self.conninfo = conninfo_for(url)
        self.engine = create_engine(
            "postgresql+psycopg://",
            creator=lambda: psycopg.connect(self.conninfo),
            pool_size=POOL_SIZE,
            max_overflow=POOL_SIZE,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self.engine, "checkout", _refuse_if_hung_up)
        event.listen(self.engine, "handle_error", self._note_full_disk)
        self.caches = Caches()
        self.session = sessionmaker(self.engine, expire_on_commit=False)

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        with self.session.begin() as session:
            yield session

    def close(self) -> None:
        self.engine.dispose()

    def _note_full_disk(self, failure: ExceptionContext) -> None:
        if isinstance(failure.original_exception, psycopg.errors.DiskFull):
            self.caches.get(LastFullDisk).at = monotonic()


def _refuse_if_hung_up(connection: psycopg.Connection[Any], *_: object) -> None:
    """Make the pool replace a connection that the server has closed.

    An idle connection has something to read only if the server has said goodbye. Unlike a ping,
    this costs no round trip.
    """
    socket = select.poll()
    socket.register(connection.fileno(), select.POLLIN)
    if socket.poll(0):
        raise DisconnectionError


def conninfo_for(url: str) -> str:
    """Turn a database URL into libpq's connection string, with the options that we need.

    It accepts `postgres://`, `postgresql+driver://`, `jdbc:postgresql://` and `host=... dbname=`.
    """
    url = url.strip().removeprefix("jdbc:")
    if url[:1] in ("'", '"'):  # Docker's --env-file keeps the quotes.
        url = url.strip(url[0])
    scheme, separator, rest = url.partition("://")
    if separator and "=" not in scheme:
        if scheme.partition("+")[0].lower() not in ("postgres", "postgresql"):
            raise DatabaseUrlError(f"DATABASE_URL must name a Postgres, not {scheme}.")
        url = f"postgresql://{_in_libpq_terms(rest)}"
    given = _parse(url)
    required = {
        "options": f"{given.get('options', '')} {_SESSION_OPTIONS}".strip(),
        "application_name": APPLICATION_NAME,
        "client_encoding": "UTF8",
    }
    return make_conninfo("", **{**_DEFAULTS, **given, **required})


def _in_libpq_terms(url: str) -> str:
    """Rewrite asyncpg's `ssl=` as `sslmode=`, and drop Prisma's `schema=public`."""
    url = re.sub(r"(?<=[?&])ssl=(?=disable|allow|prefer|require|verify)", "sslmode=", url)
    return re.sub(r"(?<=[?&])schema=public(&|$)", "", url)


def _parse(url: str) -> dict[str, Any]:
    """Split a URL into libpq's parameters.

    The parser's own message is not passed on, because it can quote the password.
    """
    try:
        given = conninfo_to_dict(url)
    except psycopg.ProgrammingError as error:
        if unknown := re.search(r'invalid URI query parameter: "(\w+)"', str(error)):
            raise DatabaseUrlError(f"DATABASE_URL has an unknown option, {unknown[1]}.") from None
        form = "postgresql://USER:PASSWORD@HOST:PORT/NAME"
        raise DatabaseUrlError(f"DATABASE_URL is not of the form {form}. {_ESCAPES}") from None
    if _has_torn_password(given):
        raise DatabaseUrlError(f"DATABASE_URL has no usable host and port. {_ESCAPES}")
    return given


def _has_torn_password(given: dict[str, Any]) -> bool:
    """Say whether part of an unescaped password was read as the host or the port."""
    host, port = str(given.get("host", "")), str(given.get("port", ""))
    return ("@" in host and not host.startswith(("/", "@"))) or bool(port.strip("0123456789,"))
