"""From the bytes of a delivery to a snapshot of its ticket."""

import json
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import httpx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from standardwebhooks.webhooks import Webhook

from app.integrations.incoming.bodies import UnreadableError, parse_body
from app.integrations.incoming.mapping import Mapping, State
from app.integrations.incoming.signatures import StandardWebhooks, new_secret
from app.integrations.incoming.snapshot import read_snapshot
from app.integrations.vendors.registry import VENDORS, Preset
from tests.integrations import senders
from tests.integrations.senders import CREATED, PAYLOADS, Issue

FORM = "application/x-www-form-urlencoded"


def read(preset, document, **changes):
    mapping = VENDORS[Preset(preset)].mapping.with_changes(
        Mapping.model_validate(changes).changes()
    )
    return read_snapshot(document, mapping)


def test_githubs_published_example_signature_is_accepted():
    digest = "757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17"
    headers = {"x-hub-signature-256": f"sha256={digest}"}
    signature = VENDORS[Preset.GITHUB].mapping.signature
    assert signature.accepts("It's a Secret to Everybody", headers, b"Hello, World!")
    assert not signature.accepts("It's a Secret to Everybody", headers, b"Hello, World! ")


@pytest.mark.parametrize(("sender", "receiver"), [("zammad", "jira"), ("jira", "zammad")])
def test_the_sender_does_not_choose_the_scheme(sender, receiver):
    headers = senders.signed_headers(sender, "secret", b"{}")
    assert not VENDORS[Preset(receiver)].mapping.signature.accepts("secret", headers, b"{}")


@pytest.mark.parametrize("preset", PAYLOADS)
@pytest.mark.parametrize("value", ["", "é", "Basic é", "Basic ====", "Bearer "])
def test_a_garbled_signature_is_refused(preset, value):
    headers = dict.fromkeys(senders.signed_headers(preset, "secret", b"{}"), value)
    assert not VENDORS[Preset(preset)].mapping.signature.accepts("secret", headers, b"{}")


def test_a_custom_sender_may_sign_with_standard_webhooks():
    scheme, now = StandardWebhooks(), datetime.now(UTC)
    secret = new_secret(scheme)
    headers = {
        "webhook-id": "m1",
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign("m1", now, "{}"),
    }
    assert scheme.accepts(secret, headers, b"{}")
    assert not scheme.accepts(new_secret(scheme), headers, b"{}")


@pytest.mark.parametrize(
    ("preset", "word", "priority"),
    [
        ("zammad", "3 high", "urgent"),
        ("zendesk", "urgent", "critical"),
        ("zendesk", None, None),
        ("github", "Priority: Low", "low"),
        ("github", None, "normal"),
        ("jira", "Blocker", "critical"),
        ("freshdesk", 3, "urgent"),
        ("tally", "Urgent", "urgent"),
        ("typeform", "Critical", "urgent"),
        ("typeform", "Yesterday!", "normal"),
    ],
)
def test_each_vendors_priorities_become_ours(preset, word, priority):
    assert read(preset, PAYLOADS[preset](Issue(priority=word))).priority == priority


def test_the_highest_of_several_priority_labels_wins():
    document = senders.github(Issue())
    document["issue"]["labels"] = [{"name": "low"}, {"name": "P0"}, {"name": "high"}]
    assert read("github", document).priority == "critical"


@pytest.mark.parametrize(
    ("action", "state", "reason", "expected"),
    [
        ("closed", "closed", "completed", State.DONE),
        ("closed", "closed", "not_planned", State.CANCELLED),
        ("reopened", "open", "reopened", State.OPEN),
        ("deleted", "open", None, State.DELETED),
    ],
)
def test_why_a_github_issue_closed_decides_between_done_and_cancelled(
    action, state, reason, expected
):
    document = senders.github(Issue(action=action, status=state))
    document["issue"]["state_reason"] = reason
    assert read("github", document).state == expected


def amended(preset, place, **fields):
    """The vendor's usual body, with other fields at a dotted path."""
    document = part = PAYLOADS[preset](Issue())
    for step in filter(None, place.split(".")):
        part = part[step]
    part.update(fields)
    return preset, document


