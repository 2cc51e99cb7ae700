"""Jira Cloud: webhooks in, and its REST API with an account's e-mail address and API token.

It calls version 2, whose descriptions and comments are strings, as those of webhooks are.
"""

from contextlib import suppress
from datetime import timedelta
from typing import Any

import httpx

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.mapping import Mapping, Paths, State
from app.integrations.incoming.signatures import Hmac
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.values import instant
from app.integrations.outgoing.remote import RefusedError, Remote
from app.integrations.vendors.cursors import (
    Cursor,
    first_cursor,
    newest_stamp,
)
from app.integrations.vendors.helpdesk import (
    MOST_PAGES,
    PAGE_SIZE,
    Account,
    ApiAccess,
    Changes,
    Helpdesk,
    basic_authorization,
    number,
)
from app.integrations.vendors.vendor import TicketAddress, Vendor
from app.integrations.vendors.words import (
    COMMON_STATUSES,
    NOT_OUR_NOTE,
    NOTE_MARK,
    priorities,
    statuses,
)

_API = "/rest/api/2"
_GATEWAY = "https://api.atlassian.com/"
"""Where tokens with scopes go. It serves no pages."""
_FIELDS = "*navigable,comment"
"""All fields are asked for, since a mapping may read any that a webhook has."""
_INDEX_LAG = timedelta(minutes=10)
_MOST_USERS = 1000


_MAPPING = Mapping(
    signature=Hmac(header="X-Hub-Signature", prefix="sha256="),
    delivery_header="X-Atlassian-Webhook-Identifier",
    paths=Paths(
        when="issue && (starts_with(webhookEvent || 'jira:issue_', 'jira:issue_')"
        " || webhookEvent == 'comment_created' && comment.author.accountType == 'atlassian'"
        " && comment.author.accountId != issue.fields.reporter.accountId"
        f" && comment.jsdPublic != `false` && !(comment.visibility) && {NOT_OUR_NOTE})",
        id="issue.id || issue.key",
        reference="issue.key",
        url="!contains(to_string(issue.self), '//api.atlassian.com/') && issue.self",
        title="issue.fields.summary",
        description="issue.fields.description",
        priority="issue.fields.priority.name",
        # Some workflows leave the resolution on an issue that is reopened.
        status="[webhookEvent == 'jira:issue_deleted' && 'deleted',"
        " contains(['done', `null`], issue.fields.status.statusCategory.key)"
        " && issue.fields.resolution.name"
        " && join('', ['resolution:', to_string(issue.fields.resolution.name)]),"
        " issue.fields.status.name, issue.fields.status.statusCategory.key]",
        labels="[issue.fields.labels, issue.fields.components[].name]",
        email="issue.fields.reporter.emailAddress",
        organization="[issue.fields.project.key, issue.fields.project.name]",
        assignee="[issue.fields.assignee.accountId, issue.fields.assignee.emailAddress]",
        assignee_name="issue.fields.assignee.displayName",
        estimate_seconds="issue.fields.timeoriginalestimate",
        spent_seconds="issue.fields.timespent",
        created_at="issue.fields.created",
        responded_at="webhookEvent == 'comment_created' && comment.created || first_reply.created",
        # A fetched issue has no `timestamp`, and both must go by one clock.
        updated_at="webhookEvent == 'jira:issue_deleted' && timestamp"
        " || issue.fields.updated || timestamp",
        is_first="webhookEvent == 'jira:issue_created'",
        is_reply="webhookEvent == 'comment_created'",
        # A customer can have an Atlassian account too, and the webhook does not tell them apart.
        responder="[comment.author.accountId, comment.author.emailAddress]",
    ),
    priorities=priorities(
        low="lowest, low, minor, trivial",
        normal="medium, major",
        urgent="high, critical",
        critical="highest, blocker",
    ),
    statuses=COMMON_STATUSES
    | statuses(
        open="new, undefined, open, to do, backlog, reopened, waiting for support",
        in_progress="indeterminate",
        paused="waiting for customer, pending, on hold",
        done="done, resolved, closed",
        cancelled="declined, won't do",
        deleted="deleted",
    )
    | {
        f"resolution:{name}": State.CANCELLED
        for name in (
            *("won't do", "won't fix", "duplicate", "declined", "rejected", "cancelled"),
            *("canceled", "spam", "invalid", "incomplete", "cannot reproduce"),
        )
    },
)


