"""The mappings of well-known senders. A connection stores only how it differs from its preset."""

from enum import StrEnum

from app.domain.policy import Priority
from app.integrations.incoming.answers import Layout
from app.integrations.incoming.mapping import ANY_OTHER, Mapping, Paths, State
from app.integrations.incoming.signatures import Hmac, SharedSecret, Signature

NOTE_MARK = "Studio Dispatch "
"""Every note that we write has it, and such a note is no response."""


class Preset(StrEnum):
    ZAMMAD = "zammad"
    ZENDESK = "zendesk"
    GITHUB = "github"
    JIRA = "jira"
    FRESHDESK = "freshdesk"
    TALLY = "tally"
    TYPEFORM = "typeform"
    CONTACT_FORM_7 = "contact_form_7"
    HTML_FORM = "html_form"
    CUSTOM = "custom"


def _priorities(**words: str) -> dict[str, Priority]:
    return {word: Priority(name) for name, listed in words.items() for word in listed.split(", ")}


def _statuses(**words: str) -> dict[str, State]:
    return {word: State(name) for name, listed in words.items() for word in listed.split(", ")}


_COMMON_PRIORITIES = _priorities(
    low="low", normal="normal, medium", urgent="high, urgent", critical="critical"
)

_COMMON_STATUSES = _statuses(
    in_progress="in progress", cancelled="cancelled, canceled, rejected, duplicate, merged, spam"
)
"""What a studio is likely to call the statuses that it adds."""

_NOT_OUR_NOTE = f"!contains(to_string(comment.body), '{NOTE_MARK}')"

_ZAMMAD = Mapping(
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
    priorities=_priorities(low="1 low", normal="2 normal", urgent="3 high"),
    statuses=_COMMON_STATUSES
    | _statuses(
        open="new, open",
        paused="pending reminder, pending close",
        done="closed",
        deleted="removed",
    ),
)

_ZENDESK = Mapping(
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
    priorities=_priorities(low="low", normal="normal", urgent="high", critical="urgent"),
    statuses=_COMMON_STATUSES
    | _statuses(open="new, open", paused="pending, hold", done="solved, closed", deleted="deleted"),
)

_GITHUB = Mapping(
    signature=Hmac(header="X-Hub-Signature-256", prefix="sha256="),
    delivery_header="X-GitHub-Delivery",
    paths=Paths(
        when="issue && !(issue.pull_request) && (!comment || action == 'created'"
        " && contains(['OWNER', 'MEMBER', 'COLLABORATOR'], comment.author_association)"
        " && comment.user.login != issue.user.login && comment.user.type != 'Bot'"
        f" && {_NOT_OUR_NOTE})",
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
        for word, priority in _COMMON_PRIORITIES.items()
        for prefix in ("", "priority: ", "priority:", "priority/", "priority-")
    }
    | _priorities(critical="p0", urgent="p1", normal=f"p2, {ANY_OTHER}", low="p3"),
    statuses=_statuses(
        open="open",
        in_progress="label:in progress, label:in-progress, label:status: in progress, label:doing",
        done="closed",
        cancelled="not_planned, duplicate",
        deleted="deleted, transferred",
    ),
)

_JIRA = Mapping(
    signature=Hmac(header="X-Hub-Signature", prefix="sha256="),
    delivery_header="X-Atlassian-Webhook-Identifier",
    paths=Paths(
        when="issue && (starts_with(webhookEvent || 'jira:issue_', 'jira:issue_')"
        " || webhookEvent == 'comment_created' && comment.author.accountType == 'atlassian'"
        " && comment.author.accountId != issue.fields.reporter.accountId"
        f" && comment.jsdPublic != `false` && !(comment.visibility) && {_NOT_OUR_NOTE})",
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
    ),
    priorities=_priorities(
        low="lowest, low, minor, trivial",
        normal="medium, major",
        urgent="high, critical",
        critical="highest, blocker",
    ),
    statuses=_COMMON_STATUSES
    | _statuses(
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


def _freshdesk_path(*names: str) -> str:
    """Freshdesk's simple layout wraps the fields in an object; a hand-written body need not."""
    return f"(freshdesk_webhook || @) | {' || '.join(names)}"


_FRESHDESK = Mapping(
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
    priorities=_priorities(
        low="low, 1", normal="medium, 2", urgent="high, 3", critical="urgent, 4"
    ),
    statuses=_COMMON_STATUSES
    | _statuses(
        open="open, 2",
        paused="pending, 3, waiting on customer, waiting on third party",
        done="resolved, 4, closed, 5",
        deleted="deleted",
    ),
)


def _form(layout: Layout, signature: Signature, **paths: str) -> Mapping:
    return Mapping(
        signature=signature,
        form_layout=layout,
        paths=Paths(
            title="form.answers.subject || form.answers.title || form.answers.summary"
            " || form.answers.message || form.longest || form.name",
            description="form.text",
            priority="form.answers.priority || form.answers.urgency",
            email="form.answers.email || form.email",
            organization="[form.answers.company, form.answers.organization,"
            " form.answers.organisation, form.answers.client]",
            **paths,
        ),
        # A critical ticket interrupts running work, which no visitor should be able to cause.
        priorities=_COMMON_PRIORITIES | _priorities(urgent="critical", normal=ANY_OTHER),
    )


_CUSTOM = Mapping(
    signature=Hmac(header="X-Dispatch-Signature", prefix="sha256="),
    paths=Paths.model_validate(
        {name: name for name in Paths.model_fields if name not in ("when", "is_first")}
    ),
    priorities=_COMMON_PRIORITIES,
    statuses=_COMMON_STATUSES | {state.value: state for state in State} | {"closed": State.DONE},
)

PRESETS: dict[Preset, Mapping] = {
    Preset.ZAMMAD: _ZAMMAD,
    Preset.ZENDESK: _ZENDESK,
    Preset.GITHUB: _GITHUB,
    Preset.JIRA: _JIRA,
    Preset.FRESHDESK: _FRESHDESK,
    Preset.TALLY: _form(
        "tally",
        Hmac(header="Tally-Signature", encoding="base64"),
        id="data.submissionId || data.responseId || eventId",
        created_at="data.createdAt || createdAt",
    ),
    Preset.TYPEFORM: _form(
        "typeform",
        Hmac(header="Typeform-Signature", encoding="base64", prefix="sha256="),
        when="event_type != 'form_response_partial'",
        id="form_response.token || event_id",
        created_at="form_response.submitted_at",
    ),
    Preset.CONTACT_FORM_7: _form("flat", SharedSecret()),
    Preset.HTML_FORM: _form("flat", SharedSecret()),
    Preset.CUSTOM: _CUSTOM,
}
