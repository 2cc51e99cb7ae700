"""Checks that a delivery comes from the tool that holds the connection's secret.

The scheme is the connection's, never the sender's choice: Zammad and Jira use one header name for
different hashes, and GitHub and Typeform one prefix for different encodings.
"""

import base64
import hmac
import secrets
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

HeaderName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,100}$")]
Headers = Mapping[str, str]
"""A request's headers, by lower-case name."""


class _Scheme(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Hmac(_Scheme):
    """The sender signs the body with an HMAC, or else a timestamp header followed by the body."""

    scheme: Literal["hmac"] = "hmac"
    header: HeaderName
    algorithm: Literal["sha1", "sha256", "sha512"] = "sha256"
    encoding: Literal["hex", "base64"] = "hex"
    prefix: str = Field("", pattern=r"^[ -~]{0,20}$")
    timestamp_header: HeaderName | None = None

    def accepts(self, secret: str, headers: Headers, body: bytes) -> bool:
        signed = body
        if self.timestamp_header:
            signed = headers.get(self.timestamp_header.lower(), "").encode() + body
        digest = hmac.digest(secret.encode(), signed, self.algorithm)
        expected = digest.hex() if self.encoding == "hex" else base64.b64encode(digest).decode()
        return _same(self.prefix + expected, headers.get(self.header.lower(), ""))


class SharedSecret(_Scheme):
    """A tool that cannot sign sends the secret itself, in a header or as HTTP credentials."""

    scheme: Literal["shared_secret"] = "shared_secret"
    header: HeaderName = "X-Dispatch-Secret"

    def accepts(self, secret: str, headers: Headers, body: bytes) -> bool:
        offered = [headers.get(self.header.lower(), ""), *_credentials(headers)]
        return any(_same(secret, candidate) for candidate in offered)


class StandardWebhooks(_Scheme):
    """The sender signs as the Standard Webhooks specification prescribes."""

    scheme: Literal["standard_webhooks"] = "standard_webhooks"

    def accepts(self, secret: str, headers: Headers, body: bytes) -> bool:
        try:
            Webhook(secret).verify(body, dict(headers), json_parse=False)
        except WebhookVerificationError:
            return False
        return True


Signature = Annotated[Hmac | SharedSecret | StandardWebhooks, Field(discriminator="scheme")]


def new_secret(signature: Signature) -> str:
    if isinstance(signature, StandardWebhooks):
        return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    return secrets.token_hex(24)


def can_use(signature: Signature, secret: str) -> bool:
    """Return whether a secret suits the scheme.

    Standard Webhooks needs base64; the others take any text.
    """
    if not isinstance(signature, StandardWebhooks):
        return True
    try:
        return bool(base64.b64decode(secret.removeprefix("whsec_") + "=="))
    except ValueError:
        return False


def _same(expected: str, offered: str) -> bool:
    return hmac.compare_digest(expected.encode(), offered.encode())


def _credentials(headers: Headers) -> list[str]:
    """Return a bearer token, or both halves of Basic credentials, since Freshdesk sends
    a key as the user.
    """
    kind, _, value = headers.get("authorization", "").partition(" ")
    if kind.lower() == "bearer":
        return [value]
    if kind.lower() != "basic":
        return []
    try:
        return base64.b64decode(value).decode().split(":", 1)
    except ValueError:
        return []
