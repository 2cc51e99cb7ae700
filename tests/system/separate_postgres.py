"""A Postgres that the service did not start: on loopback, with a password and a plain user."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import quote

import psycopg

from app.store.postgres.cluster import MAJOR_VERSION, POSTGRES_VERSIONS

PASSWORD = "p@ss/w:rd %40#?"
_DEBIANS = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
_PROGRAMS = _DEBIANS[-1].parent if _DEBIANS else POSTGRES_VERSIONS[MAJOR_VERSION]
_ACCOUNT = "nobody" if os.geteuid() == 0 else None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class SeparatePostgres:
    def __init__(self, folder):
        self.folder, self.port, self._numbers = folder, free_port(), count()

    def create(self):
        access = ("--username=postgres", "--auth-local=trust", "--auth-host=scram-sha-256")
        self._run("initdb", *access, "--encoding=UTF8", "--locale=C", "--no-sync")
        self.start()
        self._administer(f"CREATE USER dispatch PASSWORD '{PASSWORD}'")

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self.folder}"
        self._run("pg_ctl", "start", "--log", self.folder / "log", "-o", options)

    def crash(self):
        """Without a checkpoint, so the next start has to recover."""
        self._run("pg_ctl", "stop", "--mode=immediate")

    def new_database(self):
        """The URL of an empty one."""
        name = f"studio_{next(self._numbers)}"
        self._administer(f"CREATE DATABASE {name} OWNER dispatch")
        return f"postgresql://dispatch:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}/{name}"

    def run_script(self, database, script, **environment):
        """Run a file with psql, as the superuser."""
        address = ("--host", self.folder, "--port", str(self.port), "--username", "postgres")
        command = [_PROGRAMS / "psql", *address, "--quiet", "--file", script, database]
        subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)

    def superuser_url(self, database):
        return f"host={self.folder} port={self.port} user=postgres dbname={database}"

    def _administer(self, statement):
        address = {"host": str(self.folder), "port": self.port, "user": "postgres"}
        with psycopg.connect(**address, autocommit=True) as admin:
            admin.execute(statement)

    def _run(self, program, *arguments):
        command = [_PROGRAMS / program, *arguments, "-D", self.folder]
        subprocess.run(command, cwd="/", user=_ACCOUNT, check=True, stdout=subprocess.DEVNULL)


@contextmanager
def separate_postgres():
    with tempfile.TemporaryDirectory(prefix="separate-") as folder:
        if _ACCOUNT:
            shutil.chown(folder, _ACCOUNT)
        server = SeparatePostgres(Path(folder))
        server.create()
        try:
            yield server
        finally:
            server.crash()