class Jira(Helpdesk):
    """A client of Jira Cloud's API."""

    credentials = ("email", "token")

    def __init__(self, access: ApiAccess, remote: Remote) -> None:
        super().__init__(access, remote)
        self._is_staff: dict[tuple[str, str], bool] = {}

    def fetch(self, ticket: Snapshot) -> Document:
        return self._as_webhook(self._call("GET", _path(ticket), fields=_FIELDS))

    def assign(self, ticket: Snapshot, account: str) -> Document:
        self._call("PUT", f"{_path(ticket)}/assignee", {"accountId": account})
        return self.fetch(ticket)

    def has_internal_notes(self, fetched: Document) -> bool:
        return bool(fetched["issue"]["fields"]["project"].get("projectTypeKey") == "service_desk")

    def notes(self, ticket: Snapshot) -> list[str]:
        path = f"{_path(ticket)}/comment"
        comments = self._call("GET", path, orderBy="-created", maxResults=PAGE_SIZE)["comments"]
        return [comment["body"] for comment in reversed(comments)]

    def add_note(self, ticket: Snapshot, text: str) -> None:
        """Use the service desk's route, as a comment by the ordinary one is public by default."""
        path = f"/rest/servicedeskapi/request/{number(ticket.id, 'issue')}/comment"
        try:
            self._call("POST", path, {"body": text, "public": False})
        except RefusedError as error:
            if error.status != httpx.codes.NOT_FOUND:
                raise
            self._add_note_outside_a_request(ticket, text)

    def _add_note_outside_a_request(self, ticket: Snapshot, text: str) -> None:
        """Leave a note on an issue that has no request type, which the service desk disowns.

        Atlassian's reference does not promise that the property works, so the answer is checked.
        """
        path = f"{_path(ticket)}/comment"
        internal = {"key": "sd.public.comment", "value": {"internal": True}}
        comment = self._call("POST", path, {"body": text, "properties": [internal]})
        if comment.get("jsdPublic") is True:
            self._call("DELETE", f"{path}/{number(str(comment['id']), 'comment')}")
            raise RefusedError("Jira made the note public, so it was deleted again.")

    def add_comment(self, ticket: Snapshot, text: str) -> None:
        self._call("POST", f"{_path(ticket)}/comment", {"body": text})

    def own_account(self) -> Account:
        return _account(self._call("GET", f"{_API}/myself"))

    def accounts(self) -> list[Account]:
        """Read the users until a page brings no new one, as Jira gives no count or link."""
        users: dict[str, Document] = {}
        start = 0
        for _ in range(MOST_PAGES):
            found = self._call("GET", f"{_API}/users/search", startAt=start, maxResults=_MOST_USERS)
            if all(user["accountId"] in users for user in found):
                break
            users |= {user["accountId"]: user for user in found}
            start += len(found)
        return _people(list(users.values()))

    def find_account(self, email: str, ticket: Snapshot) -> str | None:
        """Accept only a single match: the search matches prefixes, and may hide addresses."""
        found = _people(self._call("GET", f"{_API}/user/search", query=email))
        exact = [each for each in found if (each.email or "").casefold() == email.casefold()]
        fitting = exact or [each for each in found if each.email is None]
        return fitting[0].id if len(fitting) == 1 else None

    def changes(self, feed: str, cursor: Cursor) -> Changes:
        since = instant(cursor["since"])
        # A date would be read in the account's own zone, and only to the minute.
        recent = f"updated >= {int(since.timestamp() * 1000)} ORDER BY updated ASC"
        jql = f"({self._access.jql}) AND {recent}" if self._access.jql else recent
        token = {"nextPageToken": cursor["token"]} if "token" in cursor else {}
        try:
            answer = self._call(
                "GET", f"{_API}/search/jql", jql=jql, fields=_FIELDS, maxResults=PAGE_SIZE, **token
            )
        except RefusedError as error:
            if token and error.status == httpx.codes.BAD_REQUEST:  # A token lasts seven days.
                return self.changes(feed, first_cursor(since))
            raise
        stamps = [issue["fields"]["updated"] for issue in answer["issues"]]
        newest = newest_stamp(cursor, stamps)
        documents = [self._as_webhook(issue) for issue in answer["issues"]]
        if following := answer.get("nextPageToken"):
            onward = cursor | {"token": following, "newest": newest.isoformat()}
            return Changes(documents, onward, has_more=True)
        return Changes(documents, first_cursor(max(since, newest - _INDEX_LAG)), has_more=False)

    def _as_webhook(self, issue: Document) -> Document:
        """Reshape a fetched issue as a webhook. Of its comments, the first reply's time is kept."""
        fields = dict(issue["fields"])
        comments = (fields.pop("comment", None) or {}).get("comments", [])
        replies = ({"created": c["created"]} for c in comments if self._is_reply(c, issue))
        return {"issue": issue | {"fields": fields}, "first_reply": next(replies, None)}

    def _is_reply(self, comment: Document, issue: Document) -> bool:
        """Return whether a comment is a public answer by a member of staff."""
        if not comment.get("jsdPublic", True) or comment.get("visibility"):
            return False
        author = comment.get("author") or {}
        if author.get("accountType") != "atlassian" or NOTE_MARK in comment["body"]:
            return False
        if author["accountId"] == (issue["fields"].get("reporter") or {}).get("accountId"):
            return False
        return self._can_be_assigned(author["accountId"], issue)

    def _can_be_assigned(self, account: str, issue: Document) -> bool:
        """Tell staff from a customer who has an Atlassian account: only staff can take issues."""
        if account == (issue["fields"].get("assignee") or {}).get("accountId"):
            return True
        project = issue["fields"]["project"]["key"]
        if (project, account) not in self._is_staff:
            found = []
            with suppress(RefusedError):  # The token may not browse users.
                path = f"{_API}/user/assignable/search"
                found = self._call("GET", path, project=project, accountId=account)
            self._is_staff[project, account] = any(user["accountId"] == account for user in found)
        return self._is_staff[project, account]

    def _refusal_in(self, answer: httpx.Response) -> str | None:
        """Notice an expired token, with which a search is answered as a visitor's: 200,
        and empty.
        """
        if "AUTHENTICATED_FAILED" in answer.headers.get("x-seraph-loginreason", ""):
            return "Jira did not accept the e-mail address and token. A token lasts a year at most."
        return None

    def _authorization(self) -> str:
        return basic_authorization(self._access.email, self._access.token)


def _path(ticket: Snapshot) -> str:
    """Return the issue's path, by its id, because its key changes when it is moved."""
    return f"{_API}/issue/{number(ticket.id, 'issue')}"


def _people(users: list[Any]) -> list[Account]:
    """Keep the active people among Jira's users, who also include apps and customers."""
    staff = (user for user in users if user.get("accountType", "atlassian") == "atlassian")
    return [_account(user) for user in staff if user.get("active", True)]


def _account(user: Document) -> Account:
    return Account(user["accountId"], user.get("displayName"), user.get("emailAddress") or None)


def _ticket_page(ticket: TicketAddress) -> str | None:
    """Find an issue's page. A delivery gives the issue's address in the API, not its page."""
    site = ticket.api_url
    if ticket.stated_url:
        if "/rest/api/" not in ticket.stated_url:
            return ticket.stated_url
        site = ticket.stated_url.partition("/rest/api/")[0]
    if not site or site.startswith(_GATEWAY):
        return None
    return ticket.fill("{site}/browse/{reference}", site)


VENDOR = Vendor(_MAPPING, Jira, ticket_page=_ticket_page, options=("jql",))
