"""Sending a notice by SMTP, under the same deadline and address rules as other outgoing calls."""

import io
import smtplib
import socket
import ssl
from contextlib import closing, suppress
from datetime import datetime
from email.message import EmailMessage
from email.utils import format_datetime, make_msgid, parseaddr
from functools import partial
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

from app.integrations.notifications.notice import Notice, one_line
from app.integrations.outgoing import remote
from app.integrations.outgoing.addresses import Address, ForbiddenAddressError, resolve
from app.integrations.outgoing.deadline import Deadline
from app.integrations.outgoing.remote import (
    RefusedError,
    RemoteError,
    UnavailableError,
    too_slow,
    trusted_authorities,
)
from app.settings import Settings

NOT_SET_UP = "E-mail is not set up: it needs DISPATCH_SMTP_URL and DISPATCH_MAIL_FROM."

_PORTS = {"smtp": 587, "smtps": 465}
_LONGEST_SUBJECT = 150
_LONGEST_REPLY = 300
_MOST_REPLY_BYTES = 100_000


class _ReplyTooLongError(Exception):
    """The mail server's reply is longer than is allowed.

    This is no `OSError`, which smtplib would report as a lost connection.
    """


class _LimitedReplies(io.RawIOBase):
    """Reads a mail server's replies up to a limit. smtplib would gather lines without end."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._received = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._connection.recv_into(buffer)
        self._received += count
        if self._received > _MOST_REPLY_BYTES:
            raise _ReplyTooLongError
        return count


class _CheckedSmtp(smtplib.SMTP):
    """Connects to an address that was checked, and verifies the certificate against the name."""

    def __init__(
        self, settings: Settings, url: SplitResult, sender_domain: str, deadline: Deadline
    ) -> None:
        self._settings, self._url, self._deadline = settings, url, deadline
        super().__init__(local_hostname=sender_domain)
        self._host = url.hostname or ""

    def open(self) -> None:
        code, greeting = self.connect(self._host, self._url.port or _PORTS[self._url.scheme])
        if code != 220:
            raise smtplib.SMTPConnectError(code, greeting)

    def sign_in(self) -> None:
        """Turn on TLS and log in. A password is never sent in the clear.

        A message goes in the clear only where `http` is allowed too.
        """
        url = self._url
        self.ehlo_or_helo_if_needed()
        if url.scheme == "smtp":
            if self.has_extn("starttls"):
                self.starttls(context=self._trust())
            elif url.username or not self._settings.allow_private_addresses:
                advice = "Try smtps:// in its URL."
                raise RefusedError(f"{url.hostname} does not offer STARTTLS. {advice}")
        if url.username:
            self.login(unquote(url.username), unquote(url.password or ""))

    def getreply(self) -> tuple[int, bytes]:
        if self.file is None and self.sock is not None:
            self.file = io.BufferedReader(_LimitedReplies(self.sock))
        return super().getreply()

    def _get_socket(self, host: str, port: int, timeout: object) -> socket.socket:
        look_up = partial(resolve, host, allow_private=self._settings.allow_private_addresses)
        *others, last = self._deadline.wait_for(look_up)
        for address in others:
            with suppress(OSError):
                return self._socket_to(address, port, self._deadline.seconds_left() / 3)
        return self._socket_to(last, port, self._deadline.seconds_left())

    def _socket_to(self, address: Address, port: int, seconds_to_connect: float) -> socket.socket:
        plain = socket.create_connection((str(address), port), seconds_to_connect)
        plain.settimeout(remote.TIMEOUT_SECONDS)
        self._deadline.watch(plain)
        if self._url.scheme == "smtp":
            return plain
        return self._trust().wrap_socket(plain, server_hostname=self._host)

    def _trust(self) -> ssl.SSLContext:
        """Trust the usual authorities, or else only the certificate that the operator named."""
        if self._settings.smtp_certificate is None:
            return trusted_authorities()
        pinned = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        pinned.load_verify_locations(self._settings.smtp_certificate)
        pinned.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        # A stock certificate names the machine, which is seldom the name that reaches it.
        pinned.check_hostname = False
        return pinned


def send(settings: Settings, to: str, notice: Notice, now: datetime) -> None:
    """Send the notice, and raise a `RemoteError` unless the server has taken it."""
    if settings.smtp_url is None or settings.mail_from is None:
        raise RefusedError(NOT_SET_UP)
    url = urlsplit(settings.smtp_url.get_secret_value())
    domain = parseaddr(settings.mail_from)[1].rpartition("@")[2]
    message = _compose(notice)
    message["From"], message["To"] = settings.mail_from, to
    message["Date"], message["Message-ID"] = format_datetime(now), make_msgid(domain=domain)
    deadline = Deadline()
    try:
        with (
            closing(deadline),
            deadline.within(remote.TIMEOUT_SECONDS),
            closing(_CheckedSmtp(settings, url, domain, deadline)) as smtp,
        ):
            smtp.open()
            smtp.sign_in()
            smtp.send_message(message)
            # The server has the message now, and a retry would send it twice.
            with suppress(OSError, _ReplyTooLongError):
                smtp.quit()
    except ForbiddenAddressError as error:
        raise RefusedError(str(error)) from None
    except _ReplyTooLongError:
        raise UnavailableError(f"The answer of {url.hostname} is too long.") from None
    except (OSError, UnicodeError) as error:
        if deadline.has_passed:
            raise too_slow(url.hostname) from None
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
        return RefusedError(
            f"The certificate of {host} is not trusted: {error.verify_message}."
            " If it is your own server, name its certificate in DISPATCH_SMTP_CERTIFICATE."
        )
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return RefusedError(f"{host} cannot take it: {error}")
    return UnavailableError(f"{host} did not answer ({type(error).__name__}).")
