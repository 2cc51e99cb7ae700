"""GitHub's REST API for issues, with a personal access token."""

import re

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.mapping import ANY_OTHER, Mapping, Paths
from app.integrations.incoming.signatures import Hmac
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.values import instant
from app.integrations.outgoing.remote import RefusedError
from app.integrations.vendors.helpdesk import (
    PAGE_SIZE,
    Account,
    Changes,
    Cursor,
    Helpdesk,
    newest_first_cursor,
)
from app.integrations.vendors.vendor import Vendor
from app.integrations.vendors.words import (
    COMMON_PRIORITIES,
    NOT_OUR_NOTE,
    priorities,
    statuses,
)

_REFERENCE = re.compile(r"([\w-]+/(?!\.+#)[\w.-]+)#(\d+)", re.ASCII)


_MAPPING = Mapping(
    signature=Hmac(header="X-Hub-Signature-256", prefix="sha256="),
    delivery_header="X-GitHub-Delivery",
    paths=Paths(
        when="issue && !(issue.pull_request) && (!comment || action == 'created'"
        " && contains(['OWNER', 'MEMBER', 'COLLABORATOR'], comment.author_association)"
        " && comment.user.login != issue.user.login && comment.user.type != 'Bot'"
        f" && {NOT_OUR_NOTE})",
        id="issue.id",
        reference="repository.full_name && [repository.full_name, '#', issue.number]",
        url="issue.html_url",
        title="issue.title",
        description="issue.body",
        priority="issue.labels[].name",
        status="[contains(['deleted', 'transferred'], action) && action,"
        " issue.state == 'closed' && issue.state_reason,"
        " issue.state == 'open' && issue.labels[].join('', ['label:', to_string(name)]),"
        " issue.state]",
        labels="issue.labels[].name",
        organization="[repository.full_name, organization.login || repository.owner.login]",
        assignee="issue.assignees[0].login",
        created_at="issue.created_at",
        responded_at="comment.created_at",
        updated_at="issue.updated_at",
        is_first="action == 'opened'",
        is_reply="comment",
    ),
    priorities={
        prefix + word: priority
        for word, priority in COMMON_PRIORITIES.items()
        for prefix in ("", "priority: ", "priority:", "priority/", "priority-")
    }
    | priorities(critical="p0", urgent="p1", normal=f"p2, {ANY_OTHER}", low="p3"),
    statuses=statuses(
        open="open",
        in_progress="label:in progress, label:in-progress, label:status: in progress, label:doing",
        done="closed",
        cancelled="not_planned, duplicate",
        deleted="deleted, transferred",
    ),
)


class GitHub(Helpdesk):
    @property
    def feeds(self) -> list[str]:
        return self._access.repositories

    def fetch(self, ticket: Snapshot) -> Document:
        repository, path = _locate(ticket)
        return _as_webhook(self._call("GET", path), repository)

    def assign(self, ticket: Snapshot, account: str) -> Document:
        repository, path = _locate(ticket)
        # PATCH replaces the assignees; the assignees route would only add one.
        return _as_webhook(self._call("PATCH", path, {"assignees": [account]}), repository)

    def has_internal_notes(self, fetched: Document) -> bool:
        return False

    def notes(self, ticket: Snapshot) -> list[str]:
        _, path = _locate(ticket)
        return [comment["body"] for comment in self._every_page(f"{path}/comments")]

    def add_note(self, ticket: Snapshot, text: str) -> None:
        _, path = _locate(ticket)
        self._call("POST", f"{path}/comments", {"body": text})

    def own_account(self) -> Account:
        return Account(self._call("GET", "/user")["login"])

    def accounts(self) -> list[Account]:
        lists = (self._every_page(f"/repos/{repository}/assignees") for repository in self.feeds)
        return [Account(user["login"]) for users in lists for user in users]

    def find_account(self, email: str) -> str | None:
        """Most people hide their address on GitHub, so logins have to be mapped."""
        return None

    def changes(self, feed: str, cursor: Cursor) -> Changes:
        issues = self._call(
            "GET",
            f"/repos/{feed}/issues",
            since=f"{instant(cursor['since']):%Y-%m-%dT%H:%M:%SZ}",
            state="all",
            sort="updated",
            direction="desc",
            page=cursor.get("page", 1),
            per_page=PAGE_SIZE,
        )
        stamps = [issue["updated_at"] for issue in issues]
        has_more = len(issues) == PAGE_SIZE
        documents = [_as_webhook(issue, feed) for issue in issues]
        return Changes(documents, newest_first_cursor(cursor, stamps, has_more=has_more), has_more)

    def _authorization(self) -> str:
        return f"Bearer {self._access.token}"


def _locate(ticket: Snapshot) -> tuple[str, str]:
    match = _REFERENCE.fullmatch(ticket.reference or "")
    if match is None:
        raise RefusedError(f"{ticket.reference!r} is not of the form owner/repository#number.")
    return match[1], f"/repos/{match[1]}/issues/{match[2]}"


def _as_webhook(issue: Document, repository: str) -> Document:
    return {
        "issue": issue,
        "repository": {"full_name": repository},
        "organization": {"login": repository.partition("/")[0]},
    }


VENDOR = Vendor(_MAPPING, GitHub, default_url="https://api.github.com", options=("repositories",))
