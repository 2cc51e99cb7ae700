"""A real SMTP server on loopback, and the three chats as their documentation describes them."""

import email
import email.policy
import socket

from aiosmtpd.controller import Controller

from tests.integrations.servers import Answer, Server


class MailServer(Controller):
    """Takes aiosmtpd's options. `url` is for DISPATCH_SMTP_URL."""

    def __init__(self, **options):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        super().__init__(self, "127.0.0.1", port, server_hostname="mail.example", **options)
        self.url = f"smtp://127.0.0.1:{port}"
        self.envelopes = []
        self.refusals = []
        """Replies for the next recipients."""

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if self.refusals:
            return self.refusals.pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.envelopes.append(envelope)
        return "250 OK"

    def messages(self, to):
        received = (each.content for each in self.envelopes if to in each.rcpt_tos)
        return [email.message_from_bytes(each, policy=email.policy.default) for each in received]

    def texts(self, to):
        return [each.get_content().replace("\r\n", "\n").strip() for each in self.messages(to)]


class Chats(Server):
    """Webhooks at /slack/NAME, /mattermost/NAME and /teams/NAME. `shown` has what people see."""

    def __init__(self):
        super().__init__()
        self.shown = {}

    def respond(self, call):
        chat = call.path.split("/")[1]
        text, answer = getattr(self, chat)(call)
        if text:
            self.shown.setdefault(call.path, []).append(text)
        return answer

    def slack(self, call):
        if not (text := call.json.get("text")) or len(text) > 4000:
            return None, Answer(400, b"no_text")
        return text, Answer(200, b"ok")

    def mattermost(self, call):
        if not call.json.get("text") or not call.json.get("type", "custom_").startswith("custom_"):
            return None, Answer(400, {"id": "web.incoming_webhook.parse.app_error"})
        return call.json["text"], Answer(200, b"ok")

    def teams(self, call):
        """A flow answers that it has begun, even if the body is wrong and nothing is shown."""
        if call.query.get("sig") != "a/b+c":
            return None, Answer(401)
        cards = [
            each["content"]
            for each in call.json.get("attachments", [])
            if each["contentType"] == "application/vnd.microsoft.card.adaptive"
            if call.json["type"] == "message" and each["content"]["type"] == "AdaptiveCard"
        ]
        runs = [run for c in cards for block in c["body"] for run in block.get("inlines", [block])]
        return "\n".join(run["text"] for run in runs), Answer(202, b"")

    def address(self, chat, name="team"):
        return f"{self.url}/{chat}/{name}" + ("?sig=a%2Fb%2Bc" if chat == "teams" else "")