@pytest.mark.parametrize(
    ("preset", "document", "expected"),
    [
        (*amended("zammad", "ticket", state="In Progress"), State.IN_PROGRESS),
        (*amended("github", "issue", labels=[{"name": "In Progress"}]), State.IN_PROGRESS),
        (*amended("github", "issue", labels=[{"name": "duplicate"}]), State.OPEN),
        (*amended("jira", "issue.fields", resolution={"name": "Duplicate"}), State.OPEN),
        ("jira", senders.jira(Issue(status="Done", resolution="Duplicate")), State.CANCELLED),
        ("jira", senders.jira(Issue(status="Done", resolution="Fixed")), State.DONE),
        (*amended("zendesk", "", type="zen:event-type:ticket.marked_as_spam"), State.CANCELLED),
        (*amended("zendesk", "detail", status="closed", tags=["closed_by_merge"]), State.CANCELLED),
        (*amended("zendesk", "detail", custom_status="4419"), State.OPEN),
        (*amended("freshdesk", "freshdesk_webhook", ticket_spam="true"), State.CANCELLED),
        (*amended("freshdesk", "freshdesk_webhook", ticket_spam="false"), State.OPEN),
        (*amended("freshdesk", "freshdesk_webhook", deleted=True), State.DELETED),
        (*amended("custom", "", status="in_progress"), State.IN_PROGRESS),
    ],
)
def test_flags_labels_and_resolutions_count_beside_the_status(preset, document, expected):
    assert read(preset, document).state == expected


def jira_comment(**fields):
    comment = {"author": {"accountType": "atlassian", "accountId": "17"}} | fields
    return amended("jira", "", webhookEvent="comment_created", comment=comment)


def github_comment(action="created", **fields):
    comment = {"author_association": "OWNER", "user": {"login": "ann"}} | fields
    return amended("github", "", action=action, comment=comment)


def zendesk_comment(**comment):
    document = senders.zendesk(Issue(updated=CREATED + timedelta(minutes=1)))
    return "zendesk", document | {"event": {"comment": comment}}


@pytest.mark.parametrize(
    ("preset", "document"),
    [
        jira_comment(jsdPublic=False),
        jira_comment(author={"accountType": "customer", "accountId": "qm:sam"}),
        jira_comment(body="Planned finish: soon. (Studio Dispatch 0a1b2c3d)"),
        github_comment(author_association="NONE"),
        github_comment(action="deleted"),
        github_comment(body="Planned finish: soon. (Studio Dispatch 0a1b2c3d)"),
        zendesk_comment(is_public=False, author={"is_staff": True}),
        zendesk_comment(is_public=True, author={"is_staff": False}),
    ],
)
def test_notes_and_the_customers_own_words_are_no_response(preset, document):
    ticket = read(preset, document)
    assert ticket is None or not (ticket.is_reply or ticket.responded_at)


def test_a_persons_repository_is_known_by_its_owner():
    assert read("github", senders.github(Issue())).organizations == ["studio/shop", "studio"]


def test_every_kind_of_answer_is_kept_and_the_title_is_words():
    upload = "https://files.example/a-very-long-address-of-an-upload/shot.png"
    answers = [
        {"type": "file_url", "file_url": upload, "field": {"ref": "Shot"}},
        {"type": "boolean", "boolean": False, "field": {"ref": "Live"}},
        {"type": "text", "text": "No basket", "field": {"ref": "What"}},
    ]
    fields = [
        {"label": "Shot", "value": [{"name": "shot.png", "url": upload}]},
        {"label": "Live", "value": False},
        {"label": "What", "value": "No basket"},
    ]
    for ticket in (
        read("typeform", {"form_response": {"answers": answers}}),
        read("tally", {"data": {"fields": fields}}),
    ):
        assert ticket.title == "No basket"
        assert ticket.description == f"Shot: {upload}\nLive: No\nWhat: No basket"
    assert read("tally", {"data": {"formName": "Bugs", "fields": fields[:2]}}).title == "Bugs"


@pytest.mark.parametrize(
    ("preset", "document"),
    [
        ("github", {"zen": "Keep it simple.", "hook_id": 1}),
        ("github", {"issue": {"id": 1, "title": "Fix", "pull_request": {"url": "x"}}}),
        ("jira", senders.jira(Issue()) | {"webhookEvent": "comment_created"}),
        ("zendesk", {"type": "zen:event-type:user.created", "detail": {"id": "1"}}),
        ("typeform", senders.typeform(Issue()) | {"event_type": "form_response_partial"}),
    ],
)
def test_events_about_other_things_are_no_tickets(preset, document):
    assert read(preset, document) is None


