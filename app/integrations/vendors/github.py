"""GitHub's issues: webhooks in, and its REST API with a personal access token."""

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.mapping import Mapping, Paths
from app.integrations.incoming.signatures import Hmac
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.vendors.cursors import Cursor, newest_first_cursor, since_in_utc
from app.integrations.vendors.forge import LABEL_PRIORITIES, LABEL_STATUSES, Forge
from app.integrations.vendors.helpdesk import (
    PAGE_SIZE,
    Account,
    Changes,
    has_next_page,
)
from app.integrations.vendors.vendor import Vendor
from app.integrations.vendors.words import (
    NOT_OUR_NOTE,
    statuses,
)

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
    priorities=LABEL_PRIORITIES,
    statuses=LABEL_STATUSES
    | statuses(
        open="open",
        done="closed",
        cancelled="not_planned, duplicate",
        deleted="deleted, transferred",
    ),
)


class GitHub(Forge):
    """A client of GitHub's API."""

    def accounts(self) -> list[Account]:
        lists = (self._every_page(f"/repos/{repository}/assignees") for repository in self.feeds)
        return [Account(user["login"]) for users in lists for user in users]

    def find_account(self, email: str, ticket: Snapshot) -> str | None:
        """Return None, since GitHub accounts are not looked up by e-mail address.

        Most people hide their address on GitHub, so logins have to be mapped.
        """
        return None

    def changes(self, feed: str, cursor: Cursor) -> Changes:
        answer = self._request(
            "GET",
            f"/repos/{feed}/issues",
            since=since_in_utc(cursor),
            state="all",
            sort="updated",
            direction="desc",
            page=cursor.get("page", 1),
            per_page=PAGE_SIZE,
        )
        issues, has_more = answer.json(), has_next_page(answer)
        stamps = [issue["updated_at"] for issue in issues]
        documents = [self._document(issue, feed) for issue in issues]
        return Changes(documents, newest_first_cursor(cursor, stamps, has_more=has_more), has_more)

    def _document(self, issue: Document, repository: str) -> Document:
        return {
            "issue": issue,
            "repository": {"full_name": repository},
            "organization": {"login": repository.partition("/")[0]},
        }

    def _authorization(self) -> str:
        return f"Bearer {self._access.token}"


VENDOR = Vendor(_MAPPING, GitHub, default_url="https://api.github.com", options=("repositories",))
