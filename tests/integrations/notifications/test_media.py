"""A notice in each medium: that it arrives, and that a title in it stays text."""

import json
import shutil
import ssl
import subprocess

import pytest
from aiosmtpd.smtp import AuthResult
from pydantic import SecretStr, ValidationError

from app.integrations.notifications import mail as email
from app.integrations.notifications.chats import post
from app.integrations.notifications.notice import Section, notice_of, one_line
from app.integrations.outgoing.remote import RefusedError, Remote, UnavailableError
from app.settings import Settings
from app.store.tables.connections import Medium
from tests.integrations.notifications.inboxes import MailServer
from tests.studio import MONDAY

ANN = "ann@studio.example"
CHATS = (Medium.SLACK, Medium.MATTERMOST, Medium.TEAMS)


def notice(*titles):
    return notice_of([Section("Yours now", list(map(one_line, titles)))], "https://plan.example/x")


def show(chats, medium, message):
    with Remote(allow_private=True) as remote:
        post(remote, medium, chats.address(medium), message)
    return chats.shown[f"/{medium}/team"][-1]


def test_a_title_mentions_nobody_and_hides_no_link(chats):
    titles = notice("<!channel> @here", "[pay](https://x.example)\n# Now")
    for medium in (Medium.SLACK, Medium.MATTERMOST):
        text = show(chats, medium, titles)
        assert "Yours now" in text
        assert not any(markup in text for markup in ("<!", "@here", "\n# Now"))
    assert r"\[pay\]\(https://x.example\)" in text

    assert "[pay](https://x.example) # Now" in show(chats, Medium.TEAMS, titles)
    card = chats.calls[-1].json["attachments"][0]["content"]
    assert "pay" not in json.dumps([part for part in card["body"] if part["type"] == "TextBlock"])


def test_a_long_notice_fits_one_message_and_counts_the_rest(chats):
    for medium in CHATS:
        assert "and 481 more" in show(chats, medium, notice(*["word " * 99] * 500))
        assert "Yours now" in show(chats, medium, notice(*["&" * 500] * 500))
        assert len(chats.calls[-1].body) < 16_383


@pytest.mark.parametrize(
    "title",
    [
        "Hi\r\nBcc: x@else.example",
        "=?utf-8?q?a=0D=0ABcc:_x@else.example?=",
        "a\u2028Bcc: x",
        "ü\n.\n",
    ],
)
def test_a_title_adds_no_header_to_an_email(settings, mail, title):
    email.send(settings, ANN, notice(title), MONDAY)
    (message,) = mail.messages(ANN)
    assert [each.rcpt_tos for each in mail.envelopes] == [[ANN]]
    assert message["Bcc"] is None
    assert message["Subject"].isprintable()
    assert mail.texts(ANN) == [f"Yours now:\n- {' '.join(title.split())}\n\nhttps://plan.example/x"]


def test_a_mail_servers_refusal_is_sorted_by_whether_waiting_can_help(settings, mail):
    mail.refusals = ["451 Greylisted", "550 No such mailbox"]
    with pytest.raises(UnavailableError, match="Greylisted"):
        email.send(settings, ANN, notice("Hi"), MONDAY)
    with pytest.raises(RefusedError, match="No such mailbox"):
        email.send(settings, ANN, notice("Hi"), MONDAY)


def test_mail_keeps_the_rules_on_addresses_and_sends_no_password_in_the_clear(settings, mail):
    with_password = SecretStr(mail.url.replace("//", "//ann:word@"))
    for changes, reason in [
        ({"allow_private_addresses": False}, "private address"),
        ({"smtp_url": with_password}, "STARTTLS"),
    ]:
        with pytest.raises(RefusedError, match=reason):
            email.send(settings.model_copy(update=changes), ANN, notice("Hi"), MONDAY)
    assert mail.envelopes == []


@pytest.mark.skipif(not shutil.which("openssl"), reason="It makes the server's certificate.")
@pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
def test_a_password_goes_over_tls_to_a_trusted_server(settings, scheme, tmp_path, monkeypatch):
    pem = tmp_path / "localhost.pem"
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=localhost"
    names = ["-addext", "subjectAltName=DNS:localhost", "-keyout", pem, "-out", pem]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(pem)

    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=given == (b"ann", b"p@ss"), handled=False)

    secured = {"tls_context": tls, "auth_required": True}
    if scheme == "smtps":
        secured = {"ssl_context": tls, "auth_require_tls": False}
    with MailServer(authenticator=check, **secured) as server:

        def send(password):
            url = SecretStr(f"{scheme}://ann:{password}@localhost:{server.port}")
            email.send(settings.model_copy(update={"smtp_url": url}), ANN, notice("Hi"), MONDAY)

        with pytest.raises(RefusedError, match="not trusted"):
            send("p%40ss")
        pinned = {"smtp_certificate": pem}
        pinned["smtp_url"] = SecretStr(f"{scheme}://ann:p%40ss@127.0.0.1:{server.port}")
        email.send(settings.model_copy(update=pinned), "bob@studio.example", notice("Hi"), MONDAY)
        other = tmp_path / "other.pem"
        subprocess.run([*command.split(), "-keyout", other, "-out", other], capture_output=True)
        wrong = settings.model_copy(update=pinned | {"smtp_certificate": other})
        with pytest.raises(RefusedError, match="DISPATCH_SMTP_CERTIFICATE"):
            email.send(wrong, ANN, notice("Hi"), MONDAY)
        trusting = ssl.create_default_context(cafile=pem)
        monkeypatch.setattr(email, "trusted_authorities", lambda: trusting)
        with pytest.raises(RefusedError, match="535"):
            send("wrong")
        send("p%40ss")
    assert len(server.messages(ANN)) == 1


@pytest.mark.parametrize(
    ("url", "sender", "field"),
    [
        ("mail.example", ANN, "smtp_url"),
        ("smtp://ann:hunter/2@mail.example", ANN, "smtp_url"),
        ("smtp://mail.example", None, "mail_from"),
        ("smtp://mail.example", "nobody", "mail_from"),
    ],
)
def test_a_faulty_mail_setting_is_refused_without_quoting_it(url, sender, field):
    with pytest.raises(ValidationError, match=field) as caught:
        Settings(smtp_url=url, mail_from=sender)
    assert "hunter" not in str(caught.value)
