"""Zammad: webhooks in, and its REST API with an agent's access token."""

from datetime import timedelta
from typing import Any

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.mapping import Mapping, Paths
from app.integrations.incoming.signatures import Hmac
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.values import instant
from app.integrations.vendors.cursors import (
    Cursor,
    newest_first_cursor,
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

_MAPPING = Mapping(
    signature=Hmac(header="X-Hub-Signature", algorithm="sha1", prefix="sha1="),
    delivery_header="X-Zammad-Delivery",
    # A later delivery carries the latest article, which may be our own note.
    follow_description=False,
    paths=Paths(
        id="ticket.id",
        reference="ticket.number",
        title="ticket.title",
        description="article.body",
        is_html="article.content_type == 'text/html'",
        priority="ticket.priority.name || ticket.priority",
        status="ticket.state.name || ticket.state",
        labels="ticket.tags",
        email="ticket.customer.email",
        organization="ticket.organization.name",
        # User 1 stands for nobody.
        assignee="ticket.owner_id != `1` && [ticket.owner_id, ticket.owner.email]",
        created_at="ticket.created_at",
        responded_at="ticket.first_response_at",
        updated_at="ticket.updated_at",
    ),
    priorities=priorities(low="1 low", normal="2 normal", urgent="3 high"),
    statuses=COMMON_STATUSES
    | statuses(
        open="new, open",
        paused="pending reminder, pending close",
        done="closed",
        deleted="removed",
    ),
)


class Zammad(Helpdesk):
    """A client of Zammad's API."""

    def fetch(self, ticket: Snapshot) -> Document:
        return _as_webhook(self._call("GET", _path(ticket), expand="true"))

    def assign(self, ticket: Snapshot, account: str) -> Document:
        change = {"owner_id": number(account, "user")}
        return _as_webhook(self._call("PUT", _path(ticket), change, expand="true"))

    def notes(self, ticket: Snapshot) -> list[str]:
        articles = self._articles(number(ticket.id, "ticket"))
        return [article["body"] for article in articles if article["internal"]]

    def add_note(self, ticket: Snapshot, text: str) -> None:
        article = {
            "ticket_id": number(ticket.id, "ticket"),
            "body": text,
            "content_type": "text/plain",
            "type": "note",
            "internal": True,
        }
        self._call("POST", "/api/v1/ticket_articles", article)

    def own_account(self) -> Account:
        return _account(self._call("GET", "/api/v1/users/me"))

    def accounts(self) -> list[Account]:
        """Read the agents until a page brings no new one, as Zammad gives no count or link."""
        search: dict[str, str | int] = {"query": "*", "permissions": "ticket.agent"}
        agents: dict[int, Document] = {}
        for page in range(1, MOST_PAGES + 1):
            found = self._call(
                "GET", "/api/v1/users/search", page=page, per_page=PAGE_SIZE, **search
            )
            if all(agent["id"] in agents for agent in found):
                break
            agents |= {agent["id"]: agent for agent in found}
        return [_account(agent) for agent in agents.values() if agent.get("active", True)]

    def find_account(self, email: str, ticket: Snapshot) -> str | None:
        users = self._call("GET", "/api/v1/users/search", query=email)
        matches = (user for user in users if (user["email"] or "").casefold() == email.casefold())
        return next((str(user["id"]) for user in matches), None)

    def changes(self, feed: str, cursor: Cursor) -> Changes:
        since = instant(cursor["since"])
        # The search is by whole days, in a time zone that we do not know.
        found = self._call(
            "GET",
            "/api/v1/tickets/search",
            query=f"updated_at:>={since - timedelta(days=1):%Y-%m-%d}",
            sort_by="updated_at",
            order_by="desc",
            expand="true",
            page=cursor.get("page", 1),
            per_page=PAGE_SIZE,
        )
        tickets = [ticket for ticket in found if instant(ticket["updated_at"]) >= since]
        stamps = [ticket["updated_at"] for ticket in tickets]
        # Zammad gives no count or link. The list ends at an empty page, or at an older ticket.
        has_more = bool(found) and tickets == found
        documents = [self._with_first_article(ticket) for ticket in tickets]
        return Changes(documents, newest_first_cursor(cursor, stamps, has_more=has_more), has_more)

    def _with_first_article(self, ticket: Document) -> Document:
        return _as_webhook(ticket) | {"article": next(iter(self._articles(ticket["id"])), None)}

    def _articles(self, ticket_id: int) -> list[Any]:
        articles = self._call("GET", f"/api/v1/ticket_articles/by_ticket/{ticket_id:d}")
        return sorted(articles, key=lambda article: article["id"])

    def _authorization(self) -> str:
        return f"Token token={self._access.token}"


def _path(ticket: Snapshot) -> str:
    return f"/api/v1/tickets/{number(ticket.id, 'ticket')}"


def _account(user: Document) -> Account:
    name = " ".join(filter(None, (user.get("firstname"), user.get("lastname"))))
    return Account(str(user["id"]), name or None, user.get("email") or None)


def _as_webhook(ticket: Document) -> Document:
    """Reshape a fetched ticket as a webhook. It names people by login, by default their e-mail."""
    relations = {
        "priority": {"name": ticket["priority"]},
        "organization": {"name": ticket.get("organization")},
        "customer": {"email": ticket.get("customer")},
        "owner": {"email": ticket.get("owner")},
    }
    return {"ticket": ticket | relations}


VENDOR = Vendor(_MAPPING, Zammad, ticket_page=page_at("{site}/#ticket/zoom/{id}"))
