"""The operator's settings, read from the environment. The studio's own are in /v1/studio."""

import re
import ssl
from email.utils import parseaddr
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

EMAIL_ADDRESS = r"(?!.*=\?)[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]{1,64}@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*"


class Settings(BaseSettings):
    """The settings of one installation.

    Each is read from `DISPATCH_` and its name, unless it names another variable.
    """

    model_config = SettingsConfigDict(
        env_prefix="DISPATCH_", env_ignore_empty=True, hide_input_in_errors=True
    )

    database_url: SecretStr | None = Field(None, validation_alias="DATABASE_URL")
    data_dir: Path = Path(".data/studio")
    admin_key: SecretStr | None = None
    public_url: str | None = None
    """Where helpdesks and browsers reach the service, if that is through a proxy."""
    allow_private_addresses: bool = False
    """Whether outgoing requests may go to loopback and private networks."""
    smtp_url: SecretStr | None = None
    """The mail server: `smtp://USER:PASSWORD@HOST:587`, or `smtps://` for TLS from the start."""
    mail_from: str | None = None
    """The sender of e-mails, such as `Studio Dispatch <dispatch@studio.example>`."""
    smtp_certificate: Path | None = None
    """The mail server's own certificate, which is then trusted for mail, and nothing else is."""
    ssl_cert_file: Path | None = Field(None, validation_alias="SSL_CERT_FILE")
    """httpx reads this variable by itself. It is here to be checked at the start."""
    feed_user_agent: str | None = Field(None, pattern=r"^[ -~]{1,300}$")
    """The User-Agent with which calendars are fetched, for servers that refuse ours."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"
    """`auto` is text on a terminal, and JSON elsewhere."""
    worker_timeout_seconds: float = Field(15, ge=1, le=3_600)
    """A worker that is silent for so long is taken for dead, and its jobs are run again."""

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, word: str) -> str:
        return word.lower()

    @field_validator("public_url")
    @classmethod
    def _is_a_web_address(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[^\s/?#]+[^\s?#]*", url):
            raise ValueError("must be an address such as https://dispatch.example")
        return url

    @field_validator("smtp_url")
    @classmethod
    def _names_a_mail_server(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not _is_smtp_url(url.get_secret_value()):
            raise ValueError(
                "must be smtp://USER:PASSWORD@HOST:PORT or smtps://..., with any @ / ? # or %"
                " in the user and password percent-encoded"
            )
        return url

    @field_validator("mail_from")
    @classmethod
    def _is_one_mailbox(cls, sender: str | None, info: ValidationInfo) -> str | None:
        if sender is None and info.data.get("smtp_url"):
            raise ValueError("is needed with DISPATCH_SMTP_URL")
        if sender and not (
            sender.isprintable() and re.fullmatch(EMAIL_ADDRESS, parseaddr(sender)[1])
        ):
            raise ValueError("must be an e-mail address such as dispatch@studio.example")
        return sender

    @field_validator("smtp_certificate", "ssl_cert_file")
    @classmethod
    def _holds_certificates(cls, path: Path | None) -> Path | None:
        if path is None:
            return None
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
        except ssl.SSLError:
            raise ValueError(f"names {path}, which holds no certificate in PEM format") from None
        except OSError as error:
            raise ValueError(f"names {path}, which cannot be read: {error.strerror}") from None
        return path

    @field_validator("admin_key")
    @classmethod
    def _fits_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key is None:
            return None
        secret = key.get_secret_value().strip()
        if not (secret and secret.isascii() and secret.isprintable()):
            raise ValueError("must be printable ASCII, because it is sent in an HTTP header")
        return SecretStr(secret)


def _is_smtp_url(text: str) -> bool:
    try:
        url = urlsplit(text)
        has_server = bool(url.hostname) and url.port != 0
    except ValueError:  # Its message could quote a password that was taken for the port.
        return False
    has_more = url.path.strip("/") or url.query or url.fragment
    return url.scheme in ("smtp", "smtps") and has_server and not has_more
