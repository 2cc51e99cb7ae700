"""Deliveries as each vendor documents them, signed here without the product's help."""

import base64
import hashlib
import hmac
import json
import uuid
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

CREATED = datetime(2026, 3, 2, 8, 55, tzinfo=UTC)
AGENTS = {"17": "ann@studio.example", "18": "bob@studio.example", "19": "boss@studio.example"}
NAMES = {"17": "Ann", "18": "Bob", "19": "The Boss"}


@dataclass(frozen=True)
class Issue:
    """A ticket in somebody's helpdesk. None stands for the vendor's usual word."""

    number: int = 41
    title: str = "Checkout fails für café orders"
    body: str = "The basket empties itself."
    email: str = "pat@bakery.example"
    organization: str = "Bakery"
    priority: str | None = None
    status: str | None = None
    assignee: str | None = None
    created: datetime = CREATED
    updated: datetime = CREATED
    action: str = "edited"
    notes: tuple[tuple[str, bool], ...] = field(default=())
    """Text, and whether it is internal."""
    project: str = "SHOP"
    resolution: str | None = None
    spent_minutes: int | None = None
    replied: datetime | None = None

    def changed(self, **changes):
        return replace(self, **changes)


def stamp(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def zammad(issue):
    note = issue.notes[-1][0] if issue.notes else None
    return {
        "ticket": {
            "id": issue.number,
            "number": f"67{issue.number:03}",
            "title": issue.title,
            "priority": {"id": 2, "name": issue.priority or "2 normal"},
            "state": issue.status or "new",
            "customer": {"id": 8, "email": issue.email},
            "organization": {"name": issue.organization} if issue.organization else {},
            "owner_id": int(issue.assignee or 1),
            "owner": {"email": ""},
            "first_response_at": issue.replied and stamp(issue.replied),
            "created_at": stamp(issue.created),
            "updated_at": issue.updated.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        },
        "article": {"body": note or f"<div>{issue.body}</div>", "content_type": "text/html"},
    }


def zendesk(issue):
    kind = "created" if issue.action == "opened" else "status_changed"
    return {
        "type": f"zen:event-type:ticket.{kind}",
        "id": f"event-{issue.updated.timestamp()}",
        "subject": f"zen:ticket:{issue.number}",
        "detail": {
            "id": str(issue.number),
            "subject": issue.title,
            "description": issue.body,
            "priority": issue.priority and issue.priority.upper(),
            "status": (issue.status or "new").upper(),
            "requester_id": "900",
            "organization_id": "700",
            "assignee_id": issue.assignee,
            "tags": None,
            "created_at": stamp(issue.created),
            "updated_at": stamp(issue.updated),
        },
    }


def github(issue):
    return {
        "action": issue.action,
        "issue": {
            "id": 9000 + issue.number,
            "number": issue.number,
            "title": issue.title,
            "body": issue.body,
            "state": issue.status or "open",
            "labels": [{"name": name} for name in ("bug", issue.priority) if name],
            "assignees": [{"login": issue.assignee}] if issue.assignee else [],
            "created_at": stamp(issue.created),
            "updated_at": stamp(issue.updated),
        },
        "repository": {"full_name": "studio/shop", "owner": {"login": "studio"}},
    }


JIRA_CATEGORIES = {"In Review": "indeterminate", "Done": "done", "closed": "done"}


def jira_time(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%S}.000+0000"


def jira(issue):
    """Its accounts hide their addresses, and its event is stamped a little after the change."""
    category = {"key": JIRA_CATEGORIES.get(issue.status, "new")}
    assignee = issue.assignee and {
        "accountId": issue.assignee,
        "displayName": NAMES[issue.assignee],
    }
    return {
        "webhookEvent": "jira:issue_created" if issue.action == "opened" else "jira:issue_updated",
        "timestamp": int(issue.updated.timestamp() * 1000) + 40,
        "issue": {
            "id": str(10000 + issue.number),
            "key": f"{issue.project}-{issue.number}",
            "fields": {
                "summary": issue.title,
                "description": issue.body,
                "priority": {"name": issue.priority or "Medium"},
                "status": {"name": issue.status or "Triage", "statusCategory": category},
                "resolution": issue.resolution and {"name": issue.resolution},
                "project": {"key": issue.project, "projectTypeKey": "service_desk"},
                "reporter": {"accountId": "qm:pat", "emailAddress": issue.email},
                "labels": [],
                "assignee": assignee,
                "timeoriginalestimate": 5400,
                "timespent": issue.spent_minutes and issue.spent_minutes * 60,
                "created": jira_time(issue.created),
                "updated": jira_time(issue.updated),
            },
        },
    }


def freshdesk(issue):
    return {
        "freshdesk_webhook": {
            "ticket_id": issue.number,
            "ticket_subject": issue.title,
            "ticket_description": f"<p>{issue.body}</p>",
            "ticket_priority": issue.priority or "Medium",
            "ticket_status": issue.status or "Open",
            "ticket_agent_email": AGENTS.get(issue.assignee, ""),
            "requester_email": issue.email,
        }
    }


def tally(issue):
    options = [{"id": "a1", "text": "Normal"}, {"id": "b2", "text": "Urgent"}]
    fields = [
        {"key": "q1", "label": "Subject", "type": "INPUT_TEXT", "value": issue.title},
        {"key": "q2", "label": "What happened?", "type": "TEXTAREA", "value": issue.body},
        {"key": "q3", "label": "Reach me at", "type": "INPUT_EMAIL", "value": issue.email},
        {"key": "q4", "label": "Phone", "type": "INPUT_PHONE_NUMBER", "value": None},
        {
            "key": "q5",
            "label": "Priority",
            "type": "MULTIPLE_CHOICE",
            "value": ["b2" if issue.priority else "a1"],
            "options": options,
        },
    ]
    return {
        "eventId": "e-1",
        "eventType": "FORM_RESPONSE",
        "createdAt": stamp(CREATED),
        "data": {"submissionId": f"s{issue.number}", "formId": "f1", "fields": fields},
    }


def typeform(issue):
    titles = ["Subject", "What happened?", "Your email", "Priority"]
    answers = [
        {"type": "text", "text": issue.title},
        {"type": "text", "text": issue.body},
        {"type": "email", "email": issue.email},
        {"type": "choice", "choice": {"label": issue.priority or "Normal"}},
    ]
    return {
        "event_id": "e-1",
        "event_type": "form_response",
        "form_response": {
            "form_id": "f1",
            "token": f"t{issue.number}",
            "submitted_at": stamp(CREATED),
            "definition": {"fields": [{"id": f"q{n}", "title": t} for n, t in enumerate(titles)]},
            "answers": [each | {"field": {"id": f"q{n}"}} for n, each in enumerate(answers)],
        },
    }


def contact_form_7(issue):
    return {
        "your-name": "Pat",
        "your-email": issue.email,
        "your-subject": issue.title,
        "your-message": issue.body,
    }


def custom(issue):
    return {
        "id": issue.number,
        "title": issue.title,
        "description": issue.body,
        "email": issue.email,
        "status": issue.status,
        "priority": issue.priority,
    }


PAYLOADS = {
    payload.__name__: payload
    for payload in (
        zammad,
        zendesk,
        github,
        jira,
        freshdesk,
        tally,
        typeform,
        contact_form_7,
        custom,
    )
}


def encode(preset, issue):
    return json.dumps(PAYLOADS[preset](issue), ensure_ascii=False).encode()


def signed_headers(preset, secret, body, delivery_id=None):
    def mac(message, digest=hashlib.sha256):
        return hmac.new(secret.encode(), message, digest)

    def in_base64(message):
        return base64.b64encode(mac(message).digest()).decode()

    delivery_id = delivery_id or str(uuid.uuid4())
    in_hex = f"sha256={mac(body).hexdigest()}"
    headers = {
        "zammad": {
            "x-hub-signature": f"sha1={mac(body, hashlib.sha1).hexdigest()}",
            "x-zammad-delivery": delivery_id,
        },
        "zendesk": {
            "x-zendesk-webhook-signature": in_base64(stamp(CREATED).encode() + body),
            "x-zendesk-webhook-signature-timestamp": stamp(CREATED),
            "x-zendesk-webhook-invocation-id": delivery_id,
        },
        "github": {"x-hub-signature-256": in_hex, "x-github-delivery": delivery_id},
        "jira": {"x-hub-signature": in_hex, "x-atlassian-webhook-identifier": delivery_id},
        "freshdesk": {
            "authorization": "Basic " + base64.b64encode(f"{secret}:X".encode()).decode()
        },
        "tally": {"tally-signature": in_base64(body)},
        "typeform": {"typeform-signature": f"sha256={in_base64(body)}"},
        "contact_form_7": {"x-dispatch-secret": secret},
        "custom": {"x-dispatch-signature": in_hex},
    }
    return headers[preset] | {"content-type": "application/json"}
