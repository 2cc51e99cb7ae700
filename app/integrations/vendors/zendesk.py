"""Zendesk: webhooks in, and its Support API with OAuth's client-credentials grant."""

from datetime import UTC, datetime, timedelta
from typing import Any

import httpx

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.mapping import Mapping, Paths
from app.integrations.incoming.signatures import Hmac
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.values import instant
from app.integrations.outgoing.remote import RefusedError
from app.integrations.vendors.cursors import (
    Cursor,
)
from app.integrations.vendors.helpdesk import (
    MOST_PAGES,
    PAGE_SIZE,
    Account,
    Changes,
    Helpdesk,
    number,
)
from app.integrations.vendors.vendor import Vendor, page_at
from app.integrations.vendors.words import (
    COMMON_STATUSES,
    priorities,
    statuses,
)

_SIDELOADS = "users,organizations,metric_sets"
_TOKEN_SECONDS = 3600
_EXPORT_DELAY = timedelta(seconds=61)
"""An export may not start in the last minute."""

_tokens: dict[tuple[str | None, ...], str] = {}
"""Access tokens outlive a job, so each process keeps them until Zendesk refuses them."""


_MAPPING = Mapping(
    signature=Hmac(
        header="X-Zendesk-Webhook-Signature",
        encoding="base64",
        timestamp_header="X-Zendesk-Webhook-Signature-Timestamp",
    ),
    delivery_header="X-Zendesk-Webhook-Invocation-Id",
    paths=Paths(
        when="starts_with(type || 'zen:event-type:ticket.', 'zen:event-type:ticket.')",
        id="detail.id",
        title="detail.subject || detail.description",
        description="detail.description",
        priority="detail.priority",
        status="[type == 'zen:event-type:ticket.marked_as_spam' && 'spam',"
        " type == 'zen:event-type:ticket.merged' && 'merged',"
        " contains(to_array(detail.tags), 'closed_by_merge') && 'merged',"
        " type == 'zen:event-type:ticket.soft_deleted' && 'deleted',"
        " detail.status == 'deleted' && 'deleted',"
        " detail.custom_status || detail.custom_status_id, detail.status]",
        labels="detail.tags || `[]`",
        email="detail.requester_email",
        organization="[detail.organization_id, detail.organization_name]",
        assignee="[detail.assignee_id, detail.assignee_email]",
        created_at="detail.created_at",
        # The comment that comes with a ticket's creation is its description.
        responded_at="event.comment.is_public && event.comment.author.is_staff"
        " && detail.updated_at != detail.created_at && detail.updated_at"
        " || detail.first_reply_at",
        updated_at="detail.updated_at",
        is_first="type == 'zen:event-type:ticket.created'",
    ),
    priorities=priorities(low="low", normal="normal", urgent="high", critical="urgent"),
    statuses=COMMON_STATUSES
    | statuses(open="new, open", paused="pending, hold", done="solved, closed", deleted="deleted"),
)


