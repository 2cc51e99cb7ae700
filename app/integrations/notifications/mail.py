"""A notice as an e-mail, sent over SMTP under the rules on outgoing addresses."""

import smtplib
import socket
import ssl
from contextlib import closing, suppress
from datetime import datetime
from email.message import EmailMessage
from email.utils import format_datetime, make_msgid, parseaddr
from urllib.parse import SplitResult, unquote, urlsplit

from app.integrations.notifications.notice import Notice, one_line
from app.integrations.outgoing.addresses import ForbiddenAddressError, resolve
from app.integrations.outgoing.remote import (
    TIMEOUT_SECONDS,
    RefusedError,
    RemoteError,
    UnavailableError,
    trusted_authorities,
)
from app.settings import Settings

NOT_SET_UP = "E-mail is not set up: it needs DISPATCH_SMTP_URL and DISPATCH_MAIL_FROM."

_PORTS = {"smtp": 587, "smtps": 465}
_LONGEST_SUBJECT = 150
_LONGEST_REPLY = 300


class _CheckedSmtp(smtplib.SMTP):
    """Connects to an address that was checked, and verifies the certificate against the name."""

    def __init__(self, url: SplitResult, sender_domain: str, *, allow_private: bool) -> None:
        self._allow_private, self._is_tls = allow_private, url.scheme == "smtps"
        port = url.port or _PORTS[url.scheme]
        super().__init__(url.hostname or "", port, sender_domain, TIMEOUT_SECONDS)

    def _get_socket(self, host: str, port: int, timeout: float) -> socket.socket:
        *others, last = resolve(host, allow_private=self._allow_private)
        for address in others:
            with suppress(OSError):
                return self._secured(socket.create_connection((str(address), port), timeout), host)
        return self._secured(socket.create_connection((str(last), port), timeout), host)

    def _secured(self, plain: socket.socket, host: str) -> socket.socket:
        if not self._is_tls:
            return plain
        return trusted_authorities().wrap_socket(plain, server_hostname=host)


def send(settings: Settings, to: str, notice: Notice, now: datetime) -> None:
    """Raises a RemoteError unless the server has taken the message."""
    if settings.smtp_url is None or settings.mail_from is None:
        raise RefusedError(NOT_SET_UP)
    url = urlsplit(settings.smtp_url.get_secret_value())
    domain = parseaddr(settings.mail_from)[1].rpartition("@")[2]
    message = _compose(notice)
    message["From"], message["To"] = settings.mail_from, to
    message["Date"], message["Message-ID"] = format_datetime(now), make_msgid(domain=domain)
    allow_private = settings.allow_private_addresses
    try:
        with closing(_CheckedSmtp(url, domain, allow_private=allow_private)) as smtp:
            _sign_in(smtp, url, allow_plain=allow_private)
            smtp.send_message(message)
            with suppress(OSError):  # It has the message. A retry would send it twice.
                smtp.quit()
    except ForbiddenAddressError as error:
        raise RefusedError(str(error)) from None
    except (OSError, UnicodeError) as error:
        raise _failure(error, url.hostname) from None


def _compose(notice: Notice) -> EmailMessage:
    message = EmailMessage()
    # Python would decode `=?utf-8?q?=0A?=` in a title to a line break.
    message["Subject"] = one_line(notice.subject, _LONGEST_SUBJECT).replace("=?", "= ?")
    message["Auto-Submitted"] = "auto-generated"
    parts = [
        "\n".join([f"{section.heading}:", *(f"- {line}" for line in section.lines)])
        for section in notice.shortened()
    ]
    message.set_content("\n\n".join(filter(None, [*parts, notice.link])), cte="quoted-printable")
    return message


def _sign_in(smtp: smtplib.SMTP, url: SplitResult, *, allow_plain: bool) -> None:
    """A password is never sent in the clear, and a message only where `http` is allowed too."""
    smtp.ehlo_or_helo_if_needed()
    if url.scheme == "smtp" and smtp.has_extn("starttls"):
        smtp.starttls(context=trusted_authorities())
    elif url.scheme == "smtp" and (url.username or not allow_plain):
        raise RefusedError(f"{url.hostname} does not offer STARTTLS. Try smtps:// in its URL.")
    if url.username:
        smtp.login(unquote(url.username), unquote(url.password or ""))


def _failure(error: Exception, host: str | None) -> RemoteError:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        error = smtplib.SMTPResponseException(*next(iter(error.recipients.values())))
    if isinstance(error, smtplib.SMTPResponseException):
        code, reply = error.smtp_code, error.smtp_error
        failure = (RefusedError if code >= 500 else UnavailableError)(f"{host} answered {code}.")
        words = reply if isinstance(reply, str) else reply.decode(errors="replace")
        failure.explain(one_line(words, _LONGEST_REPLY))
        return failure
    if isinstance(error, ssl.SSLCertVerificationError):
        return RefusedError(f"The certificate of {host} is not trusted: {error.verify_message}")
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return RefusedError(f"{host} cannot take it: {error}")
    return UnavailableError(f"{host} did not answer ({type(error).__name__}).")