def test_jira_gives_an_estimate_times_and_rich_text():
    document = senders.jira(Issue())
    words = [{"type": "text", "text": "No"}, {"type": "text", "text": "basket"}]
    paragraphs = [{"type": "paragraph", "content": words}] * 2
    document["issue"]["fields"]["description"] = {"type": "doc", "content": paragraphs}
    ticket = read("jira", document)
    assert ticket.description == "No basket\nNo basket"
    assert (ticket.estimate_minutes, ticket.created_at, ticket.updated_at) == (90, CREATED, CREATED)


def test_html_becomes_text():
    body = "<style>p {}</style>One &amp; two<br>three &lt;b&gt;"
    assert read("zammad", senders.zammad(Issue(body=body))).description == "One & two\nthree <b>"


def test_a_form_without_a_subject_is_titled_by_its_longest_answer():
    answers = {"Who": "Pat", "Mail": "pat@a-very-long-name.example", "What": "No basket\nat all"}
    ticket = read("contact_form_7", answers)
    assert (ticket.title, ticket.email) == ("No basket", "pat@a-very-long-name.example")


def test_a_change_to_a_preset_keeps_the_rest_of_it():
    document = senders.zammad(Issue(priority="4 Fire"))
    with pytest.raises(UnreadableError, match="priority '4 Fire'"):
        read("zammad", document)
    changes = {"priorities": {"4 FIRE": "critical"}, "paths": {"title": "ticket.number"}}
    ticket = read("zammad", document, **changes)
    assert (ticket.priority, ticket.title, ticket.state) == ("critical", "67041", State.OPEN)


def test_a_path_that_does_not_parse_is_refused_when_it_is_set():
    with pytest.raises(ValidationError, match="not a JMESPath"):
        Mapping.model_validate({"paths": {"title": "ticket..title"}})


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        ('{"title": "Café"}'.encode("utf-8-sig"), "application/json"),
        ('{"title": "Café"}'.encode("utf-16"), "text/plain"),
        ('{"title": "Café"}'.encode(), FORM),
        (urlencode({"payload": '{"title": "Café"}'}).encode(), FORM),
        (b"title=Caf%C3%A9", FORM),
        (b"title=Caf%E9", FORM),
    ],
)
def test_a_body_reads_the_same_however_it_is_sent(body, content_type):
    assert parse_body(body, content_type) == {"title": "Café"}


def test_multipart_keeps_repeated_fields_and_drops_files():
    fields = {"title": "Café", "pages[]": ["home", "shop"]}
    request = httpx.Request("POST", "http://127.0.0.1", data=fields, files={"shot": b"\x89PNG"})
    document = parse_body(request.read(), request.headers["content-type"])
    assert document == {"title": "Café", "pages": ["home", "shop"]}


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        (b"", "application/json"),
        (b"[1]", "application/json"),
        pytest.param(b"[" * 100_000, "application/json", id="deep"),
        (b"junk", "multipart/form-data"),
        (b"junk", "multipart/form-data; boundary=x"),
        pytest.param(b"a=1&" * 1000, FORM, id="many"),
    ],
)
def test_a_malformed_body_is_unreadable_for_a_reason(body, content_type):
    with pytest.raises(UnreadableError, match=r"body|form"):
        parse_body(body, content_type)


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


ODD_VALUES = [None, True, -1, 1e308, 10**30, "", "\x00\ud800", "<![x", [], [[None]], {}, {"a": []}]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(list(PAYLOADS)), st.sampled_from(ODD_VALUES), st.data())
def test_any_value_in_any_place_is_read_or_refused_with_a_reason(preset, odd, data):
    document = parent = PAYLOADS[preset](Issue())
    *steps, last = data.draw(st.sampled_from(list(places(document))[1:]))
    for step in steps:
        parent = parent[step]
    parent[last] = odd
    try:
        ticket = read(preset, document)
    except UnreadableError as error:
        stored = str(error)
    else:
        stored = json.dumps(ticket and ticket.model_dump(mode="json"), ensure_ascii=False)
    assert b"\\u0000" not in stored.encode()
