"""Gitea's issues: webhooks in, and its REST API with an access token."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import httpx

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.mapping import Mapping, Paths
from app.integrations.incoming.signatures import Hmac
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.outgoing.remote import RefusedError, Remote
from app.integrations.vendors.cursors import Cursor, fixed_order_cursor, since_in_utc
from app.integrations.vendors.forge import LABEL_PRIORITIES, LABEL_STATUSES, Forge, locate
from app.integrations.vendors.helpdesk import Account, ApiAccess, Changes, has_next_page
from app.integrations.vendors.vendor import Vendor
from app.integrations.vendors.words import NOT_OUR_NOTE, NOTE_MARK, statuses

PAGE_SIZE = 50
_API = "/api/v1"

_MAPPING = Mapping(
    signature=Hmac(header="X-Hub-Signature-256", prefix="sha256="),
    delivery_header="X-Gitea-Delivery",
    paths=Paths(
        # In a comment's webhook, `repository.permissions` are those of the comment's writer.
        when="issue && !(issue.pull_request) && (!comment || action == 'created'"
        " && repository.permissions.push && comment.user.login != issue.user.login"
        f" && {NOT_OUR_NOTE})",
        id="issue.id",
        reference="repository.full_name && [repository.full_name, '#', issue.number]",
        url="issue.html_url",
        title="issue.title",
        description="issue.body",
        priority="issue.labels[].name",
        status="[action == 'deleted' && action,"
        " issue.state == 'closed' && issue.labels[].join('', ['closed:', to_string(name)]),"
        " issue.state == 'open' && issue.labels[].join('', ['label:', to_string(name)]),"
        " issue.state]",
        labels="issue.labels[].name",
        email="issue.user.email",
        organization="[repository.full_name, repository.owner.login]",
        assignee="[issue.assignees[0].login, assignee_email]",
        assignee_name="issue.assignees[0].full_name",
        estimate_seconds="issue.time_estimate",
        due_date="issue.title && (issue.due_date || '')",
        time_entries="times[].{id: id, seconds: time, at: created, person: [user_name, email]}",
        created_at="issue.created_at",
        responded_at="comment.created_at || first_reply_at",
        closed_at="issue.closed_at",
        updated_at="issue.updated_at",
        # A reassignment is two deliveries in one second, of which `unassigned` is the earlier.
        is_first="contains(['opened', 'unassigned'], action)",
        is_reply="comment",
    ),
    priorities=LABEL_PRIORITIES,
    statuses=LABEL_STATUSES
    | statuses(
        open="open",
        paused="label:status/need more info",
        done="closed",
        cancelled="closed:duplicate, closed:invalid, closed:wontfix, closed:reviewed/duplicate,"
        " closed:reviewed/invalid, closed:reviewed/won't fix, closed:status/abandoned",
        deleted="deleted",
    ),
)


class Gitea(Forge):
    """A client of Gitea's API. One lives for one job, and remembers collaborators meanwhile."""

    page_size_parameter = "limit"
    rechecks_per_job = 20
    lists_are_current = True

    def __init__(self, access: ApiAccess, remote: Remote) -> None:
        super().__init__(access, remote)
        self._staff: dict[str, dict[str, Account]] = {}

    def accounts(self) -> list[Account]:
        return [each for repository in self.feeds for each in self._staff_of(repository).values()]

    def find_account(self, email: str, ticket: Snapshot) -> str | None:
        repository, _ = locate(ticket)
        for account in self._staff_of(repository).values():
            if (account.email or "").casefold() == email.casefold():
                return account.id
        return None

    def changes(self, feed: str, cursor: Cursor) -> Changes:
        """Read a page of issues. They come newest created first, whatever is asked for."""
        page = cursor.get("page", 1)
        answer = self._request(
            "GET",
            f"/repos/{feed}/issues",
            since=since_in_utc(cursor),
            state="all",
            type="issues",
            page=page,
            limit=PAGE_SIZE,
        )
        issues, total = answer.json(), int(answer.headers.get("x-total-count", 0))
        next_page = None
        if total < cursor.get("total", 0):
            # A deletion has pulled an issue onto a page that was already read.
            next_page = {"page": 1, "total": total}
        elif has_next_page(answer):
            next_page = {"page": page + 1, "total": total}
        stamps = [issue["updated_at"] for issue in issues]
        return Changes(
            [self._document(issue, feed) for issue in issues],
            fixed_order_cursor(cursor, answer, stamps, next_page),
            has_more=next_page is not None,
        )

    def recheck(self, tickets: Sequence[Snapshot]) -> Iterator[Document]:
        """Find deleted issues, which no list shows, and whose webhook may have been missed."""
        for ticket in tickets:
            with suppress(RefusedError):
                repository, path = locate(ticket)
                if self._is_missing(path):
                    # A repository that is hidden from the token answers 404 for its issues too.
                    self._call("GET", f"/repos/{repository}/issues", limit=1)
                    yield {"action": "deleted", "issue": {"id": ticket.id}}

    def _is_missing(self, path: str) -> bool:
        try:
            self._call("GET", path)
        except RefusedError as error:
            return error.status == httpx.codes.NOT_FOUND
        return False

    def _document(self, issue: Document, repository: str) -> Document:
        """Add what a webhook lacks: the assignee's address, the first reply and the times."""
        path = f"/repos/{repository}/issues/{issue['number']:d}"
        assignee = (issue.get("assignees") or [{}])[0].get("login")
        return {
            "issue": issue,
            "repository": {"full_name": repository, "owner": {"login": repository.split("/")[0]}},
            "assignee_email": self._email_of(repository, assignee),
            "first_reply_at": self._first_reply_at(issue, repository, path),
            "times": self._times(repository, path),
        }

    def _first_reply_at(self, issue: Document, repository: str, path: str) -> str | None:
        if not issue.get("comments"):
            return None
        for comment in self._every_page(f"{path}/comments"):
            writer = comment["user"]["login"]
            is_answer = writer != issue["user"]["login"] and NOTE_MARK not in comment["body"]
            if is_answer and writer in self._staff_of(repository):
                return str(comment["created_at"])
        return None

    def _times(self, repository: str, path: str) -> list[Document] | None:
        try:
            times = self._every_page(f"{path}/times")
        except RefusedError:  # The repository's time tracker is turned off.
            return None
        return [
            {key: entry[key] for key in ("id", "time", "created", "user_name")}
            | {"email": self._email_of(repository, entry["user_name"])}
            for entry in times
        ]

    def _email_of(self, repository: str, login: str | None) -> str | None:
        if login is None:
            return None
        account = self._staff_of(repository).get(login)
        return account.email if account else None

    def _staff_of(self, repository: str) -> dict[str, Account]:
        """Return those with write access, by login. Only this list shows their real addresses."""
        if repository not in self._staff:
            self._staff[repository] = {
                user["login"]: Account(user["login"], user["full_name"] or None, user["email"])
                for user in self._every_page(f"/repos/{repository}/assignees")
            }
        return self._staff[repository]

    def _url(self, path: str) -> str:
        """Accept the site's address, or its API's."""
        return super()._url("").removesuffix(_API) + _API + path

    def _authorization(self) -> str:
        return f"token {self._access.token}"


VENDOR = Vendor(_MAPPING, Gitea, options=("repositories",))
