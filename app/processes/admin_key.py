"""Provides the admin key that an installation starts with."""

import logging
import tempfile
from pathlib import Path

from app.context import Context
from app.service import Service
from app.use_cases.access import keys

KEY_FILE = "admin-key"
SAFE_LENGTH = 16

logger = logging.getLogger(__name__)


def provide_admin_key(service: Service) -> str | None:
    """Make sure that there is an admin key, and return its secret.

    It is DISPATCH_ADMIN_KEY, or else the key in the data directory, which the first start makes.
    The result is None if there is neither, but another process has set one up in a shared database.
    """
    settings, path = service.settings, key_file(service)
    with service.transaction() as context:
        keys.lock_admin_key(context)
        secret = settings.admin_key.get_secret_value() if settings.admin_key else None
        secret = secret or _saved_key(context, path)
        if secret is None:
            if settings.database_url is not None and keys.has_configured_key(context):
                return None
            secret = keys.new_secret()
            _write_privately(path, secret)
        keys.configure_admin_key(context, secret)
    if len(secret) < SAFE_LENGTH:
        logger.warning("The admin key is short enough to guess", extra={"action": "weak_key"})
    return secret


def key_file(service: Service) -> Path:
    return service.settings.data_dir / KEY_FILE


def _saved_key(context: Context, path: Path) -> str | None:
    """Read the key from its file. Return None if there is none, or it has been revoked since."""
    secret = path.read_text(errors="replace").strip() if path.exists() else ""
    return secret if secret and not keys.is_revoked(context, secret) else None


def _write_privately(path: Path, secret: str) -> None:
    """Write the secret to a file that only its owner can read, whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        draft.write(f"{secret}\n")
    Path(draft.name).replace(path)
