"""Freshdesk: webhooks from automation rules in, and its API with an agent's key."""

from contextlib import suppress
from functools import cached_property
from html import escape
from typing import Any

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.mapping import Mapping, Paths
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.values import instant
from app.integrations.outgoing.remote import RefusedError
from app.integrations.vendors.cursors import (
    OVERLAP,
    Cursor,
    first_cursor,
)
from app.integrations.vendors.helpdesk import (
    PAGE_SIZE,
    Account,
    Changes,
    Helpdesk,
    basic_authorization,
    has_next_page,
    number,
)
from app.integrations.vendors.vendor import Vendor, page_at
from app.integrations.vendors.words import (
    COMMON_STATUSES,
    priorities,
    statuses,
)

_API = "/api/v2"
_TICKETS = "tickets"
_INCLUDES = "requester,company,description,stats"
"""Asking for each company by itself would use up a small plan's calls within one page."""
_STANDARD_STATUSES = (2, 3, 4, 5)


def _freshdesk_path(*names: str) -> str:
    """Build a path to the first of these fields, with or without Freshdesk's wrapping object."""
    return f"(freshdesk_webhook || @) | {' || '.join(names)}"


_MAPPING = Mapping(
    paths=Paths(
        id=_freshdesk_path("ticket_id"),
        title=_freshdesk_path("ticket_subject"),
        description=_freshdesk_path("ticket_description"),
        is_html="`true`",
        priority=_freshdesk_path("ticket_priority"),
        status=_freshdesk_path(
            "[contains([`true`, 'true'], ticket_spam || spam) && 'spam',"
            " contains([`true`, 'true'], ticket_deleted || deleted) && 'deleted', ticket_status]"
        ),
        labels=_freshdesk_path("ticket_tags"),
        email=_freshdesk_path("requester_email", "ticket_requester_email", "ticket_contact_email"),
        organization=_freshdesk_path("ticket_company_name"),
        assignee=_freshdesk_path("[ticket_agent_id, ticket_agent_email]"),
        assignee_name=_freshdesk_path("ticket_agent_name"),
        # Only a ticket that was fetched has these three.
        created_at="fetched.created_at",
        responded_at="fetched.stats.first_responded_at",
        updated_at="fetched.updated_at",
        is_reply=_freshdesk_path("is_reply"),
    ),
    priorities=priorities(low="low, 1", normal="medium, 2", urgent="high, 3", critical="urgent, 4"),
    statuses=COMMON_STATUSES
    | statuses(
        open="open, 2",
        paused="pending, 3, waiting on customer, waiting on third party",
        done="resolved, 4, closed, 5",
        deleted="deleted",
    ),
)


