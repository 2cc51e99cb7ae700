"""Zammad, Zendesk and GitHub as their documentation describes them, traps included."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.integrations import senders
from tests.integrations.senders import CREATED, Issue, stamp
from tests.integrations.servers import Answer, Server

TOKEN = "made-up-api-token"
AGENTS = {"17": "ann@studio.example", "18": "bob@studio.example", "19": "boss@studio.example"}


class FakeHelpdesk(Server):
    TICK = timedelta(seconds=1)
    preset: str
    ann, bob, boss = AGENTS
    """The accounts of two programmers and of somebody who is not one."""
    note_call: tuple[str, str]
    assign_call: tuple[str, str]

    def __init__(self):
        super().__init__()
        self.issues: dict[int, Issue] = {}
        self.agents = {self.ann, self.bob, self.boss}
        self.clock = CREATED

    @property
    def access(self):
        return {"url": self.url, "token": TOKEN}

    def open(self, number=41, **fields):
        self.issues[number] = Issue(number)
        return self.change(number, **fields).changed(action="opened")

    def change(self, number=41, **changes):
        self.clock += self.TICK
        self.issues[number] = self.issues[number].changed(updated=self.clock, **changes)
        return self.issues[number]

    def add_note(self, number, text, internal):
        return self.change(number, notes=(*self.issues[number].notes, (text, internal)))

    def respond(self, call):
        if not self.is_authorized(call):
            return Answer(401, {"error": "Not authorized"})
        for method, pattern, action in self.routes():
            if method == call.method and (match := re.fullmatch(pattern, call.path)):
                numbers = [int(number) for number in match.groups()]
                if all(number in self.issues for number in numbers):
                    answer = action(call, *numbers)
                    return answer if isinstance(answer, Answer) else Answer(200, answer)
        return Answer(404, {"error": "Not found"})

    def newest_first(self, call, since):
        assert "desc" in (call.query.get("order_by"), call.query.get("direction"))
        issues = [issue for issue in self.issues.values() if issue.updated >= since]
        return page_of(sorted(issues, key=lambda issue: issue.updated, reverse=True), call)


def page_of(items, call):
    size = min(int(call.query.get("per_page", 30)), 100)
    start = (int(call.query.get("page", 1)) - 1) * size
    return items[start : start + size]


def users_matching(text):
    """A search matches loosely, so a look-alike comes first."""
    found = [{"id": int(id), "email": email} for id, email in AGENTS.items() if email in text]
    return [{"id": 99, "email": f"jo{text}"}, *found]


class FakeZammad(FakeHelpdesk):
    preset = "zammad"
    note_call = ("POST", "ticket_articles")
    assign_call = ("PUT", "tickets")

    def is_authorized(self, call):
        return call.headers.get("authorization") == f"Token token={TOKEN}"

    def routes(self):
        return [
            ("GET", r"/api/v1/tickets/(\d+)", self.show),
            ("PUT", r"/api/v1/tickets/(\d+)", self.update),
            ("GET", r"/api/v1/tickets/search", self.search),
            ("GET", r"/api/v1/ticket_articles/by_ticket/(\d+)", self.articles),
            ("POST", r"/api/v1/ticket_articles", self.create_article),
            ("GET", r"/api/v1/users/search", lambda call: users_matching(call.query["query"])),
        ]

    def show(self, call, number):
        issue = self.issues[number]
        ticket = senders.zammad(issue)["ticket"]
        names = {
            "priority": ticket["priority"]["name"],
            "state": ticket["state"],
            "customer": issue.email,
            "organization": issue.organization,
            "owner": AGENTS.get(issue.assignee, "-"),
        }
        plain = {name: value for name, value in ticket.items() if name not in names}
        return plain | names if call.query.get("expand") == "true" else plain

    def update(self, call, number):
        # Somebody who may not own the ticket is replaced with nobody, and no error.
        owner = str(call.json["owner_id"])
        self.change(number, assignee=owner if owner in self.agents else None)
        return self.show(call, number)

    def search(self, call):
        day = datetime.fromisoformat(call.query["query"].removeprefix("updated_at:>="))
        issues = self.newest_first(call, day.replace(tzinfo=UTC))
        return [self.show(call, issue.number) for issue in issues]

    def articles(self, call, number):
        issue = self.issues[number]
        return [
            {"id": id, "body": body, "internal": internal, "content_type": "text/plain"}
            for id, (body, internal) in enumerate([(issue.body, False), *issue.notes])
        ]

    def create_article(self, call):
        self.add_note(call.json["ticket_id"], call.json["body"], call.json.get("internal", False))
        return Answer(201, {"id": 1})


class FakeZendesk(FakeHelpdesk):
    preset = "zendesk"
    note_call = assign_call = ("PUT", "tickets")

    def __init__(self):
        super().__init__()
        self.tokens = set()

    @property
    def access(self):
        return {"url": self.url, "oauth_client_id": "dispatch", "oauth_client_secret": TOKEN}

    def is_authorized(self, call):
        if call.path == "/oauth/tokens":
            grant = [call.json[key] for key in ("grant_type", "client_id", "client_secret")]
            return grant == ["client_credentials", "dispatch", TOKEN]
        return call.headers.get("authorization", "").removeprefix("Bearer ") in self.tokens

    def routes(self):
        return [
            ("POST", r"/oauth/tokens", self.grant),
            ("GET", r"/api/v2/tickets/(\d+)", self.show),
            ("PUT", r"/api/v2/tickets/(\d+)", self.update),
            ("GET", r"/api/v2/tickets/(\d+)/comments", self.comments),
            ("GET", r"/api/v2/incremental/tickets/cursor", self.export),
            ("GET", r"/api/v2/users/search", self.users),
        ]

    def grant(self, call):
        token = f"access-{len(self.calls)}"
        self.tokens.add(token)
        return {"access_token": token, "token_type": "bearer", "expires_in": 3600}

    def users(self, call):
        return {"users": users_matching(call.query["query"])}

    def ticket(self, issue):
        return senders.zendesk(issue)["detail"] | {
            "id": issue.number,
            "status": issue.status or "new",
            "priority": issue.priority,
            "requester_id": 900,
            "organization_id": 700,
            "assignee_id": issue.assignee and int(issue.assignee),
            "tags": [],
        }

    def sideloads(self, call):
        users = [{"id": int(id), "email": email} for id, email in AGENTS.items()]
        available = {
            "users": [*users, {"id": 900, "email": Issue.email}],
            "organizations": [{"id": 700, "name": Issue.organization}],
        }
        return {
            name: available[name] for name in available if name in call.query.get("include", "")
        }

    def show(self, call, number):
        return {"ticket": self.ticket(self.issues[number])} | self.sideloads(call)

    def update(self, call, number):
        change = call.json["ticket"]
        if "safe_update" in change and change["updated_stamp"] != stamp(
            self.issues[number].updated
        ):
            return Answer(409, {"error": "UpdateConflict"})
        if "assignee_id" in change:
            if str(change["assignee_id"]) not in self.agents:
                return Answer(422, {"error": "RecordInvalid"})
            self.change(number, assignee=str(change["assignee_id"]))
        if comment := change.get("comment"):
            self.add_note(number, comment["body"], not comment.get("public", True))
        return self.show(call, number)

    def comments(self, call, number):
        issue = self.issues[number]
        notes = [(issue.body, False), *issue.notes]
        comments = [{"body": body, "public": not internal} for body, internal in notes]
        order = -1 if call.query.get("sort") == "-created_at" else 1
        return {"comments": comments[::order][:100]}

    def export(self, call):
        after = float(call.query.get("cursor") or int(call.query["start_time"]) - 1)
        changed = [issue for issue in self.issues.values() if issue.updated.timestamp() > after]
        page = page_of(sorted(changed, key=lambda issue: issue.updated), call)
        return self.sideloads(call) | {
            "tickets": [self.ticket(issue) for issue in page],
            "after_cursor": str(page[-1].updated.timestamp()) if page else None,
            "end_of_stream": len(page) == len(changed),
        }


class FakeGitHub(FakeHelpdesk):
    preset = "github"
    ann, bob, boss = "ann", "bob", "boss"
    note_call = ("POST", "comments")
    assign_call = ("PATCH", "issues")

    @property
    def access(self):
        return super().access | {"repositories": ["studio/shop"], "public_comments": True}

    def is_authorized(self, call):
        return call.headers.get("authorization") == f"Bearer {TOKEN}"

    def routes(self):
        issues = "/repos/studio/shop/issues"
        return [
            ("GET", issues, self.list_issues),
            ("GET", issues + r"/(\d+)", self.show),
            ("PATCH", issues + r"/(\d+)", self.update),
            ("GET", issues + r"/(\d+)/comments", self.comments),
            ("POST", issues + r"/(\d+)/comments", self.create_comment),
        ]

    def show(self, call, number):
        return senders.github(self.issues[number])["issue"]

    def update(self, call, number):
        # Somebody without access to the repository is dropped, with no error.
        logins = [login for login in call.json["assignees"] if login in self.agents]
        self.change(number, assignee=logins[0] if logins else None)
        return self.show(call, number)

    def list_issues(self, call):
        issues = self.newest_first(call, datetime.fromisoformat(call.query["since"]))
        shown = [i for i in issues if call.query.get("state") == "all" or i.status != "closed"]
        return [self.show(call, issue.number) for issue in shown]

    def comments(self, call, number):
        return page_of([{"body": body} for body, _ in self.issues[number].notes], call)

    def create_comment(self, call, number):
        self.add_note(number, call.json["body"], False)
        return Answer(201, {"id": 1})


FAKES = [FakeZammad, FakeZendesk, FakeGitHub]


def only(fake):
    """For a rule that does not depend on the vendor, or concerns just one."""
    return pytest.mark.parametrize("helpdesk", [fake], indirect=True, ids=[fake.preset])
