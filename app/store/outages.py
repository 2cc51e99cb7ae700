"""Explains to a caller why the database cannot serve."""

import shutil
from math import inf
from time import monotonic

from psycopg import errors
from sqlalchemy import exc

from app.settings import Settings
from app.store.database import Database, LastFullDisk

OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, errors.OperationalError)
LEAST_FREE_BYTES = 32 * 2**20
"""Postgres writes its log in files of 16 MB, and stops when it cannot make the next."""
FULL_FOR_SECONDS = 60
"""How long after a write that found no room a disk that we cannot see is taken to be full."""

DISK_FULL = "The database's disk is full, so nothing can be stored until space is freed."


def disk_is_full(database: Database, settings: Settings) -> bool:
    """Say whether the database has run out of disk space, or is about to.

    That is so if a write lately failed for lack of space, or if the embedded Postgres's disk is
    nearly full. The free space of an external database is not checked.
    """
    if settings.database_url is None and _free_bytes(settings) < LEAST_FREE_BYTES:
        return True
    return monotonic() < database.caches.get(LastFullDisk).at + FULL_FOR_SECONDS


def cause_of_outage(error: Exception, database: Database, settings: Settings) -> str:
    """Put one of `OUTAGES` into a sentence for the caller.

    The disk is checked too, since a Postgres that stopped for lack of space cannot say so itself.
    """
    original = getattr(error, "orig", error)
    if isinstance(original, errors.LockNotAvailable):
        return "A long change holds what this request needs."
    if isinstance(original, errors.DiskFull) or disk_is_full(database, settings):
        return DISK_FULL
    if isinstance(error, exc.TimeoutError):
        return "All connections to the database are in use."
    return "The database did not answer."


def _free_bytes(settings: Settings) -> float:
    try:
        return shutil.disk_usage(settings.data_dir).free
    except OSError:
        return inf