class Zendesk(Helpdesk):
    """A client of Zendesk's API."""

    credentials = ("oauth_client_id", "oauth_client_secret")

    def fetch(self, ticket: Snapshot) -> Document:
        answer = self._call("GET", _path(ticket), include=_SIDELOADS)
        return _as_webhook(answer["ticket"], answer)

    def assign(self, ticket: Snapshot, account: str) -> Document:
        change: Document = {"assignee_id": number(account, "user")}
        if ticket.updated_at:
            # Zendesk answers 409 if somebody has changed the ticket since we read it.
            stamp = f"{ticket.updated_at:%Y-%m-%dT%H:%M:%SZ}"
            change |= {"safe_update": True, "updated_stamp": stamp}
        answer = self._call("PUT", _path(ticket), {"ticket": change})
        return _as_webhook(answer["ticket"], answer)

    def notes(self, ticket: Snapshot) -> list[str]:
        newest_first: dict[str, str | int] = {"sort": "-created_at", "page[size]": PAGE_SIZE}
        comments = self._call("GET", f"{_path(ticket)}/comments", **newest_first)["comments"]
        return [comment["body"] for comment in reversed(comments) if not comment["public"]]

    def add_note(self, ticket: Snapshot, text: str) -> None:
        self._call("PUT", _path(ticket), {"ticket": {"comment": {"body": text, "public": False}}})

    def own_account(self) -> Account:
        return _account(self._call("GET", "/api/v2/users/me")["user"])

    def accounts(self) -> list[Account]:
        users = []
        for role in ("agent", "admin"):
            for page in range(1, MOST_PAGES + 1):
                answer = self._call("GET", "/api/v2/users", role=role, page=page)
                users += answer["users"]
                if not answer.get("next_page"):
                    break
        return [_account(user) for user in users]

    def find_account(self, email: str, ticket: Snapshot) -> str | None:
        users = self._call("GET", "/api/v2/users/search", query=f"email:{email}")["users"]
        matches = (user for user in users if (user["email"] or "").casefold() == email.casefold())
        return next((str(user["id"]) for user in matches), None)

    def changes(self, feed: str, cursor: Cursor) -> Changes:
        answer = self._call(
            "GET",
            "/api/v2/incremental/tickets/cursor",
            include=_SIDELOADS,
            per_page=PAGE_SIZE,
            **_position(cursor),
        )
        after = answer["after_cursor"]
        documents = [_as_webhook(ticket, answer) for ticket in answer["tickets"]]
        return Changes(
            documents, {"after": after} if after else cursor, not answer["end_of_stream"]
        )

    def _call(self, method: str, path: str, body: object = None, **query: str | int) -> Any:
        """Call the API, and once more with a new token if the last one has expired."""
        try:
            return super()._call(method, path, body, **query)
        except RefusedError as error:
            if error.status != httpx.codes.UNAUTHORIZED or not _tokens.pop(self._client, None):
                raise
        return super()._call(method, path, body, **query)

    @property
    def _client(self) -> tuple[str | None, ...]:
        return self._access.url, self._access.oauth_client_id, self._access.oauth_client_secret

    def _authorization(self) -> str:
        token = _tokens.get(self._client) or _tokens.setdefault(self._client, self._new_token())
        return f"Bearer {token}"

    def _new_token(self) -> str:
        grant = {
            "grant_type": "client_credentials",
            "client_id": self._access.oauth_client_id,
            "client_secret": self._access.oauth_client_secret,
            "scope": "read tickets:write",
            "expires_in": _TOKEN_SECONDS,
        }
        request = httpx.Request("POST", self._url("/oauth/tokens"), json=grant)
        return str(self._send(request).json()["access_token"])


def _path(ticket: Snapshot) -> str:
    return f"/api/v2/tickets/{number(ticket.id, 'ticket')}"


def _account(user: Document) -> Account:
    return Account(str(user["id"]), user.get("name"), user.get("email"))


def _position(cursor: Cursor) -> dict[str, str | int]:
    if "after" in cursor:
        return {"cursor": cursor["after"]}
    start = min(instant(cursor["since"]), datetime.now(UTC) - _EXPORT_DELAY)
    return {"start_time": int(start.timestamp())}


def _as_webhook(ticket: Document, answer: Document) -> Document:
    """Reshape a fetched ticket as an event, with the names that Zendesk's events leave out."""
    emails = {user["id"]: user.get("email") for user in answer.get("users", [])}
    names = {each["id"]: each["name"] for each in answer.get("organizations", [])}
    named = {
        "requester_email": emails.get(ticket.get("requester_id")),
        "assignee_email": emails.get(ticket.get("assignee_id")),
        "organization_name": names.get(ticket.get("organization_id")),
    }
    return {"detail": ticket | named | {"first_reply_at": _first_reply_at(ticket)}}


def _first_reply_at(ticket: Document) -> str | None:
    minutes = ((ticket.get("metric_set") or {}).get("reply_time_in_minutes") or {}).get("calendar")
    if minutes is None:
        return None
    return (instant(ticket["created_at"]) + timedelta(minutes=minutes)).isoformat()


VENDOR = Vendor(_MAPPING, Zendesk, ticket_page=page_at("{site}/agent/tickets/{id}"))
