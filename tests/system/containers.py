"""What the Dockerfile and the compose file would run, for running it without Docker."""

import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import yaml

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def command_of(service):
    """On loopback only."""
    return [word.replace("0.0.0.0", "127.0.0.1") for word in SERVICES[service]["command"]]


def environment_of(service, database_url, admin_key, **dot_env):
    """With that database in place of the `postgres` service, and those further lines in .env."""
    ours = urlsplit(database_url)
    dot_env |= {"POSTGRES_PASSWORD": unquote(ours.password), "DISPATCH_ADMIN_KEY": admin_key}

    environment = {
        name: dot_env[name] if value is None else interpolated(value, dot_env)
        for name, value in SERVICES[service]["environment"].items()
        if value is not None or name in dot_env
    }
    theirs = f"dispatch_service@postgres:5432/{SERVICES['postgres']['environment']['POSTGRES_DB']}"
    assert environment["DATABASE_URL"].endswith(theirs)
    address = f"{ours.username}@{ours.hostname}:{ours.port}{ours.path}"
    return environment | {"DATABASE_URL": environment["DATABASE_URL"].replace(theirs, address)}


def interpolated(value, dot_env):
    """Fill in `${NAME:?error}` or `${NAME:-default}`, whose default may be another of these."""
    found = re.fullmatch(r"\$\{(\w+):([-?])(.*)\}", value)
    if found is None:
        return value
    name, kind, default = found.groups()
    if kind == "?" or name in dot_env:
        return dot_env[name]
    return interpolated(default, dot_env)


def health_check(port):
    """The exit status of the image's check."""
    _, option, code = json.loads(re.search(r"HEALTHCHECK .*\\\n\s+CMD (.*)", DOCKERFILE)[1])
    assert "8000" in code
    return subprocess.call([sys.executable, option, code.replace("8000", str(port))])
