"""Starts a real Redmine or Gitea on loopback, on a fresh database, with its outside calls off.

Both refuse to run as root or need an account of their own, so they are started as other users.
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from benchmarks.serving import eventually

REDMINE_HOME = Path("/usr/share/redmine")
REDMINE_DATABASE = "/var/lib/dbconfig-common/sqlite3/redmine/instances/default/redmine_default"
GITEA_INSTALLED_BY_CI = Path(__file__).parents[2] / ".peers/gitea/bin/gitea"

_REDMINE_SETUP = """
Redmine::DefaultData::Loader.load('en') if Redmine::DefaultData::Loader.no_data?
Setting.rest_api_enabled = '1'
Setting.gravatar_enabled = '0'
Setting.notified_events = []
admin = User.find_by_login('admin')
admin.update_column(:must_change_passwd, false)
puts admin.api_key
"""

_GITEA_SETTINGS = """
RUN_MODE = prod
WORK_PATH = {folder}
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = {port}
ROOT_URL = http://127.0.0.1:{port}/
OFFLINE_MODE = true
DISABLE_SSH = true
[database]
DB_TYPE = sqlite3
PATH = {folder}/gitea.db
SQLITE_JOURNAL_MODE = WAL
SQLITE_TIMEOUT = 30000
[security]
INSTALL_LOCK = true
[picture]
DISABLE_GRAVATAR = true
ENABLE_FEDERATED_AVATAR = false
[mailer]
ENABLED = false
[cron.update_checker]
ENABLED = false
[actions]
ENABLED = false
[mirror]
ENABLED = false
[webhook]
ALLOWED_HOST_LIST = loopback
[log]
LEVEL = Warn
"""


class NotInstalledError(Exception):
    """The program cannot be run on this machine. The message says how to get it."""


@contextmanager
def redmine():
    """Yields the address of a running Redmine, and its admin's API key."""
    if not REDMINE_HOME.exists():
        raise NotInstalledError("Redmine is not installed. On Debian, run .ci/install-peers.")
    as_www_data = _as_user("www-data")
    with _folder() as folder:
        database, port = folder / "redmine.db", _free_port()
        subprocess.run([*as_www_data, "cp", REDMINE_DATABASE, database], check=True)
        # Redmine's bundle leaves out the only web server that its package brings along.
        webrick = next(Path("/usr/share/rubygems-integration").glob("*/gems/webrick-*/lib"))
        ruby = [
            *(*as_www_data, "env", "-i", "PATH=/usr/bin:/bin", "LANG=C.UTF-8", f"HOME={folder}"),
            *("RAILS_ENV=production", "REDMINE_INSTANCE=default", f"RUBYLIB={webrick}"),
            f"DATABASE_URL=sqlite3:{database}?timeout=30000",
        ]
        key = _last_word_of([*ruby, "bin/rails", "runner", _REDMINE_SETUP], REDMINE_HOME)
        rackup = [*ruby, "rackup", "-q", "-s", "webrick", "-o", "127.0.0.1", "-p", str(port)]
        with _serving(rackup, REDMINE_HOME, port, "/robots.txt") as url:
            yield url, key


@contextmanager
def gitea():
    """Yields the address of a running Gitea, and its admin's token."""
    program = GITEA_INSTALLED_BY_CI if GITEA_INSTALLED_BY_CI.exists() else shutil.which("gitea")
    if program is None:
        raise NotInstalledError("Gitea is not on the PATH. Run .ci/install-peers to get it.")
    as_nobody = _as_user("nobody") if os.geteuid() == 0 else []
    with _folder() as folder:
        settings, port = folder / "app.ini", _free_port()
        settings.write_text(_GITEA_SETTINGS.format(folder=folder, port=port))
        settings.chmod(0o666)  # Gitea adds the secrets that it makes.
        # The other user may not be able to reach the place where it is installed.
        copy = shutil.copy(program, folder)
        command = [*as_nobody, "env", "-i", "PATH=/usr/bin:/bin", f"HOME={folder}", copy]
        command += ["--config", settings]
        _last_word_of([*command, "migrate"], folder)
        user = [*command, "admin", "user"]
        admin = ["--username", "root", "--email", "root@studio.example", "--admin"]
        password = ["--password", secrets.token_hex(12), "--must-change-password=false"]
        _last_word_of([*user, "create", *admin, *password], folder)
        everything = ["--username", "root", "--scopes", "all", "--raw"]
        token = _last_word_of([*user, "generate-access-token", *everything], folder)
        with _serving([*command, "web"], folder, port, "/api/healthz") as url:
            yield url, token


def _as_user(name):
    """Returns the words that make a command run as that user."""
    if os.geteuid() == 0:
        group = "nogroup" if name == "nobody" else name
        return ["setpriv", f"--reuid={name}", f"--regid={group}", "--clear-groups"]
    sudo = ["sudo", "--non-interactive", "--user", name]
    if not shutil.which("sudo") or subprocess.run([*sudo, "true"], capture_output=True).returncode:
        raise NotInstalledError(f"It must run as {name}, which needs root or sudo.")
    return sudo


@contextmanager
def _folder():
    with tempfile.TemporaryDirectory(prefix="peer-", ignore_cleanup_errors=True) as name:
        Path(name).chmod(0o777)
        yield Path(name)


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _last_word_of(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip().rpartition("\n")[2]


@contextmanager
def _serving(command, folder, port, probe):
    url = f"http://127.0.0.1:{port}"
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)

        def answers():
            if process.poll() is not None:
                log.seek(0)
                raise RuntimeError(f"It ended at its start:\n{log.read().decode()}")
            with suppress(httpx.TransportError):
                return httpx.get(url + probe, trust_env=False).is_success

        try:
            eventually(answers, f"{url} to answer")
            yield url
        finally:
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(30)
            process.kill()
            process.wait()
