"""Runs a real Postgres in the data directory, for when DATABASE_URL is not set.

Any number of processes share it. Each holds a shared file lock, which the system releases even
after `kill -9`, and the last to leave stops it.
"""

import fcntl
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from app.store.postgres.account import EmbeddedPostgresError
from app.store.postgres.cluster import Cluster

WATCH_SECONDS = 2

logger = logging.getLogger(__name__)


def cluster_folder(data_dir: Path) -> Path:
    return data_dir.resolve() / "postgres"


@contextmanager
def embedded_postgres(data_dir: Path) -> Iterator[Cluster]:
    """Start the server, or join it if it is running."""
    data_dir.mkdir(parents=True, exist_ok=True)
    cluster = Cluster(cluster_folder(data_dir))
    with (data_dir / "postgres.lock").open("w") as users:
        try:
            with _turn(cluster):
                fcntl.flock(users, fcntl.LOCK_SH)
                cluster.start()
            with _kept_running(cluster):
                yield cluster
        finally:
            with suppress(BlockingIOError, FileNotFoundError), _turn(cluster):
                fcntl.flock(users, fcntl.LOCK_UN)
                fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
                cluster.stop()


@contextmanager
def _turn(cluster: Cluster) -> Iterator[None]:
    """Hold the file lock that lets one process at a time start or stop the cluster."""
    with cluster.folder.with_name("postgres.turn").open("w") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        yield


@contextmanager
def _kept_running(cluster: Cluster) -> Iterator[None]:
    """Restart the cluster if it dies during the block."""
    done = threading.Event()
    keeper = threading.Thread(target=_watch, args=(cluster, done), name="postgres keeper")
    keeper.daemon = True
    keeper.start()
    try:
        yield
    finally:
        done.set()
        keeper.join()


def _watch(cluster: Cluster, done: threading.Event) -> None:
    """Restart the cluster whenever two checks in a row find it down, until `done` is set.

    One miss is let pass, which leaves time for a `pg_ctl restart`.
    """
    was_missing = False
    while not done.wait(WATCH_SECONDS):
        # A folder that was removed must not come back as an empty database.
        is_missing = cluster.folder.exists() and cluster.running_pid() is None
        if was_missing and is_missing:
            _restart(cluster)
        was_missing = is_missing


def _restart(cluster: Cluster) -> None:
    logger.warning("The embedded Postgres ended; starting it", extra={"action": "postgres_lost"})
    try:
        with _turn(cluster):
            cluster.start()
    except (EmbeddedPostgresError, OSError) as error:
        logger.error("%s", error, extra={"action": "postgres_failed"})
