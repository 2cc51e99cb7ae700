"""Redmine, through its REST API with a user's key. It sends no webhooks, so it is polled."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import httpx

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.mapping import Mapping, Paths
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.values import instant
from app.integrations.outgoing.remote import RefusedError, Remote
from app.integrations.vendors.cursors import Cursor, fixed_order_cursor, since_in_utc
from app.integrations.vendors.helpdesk import (
    MOST_PAGES,
    Account,
    ApiAccess,
    Changes,
    Helpdesk,
    number,
)
from app.integrations.vendors.vendor import Vendor, page_at
from app.integrations.vendors.words import (
    COMMON_PRIORITIES,
    COMMON_STATUSES,
    NOTE_MARK,
    priorities,
    statuses,
)

PAGE_SIZE = 25
"""The size of a page of changes. It is small, because each issue takes further calls."""
_LARGEST_PAGE = 100
_ISSUES, _TIME_ENTRIES = "issues", "time entries"
_STAFF_PERMISSION = "edit_issues"
"""Of the stock roles, Manager and Developer have it, and Reporter does not."""
_NEEDED_PERMISSIONS = {
    "edit_issues": "assign issues",
    "set_notes_private": "leave private notes",
    "view_time_entries": "see time entries",
}
_ROUNDING_HOURS = 0.01
"""Redmine shows each time entry to a hundredth of an hour."""

_MAPPING = Mapping(
    paths=Paths(
        when="issue",
        id="issue.id",
        title="issue.subject",
        description="issue.description",
        priority="issue.priority.name",
        status="[is_deleted && 'deleted', issue.status.name,"
        " issue.status.is_closed && 'closed' || 'open']",
        labels="issue.tracker && [issue.tracker.name, issue.category.name]",
        email="author_email",
        organization="issue.project.name",
        assignee="[issue.assigned_to.id, assignee_email]",
        assignee_name="issue.assigned_to.name",
        estimate_hours="issue.estimated_hours",
        due_date="issue.subject && (issue.due_date || '')",
        spent_hours="issue.spent_hours",
        time_entries="time_entries[].{id: id, hours: hours, day: spent_on,"
        " person: [user.id, user_email], note: comments}",
        created_at="issue.created_on",
        responded_at="first_reply_at",
        # Redmine keeps `closed_on` when an issue is reopened.
        closed_at="issue.status.is_closed && issue.closed_on",
        updated_at="issue.updated_on",
    ),
    priorities=COMMON_PRIORITIES | priorities(critical="immediate"),
    statuses=COMMON_STATUSES
    | statuses(
        open="new, open", paused="feedback, on hold", done="resolved, closed", deleted="deleted"
    ),
)


class Redmine(Helpdesk):
    """A client of Redmine's API. One lives for one job, and remembers users and roles meanwhile."""

    authorization_header = "X-Redmine-API-Key"
    poll_minutes = 1
    rechecks_per_job = _LARGEST_PAGE
    lists_are_current = True

    def __init__(self, access: ApiAccess, remote: Remote) -> None:
        super().__init__(access, remote)
        self._emails: dict[int, str | None] = {}
        self._roles: dict[int, set[str]] = {}
        self._staff: dict[int, dict[int, str]] = {}

    @property
    def feeds(self) -> list[str]:
        """Return the names of the lists that a catch-up reads: issues and time entries.

        If the connection names projects, each has its own pair. Time entries have feeds of their
        own, because logging time does not touch the issue.
        """
        kinds = (_ISSUES, _TIME_ENTRIES)
        narrowed = [f"{kind} of {project}" for project in self._access.projects for kind in kinds]
        return narrowed or list(kinds)

    def fetch(self, ticket: Snapshot) -> Document:
        return self._document(number(ticket.id, "issue"))

    def assign(self, ticket: Snapshot, account: str) -> Document:
        self._change(ticket, assigned_to_id=number(account, "user"))
        return self.fetch(ticket)

    def has_internal_notes(self, fetched: Document) -> bool:
        """Say whether our user may write private notes in the issue's project.

        Without this permission, Redmine would publish a private note and report no error.
        """
        return self._may("set_notes_private", fetched["issue"]["project"]["id"])

    def notes(self, ticket: Snapshot) -> list[str]:
        journals = self._issue(number(ticket.id, "issue"))["journals"]
        return [journal["notes"] or "" for journal in sorted(journals, key=lambda each: each["id"])]

    def add_note(self, ticket: Snapshot, text: str) -> None:
        self._change(ticket, notes=text, private_notes=True)

    def add_comment(self, ticket: Snapshot, text: str) -> None:
        self._change(ticket, notes=text)

    def own_account(self) -> Account:
        user = self._own_user
        return Account(str(user["id"]), f"{user['firstname']} {user['lastname']}", user.get("mail"))

    def accounts(self) -> list[Account]:
        staff: dict[int, str] = {}
        for project in self._projects:
            staff |= self._staff_of(project["id"])
        return [Account(str(user), name, self._email_of(user)) for user, name in staff.items()]

    def find_account(self, email: str, ticket: Snapshot) -> str | None:
        project_id = self._issue(number(ticket.id, "issue"))["project"]["id"]
        for user_id in self._staff_of(project_id):
            if (self._email_of(user_id) or "").casefold() == email.casefold():
                return str(user_id)
        return None

    def warnings(self) -> Iterator[str]:
        if not self._projects:
            yield "This key's user can see no project."
        for permission, purpose in _NEEDED_PERMISSIONS.items():
            lacking = [p["name"] for p in self._projects if not self._may(permission, p["id"])]
            if lacking:
                yield f"This key's user may not {purpose} in {', '.join(lacking[:5])}."

    def changes(self, feed: str, cursor: Cursor) -> Changes:
        self.own_account()  # With a wrong key, a list is answered as a visitor's: 200, and empty.
        kind, _, project = feed.partition(" of ")
        prefix = f"/projects/{project}" if project else ""
        if kind == _ISSUES:
            return self._changed_issues(prefix, cursor)
        return self._issues_with_new_time(prefix, cursor)

    def recheck(self, tickets: Sequence[Snapshot]) -> Iterator[Document]:
        """Fetch again and yield the issues that are missing or differ from their snapshots.

        This is needed because no list shows that an issue was deleted, or that a time entry was
        changed or deleted.
        """
        self.own_account()
        ids = [number(ticket.id, "issue") for ticket in tickets]
        wanted = ",".join(map(str, ids))
        issues = self._every_item("/issues.json", "issues", issue_id=wanted, status_id="*")
        listed = {issue["id"]: issue for issue in issues}
        for issue_id, ticket in zip(ids, tickets, strict=True):
            if issue_id not in listed or _differs(listed[issue_id], ticket):
                yield from self._documents([issue_id])

    def _changed_issues(self, prefix: str, cursor: Cursor) -> Changes:
        """Read a page in the order of ids, which neither a change nor a deletion can disturb."""
        answer = self._request(
            "GET",
            f"{prefix}/issues.json",
            status_id="*",
            updated_on=f">={since_in_utc(cursor)}",
            issue_id=f">={cursor.get('from_id', 0)}",
            sort="id",
            limit=PAGE_SIZE,
        )
        page = answer.json()
        issues, next_page = page["issues"], None
        if issues and page["total_count"] > len(issues):
            next_page = {"from_id": issues[-1]["id"] + 1}
        stamps = [issue["updated_on"] for issue in issues]
        return Changes(
            list(self._documents([issue["id"] for issue in issues])),
            fixed_order_cursor(cursor, answer, stamps, next_page),
            has_more=next_page is not None,
        )

    def _issues_with_new_time(self, prefix: str, cursor: Cursor) -> Changes:
        """Read time entries, newest first. Redmine cannot filter them by when they were made."""
        offset, since = cursor.get("offset", 0), instant(since_in_utc(cursor))
        try:
            answer = self._request(
                "GET",
                f"{prefix}/time_entries.json",
                sort="created_on:desc",
                offset=offset,
                limit=PAGE_SIZE,
            )
        except RefusedError as error:
            if error.status == httpx.codes.FORBIDDEN:  # The connection's test warns of it.
                return Changes([], cursor, has_more=False)
            raise
        page = answer.json()
        entries = page["time_entries"]
        new = [entry for entry in entries if instant(entry["created_on"]) >= since]
        next_page = None
        if new and new == entries and offset + len(entries) < page["total_count"]:
            next_page = {"offset": offset + len(entries)}
        issue_ids = sorted({entry["issue"]["id"] for entry in new if "issue" in entry})
        stamps = [entry["created_on"] for entry in new]
        return Changes(
            list(self._documents(issue_ids)),
            fixed_order_cursor(cursor, answer, stamps, next_page),
            has_more=next_page is not None,
        )

    def _documents(self, issue_ids: list[int]) -> Iterator[Document]:
        """Fetch each issue. One that is hidden from the key's user is not taken for deleted."""
        for issue_id in issue_ids:
            try:
                yield self._document(issue_id)
            except RefusedError as error:
                if error.status == httpx.codes.NOT_FOUND:
                    yield {"issue": {"id": issue_id}, "is_deleted": True}
                elif error.status != httpx.codes.FORBIDDEN:
                    raise

    def _document(self, issue_id: int) -> Document:
        """Gather an issue and all else that the mapping reads. Its notes are left out."""
        issue = self._issue(issue_id)
        journals, assignee = issue.pop("journals"), issue.get("assigned_to")
        return {
            "issue": issue,
            "author_email": self._email_of(issue["author"]["id"]),
            "assignee_email": self._email_of(assignee["id"]) if assignee else None,
            "first_reply_at": self._first_reply_at(issue, journals),
            "time_entries": self._time_entries(issue),
        }

    def _first_reply_at(self, issue: Document, journals: list[Document]) -> str | None:
        for journal in sorted(journals, key=lambda each: each["id"]):
            notes, writer = journal["notes"], journal["user"]["id"]
            if not notes or journal["private_notes"] or NOTE_MARK in notes:
                continue
            if writer != issue["author"]["id"] and writer in self._staff_of(issue["project"]["id"]):
                return str(journal["created_on"])
        return None

    def _time_entries(self, issue: Document) -> list[Document] | None:
        """Return the issue's time entries, or None if the key's user cannot see them all."""
        total = issue.get("spent_hours")
        if total is None:
            return None
        if total == 0:
            return []
        entries = self._every_item("/time_entries.json", "time_entries", issue_id=issue["id"])
        if sum(entry["hours"] + _ROUNDING_HOURS for entry in entries) < total:
            return None
        return [entry | {"user_email": self._email_of(entry["user"]["id"])} for entry in entries]

    def _issue(self, issue_id: int) -> Document:
        answer = self._call("GET", f"/issues/{issue_id:d}.json", include="journals")
        return dict(answer["issue"])

    def _change(self, ticket: Snapshot, **fields: object) -> None:
        self._call("PUT", f"/issues/{number(ticket.id, 'issue')}.json", {"issue": fields})

    @cached_property
    def _own_user(self) -> Document:
        return dict(self._call("GET", "/users/current.json", include="memberships")["user"])

    @cached_property
    def _projects(self) -> list[Document]:
        if not self._access.projects:
            return self._every_item("/projects.json", "projects", status=1)  # 1 is active.
        paths = (f"/projects/{identifier}.json" for identifier in self._access.projects)
        return [self._call("GET", path)["project"] for path in paths]

    def _may(self, permission: str, project_id: int) -> bool:
        """Return whether the key's user has a permission in a project."""
        if self._own_user.get("admin"):
            return True
        return any(
            membership["project"]["id"] == project_id and self._grants(membership, permission)
            for membership in self._own_user.get("memberships", [])
        )

    def _staff_of(self, project_id: int) -> dict[int, str]:
        """Return the names, by user id, of the project's members who work on its issues."""
        if project_id not in self._staff:
            path = f"/projects/{project_id:d}/memberships.json"
            self._staff[project_id] = {
                member["user"]["id"]: member["user"]["name"]
                for member in self._every_item(path, "memberships")
                if "user" in member and self._grants(member, _STAFF_PERMISSION)
            }
        return self._staff[project_id]

    def _grants(self, membership: Document, permission: str) -> bool:
        return any(permission in self._permissions_of(role["id"]) for role in membership["roles"])

    def _permissions_of(self, role_id: int) -> set[str]:
        if role_id not in self._roles:
            role = self._call("GET", f"/roles/{role_id:d}.json")["role"]
            self._roles[role_id] = set(role["permissions"])
        return self._roles[role_id]

    def _email_of(self, user_id: int) -> str | None:
        """Return a user's address. Only an admin's key sees those that their owners hide."""
        if user_id not in self._emails:
            email = None
            with suppress(RefusedError):  # It is a group, or a user who is locked.
                email = self._call("GET", f"/users/{user_id:d}.json")["user"].get("mail")
            self._emails[user_id] = email
        return self._emails[user_id]

    def _every_item(self, path: str, key: str, **query: str | int) -> list[Any]:
        """Read a list until it has as many items as its `total_count` says."""
        items: list[Any] = []
        for _ in range(MOST_PAGES):
            page = self._call("GET", path, offset=len(items), limit=_LARGEST_PAGE, **query)
            items += page[key]
            if not page[key] or len(items) >= page["total_count"]:
                break
        return items

    def _refusal_in(self, answer: httpx.Response) -> str | None:
        if answer.status_code == httpx.codes.UNAUTHORIZED:
            return "The key is wrong, or Redmine's REST web service is not enabled."
        return None

    def _authorization(self) -> str:
        return str(self._access.token)


def _differs(issue: Document, known: Snapshot) -> bool:
    if instant(issue["updated_on"]) != known.updated_at:
        return True
    hours = issue.get("spent_hours")
    return hours is not None and round(hours * 60) != known.spent_minutes


VENDOR = Vendor(
    _MAPPING,
    Redmine,
    ticket_page=page_at("{site}/issues/{id}"),
    options=("projects",),
    sends_webhooks=False,
)