class Freshdesk(Helpdesk):
    """A client of Freshdesk's API."""

    pages_a_job = 3
    """The smallest plan allows 20 lists a minute, for all of a studio's tools together."""

    @property
    def feeds(self) -> list[str]:
        """Return the names of the lists that a catch-up reads: tickets, deleted and spam.

        Deleted tickets and spam have lists of their own, as the plain one leaves them out.
        """
        return [_TICKETS, "deleted", "spam"]

    def fetch(self, ticket: Snapshot) -> Document:
        return self._as_webhook(self._call("GET", _path(ticket), include="requester,company,stats"))

    def assign(self, ticket: Snapshot, account: str) -> Document:
        change = {"responder_id": number(account, "agent")}
        return self._as_webhook(self._call("PUT", _path(ticket), change))

    def notes(self, ticket: Snapshot) -> list[str]:
        everything = self._every_page(f"{_path(ticket)}/conversations")
        in_order = sorted(everything, key=lambda conversation: conversation["id"])
        return [conversation["body_text"] for conversation in in_order if conversation["private"]]

    def add_note(self, ticket: Snapshot, text: str) -> None:
        note = {"body": escape(text).replace("\n", "<br>"), "private": True}
        self._call("POST", f"{_path(ticket)}/notes", note)

    def own_account(self) -> Account:
        return _account(self._call("GET", f"{_API}/agents/me"))

    def accounts(self) -> list[Account]:
        return [_account(agent) for agent in self._every_page(f"{_API}/agents")]

    def find_account(self, email: str, ticket: Snapshot) -> str | None:
        agents = self._call("GET", f"{_API}/agents", email=email)
        return next((str(agent["id"]) for agent in agents), None)

    def changes(self, feed: str, cursor: Cursor) -> Changes:
        """Read a page, starting at the last one's newest change, as page numbers end at 300."""
        since, after = instant(cursor["since"]), instant(cursor.get("after") or cursor["since"])
        page = cursor.get("page", 1)
        # An include costs two calls of the allowance, and a ticket that is gone needs none.
        kind = {"include": _INCLUDES} if feed == _TICKETS else {"filter": feed}
        answer = self._request(
            "GET",
            f"{_API}/tickets",
            updated_since=f"{after:%Y-%m-%dT%H:%M:%SZ}",
            order_by="updated_at",
            order_type="asc",
            page=page,
            per_page=PAGE_SIZE,
            **kind,
        )
        tickets = answer.json()
        flag = {} if feed == _TICKETS else {feed: True}
        documents = [self._as_webhook(ticket | flag) for ticket in tickets]
        newest = max([after, *(instant(ticket["updated_at"]) for ticket in tickets)])
        if not has_next_page(answer):
            return Changes(documents, first_cursor(max(since, newest - OVERLAP)), has_more=False)
        # If the whole page changed in one second, only the page number can lead past it.
        next_page = page + 1 if newest == after else 1
        onward = {"after": newest.isoformat(), "page": next_page}
        return Changes(documents, cursor | onward, has_more=True)

    def _as_webhook(self, ticket: Document) -> Document:
        """Reshape a fetched ticket as a webhook, which has names where the API has numbers."""
        status = ticket["status"]
        custom_status = agent = None
        if status not in _STANDARD_STATUSES:
            custom_status = self._statuses.get(str(status))
        if ticket.get("responder_id"):
            agent = self._agents.get(str(ticket["responder_id"]))
        return {
            "ticket_id": ticket["id"],
            "ticket_subject": ticket["subject"],
            "ticket_description": ticket.get("description"),
            "ticket_priority": ticket["priority"],
            "ticket_status": [custom_status, status],
            "ticket_spam": ticket.get("spam"),
            "ticket_deleted": ticket.get("deleted"),
            "ticket_tags": ticket.get("tags"),
            "ticket_company_name": (ticket.get("company") or {}).get("name"),
            "ticket_agent_id": ticket.get("responder_id"),
            "ticket_agent_email": agent and agent.email,
            "ticket_agent_name": agent and agent.name,
            "requester_email": (ticket.get("requester") or {}).get("email"),
            "fetched": ticket,
        }

    @cached_property
    def _agents(self) -> dict[str, Account]:
        with suppress(RefusedError):  # Not every agent's key may list the others.
            return {account.id: account for account in self.accounts()}
        return {}

    @cached_property
    def _statuses(self) -> dict[str, Any]:
        """The names of each status, for agents and for customers, by its number."""
        with suppress(RefusedError):
            for field in self._call("GET", f"{_API}/ticket_fields"):
                if field["name"] == "status":
                    return dict(field["choices"])
        return {}

    def _authorization(self) -> str:
        return basic_authorization(self._access.token, "X")


def _path(ticket: Snapshot) -> str:
    return f"{_API}/tickets/{number(ticket.id, 'ticket')}"


def _account(agent: Document) -> Account:
    return Account(str(agent["id"]), agent["contact"].get("name"), agent["contact"].get("email"))


VENDOR = Vendor(_MAPPING, Freshdesk, ticket_page=page_at("{site}/a/tickets/{id}"))
