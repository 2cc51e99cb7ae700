"""This module holds the code that the GitHub and Gitea clients share.

Both tools keep issues in repositories, with labels and public comments.
"""

import re
from abc import abstractmethod
from collections.abc import Iterator

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.mapping import ANY_OTHER
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.outgoing.remote import RefusedError
from app.integrations.vendors.helpdesk import Account, Helpdesk
from app.integrations.vendors.words import COMMON_PRIORITIES, priorities, statuses

LABEL_PRIORITIES = {
    prefix + word: priority
    for word, priority in COMMON_PRIORITIES.items()
    for prefix in ("", "priority: ", "priority:", "priority/", "priority-")
} | priorities(critical="p0", urgent="p1", normal=f"p2, {ANY_OTHER}", low="p3")

LABEL_STATUSES = statuses(
    in_progress="label:in progress, label:in-progress, label:status: in progress, label:doing"
)

_REFERENCE = re.compile(r"([\w-]+/(?!\.+#)[\w.-]+)#(\d+)", re.ASCII)


class Forge(Helpdesk):
    """This base class makes the API calls that are the same for GitHub and Gitea."""

    @property
    def feeds(self) -> list[str]:
        return self._access.repositories

    def fetch(self, ticket: Snapshot) -> Document:
        repository, path = locate(ticket)
        return self._document(self._call("GET", path), repository)

    def assign(self, ticket: Snapshot, account: str) -> Document:
        repository, path = locate(ticket)
        # PATCH replaces the assignees; the assignees route would only add one.
        return self._document(self._call("PATCH", path, {"assignees": [account]}), repository)

    def has_internal_notes(self, fetched: Document) -> bool:
        return False

    def notes(self, ticket: Snapshot) -> list[str]:
        _, path = locate(ticket)
        return [comment["body"] for comment in self._every_page(f"{path}/comments")]

    def add_note(self, ticket: Snapshot, text: str) -> None:
        _, path = locate(ticket)
        self._call("POST", f"{path}/comments", {"body": text})

    def own_account(self) -> Account:
        return Account(self._call("GET", "/user")["login"])

    def warnings(self) -> Iterator[str]:
        if self._access.catch_up and not self.feeds:
            yield "No repositories are listed, so nothing is caught up."

    @abstractmethod
    def _document(self, issue: Document, repository: str) -> Document:
        """Wrap a fetched issue so that it looks like a webhook's body."""


def locate(ticket: Snapshot) -> tuple[str, str]:
    """Return a ticket's repository, and the path of its issue in the API."""
    match = _REFERENCE.fullmatch(ticket.reference or "")
    if match is None:
        raise RefusedError(f"{ticket.reference!r} is not of the form owner/repository#number.")
    return match[1], f"/repos/{match[1]}/issues/{match[2]}"
