"""The helpdesks as their documentation describes them, traps included."""

import re
from base64 import b64encode
from datetime import UTC, datetime, timedelta
from html import unescape

import pytest

from tests.integrations import senders
from tests.integrations.senders import AGENTS, CREATED, NAMES, Issue, stamp
from tests.integrations.servers import Answer, Server

TOKEN = "made-up-api-token"


class FakeHelpdesk(Server):
    TICK = timedelta(seconds=1)
    preset: str
    ann, bob, boss = AGENTS
    """The accounts of two programmers and of somebody who is not one."""
    note_call: tuple[str, str]
    assign_call: tuple[str, str]
    FIRST_ID = 0
    """A ticket's id in a path is its number, plus this."""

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
                numbers = [int(number) - self.FIRST_ID for number in match.groups()]
                if all(number in self.issues for number in numbers):
                    answer = action(call, *numbers)
                    return answer if isinstance(answer, Answer) else Answer(200, answer)
        return Answer(404, {"error": "Not found"})

    def newest_first(self, call, since):
        assert "desc" in (call.query.get("order_by"), call.query.get("direction"))
        issues = [issue for issue in self.issues.values() if issue.updated >= since]
        return sorted(issues, key=lambda issue: issue.updated, reverse=True)


def page_of(items, call):
    size = min(int(call.query.get("per_page", 30)), 30)
    start = (int(call.query.get("page", 1)) - 1) * size
    return items[start : start + size]


def linked_page(items, call):
    """A page, with the header by which GitHub and Freshdesk say that there is another.

    It is shorter than was asked for, as a server is free to make it.
    """
    size, page = min(int(call.query.get("per_page", 30)), 30), int(call.query.get("page", 1))
    link = (
        {"Link": f'<{call.path}?page={page + 1}>; rel="next"'} if len(items) > page * size else {}
    )
    return Answer(200, items[(page - 1) * size : page * size], link)


def basic(user, password):
    return "Basic " + b64encode(f"{user}:{password}".encode()).decode()


def user(id):
    return {"id": int(id), "email": AGENTS[id], "name": NAMES[id], "firstname": NAMES[id]}


def users_matching(text):
    """A search matches loosely, so a look-alike comes first."""
    if text == "*":
        return [user(id) for id in AGENTS]
    found = [user(id) for id, email in AGENTS.items() if email in text]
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
            ("GET", r"/api/v1/users/me", lambda call: user(self.boss)),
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
        issues = page_of(self.newest_first(call, day.replace(tzinfo=UTC)), call)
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


def minutes_to_reply(issue):
    return issue.replied and (issue.replied - issue.created) // timedelta(minutes=1)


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
            ("GET", r"/api/v2/users/me", lambda call: {"user": user(self.boss)}),
            ("GET", r"/api/v2/users", lambda call: {"users": users_matching("*")}),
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
            "metric_set": {"reply_time_in_minutes": {"calendar": minutes_to_reply(issue)}},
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
                why = {"assignee": [{"description": "Assignee: must be a member of the group"}]}
                return Answer(422, {"error": "RecordInvalid", "details": why})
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
            ("GET", "/user", lambda call: {"login": self.boss}),
            ("GET", "/repos/studio/shop/assignees", lambda _: [{"login": n} for n in self.agents]),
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
        return linked_page([self.show(call, issue.number) for issue in shown], call)

    def comments(self, call, number):
        return linked_page([{"body": body} for body, _ in self.issues[number].notes], call)

    def create_comment(self, call, number):
        self.add_note(number, call.json["body"], False)
        return Answer(201, {"id": 1})


class FakeJira(FakeHelpdesk):
    preset = "jira"
    FIRST_ID = 10000
    note_call = ("POST", "comment")
    assign_call = ("PUT", "assignee")
    project_type = "service_desk"
    has_request_type = True
    heeds_properties = True
    replier = FakeHelpdesk.boss

    @property
    def access(self):
        return super().access | {"email": "bot@studio.example"}

    def is_authorized(self, call):
        return call.headers.get("authorization") == basic("bot@studio.example", TOKEN)

    def respond(self, call):
        if self.is_authorized(call):
            return super().respond(call)
        # A search is open to visitors, so a bad token is answered as one of them.
        failed = {"X-Seraph-LoginReason": "AUTHENTICATED_FAILED"}
        if "search" in call.path:
            return Answer(200, {"issues": [], "isLast": True}, failed)
        return Answer(401, b"Client must be authenticated to access this resource.", failed)

    def routes(self):
        issue = r"/rest/api/2/issue/(\d+)"
        return [
            ("GET", issue, self.show),
            ("PUT", issue + "/assignee", self.assign),
            ("GET", issue + "/comment", self.comments),
            ("POST", issue + "/comment", self.comment),
            ("POST", r"/rest/servicedeskapi/request/(\d+)/comment", self.request_comment),
            ("GET", r"/rest/api/2/search", lambda call: Answer(410)),
            ("GET", r"/rest/api/2/search/jql", self.search),
            ("GET", r"/rest/api/2/myself", lambda call: self.person(self.boss)),
            ("GET", r"/rest/api/2/user/search", self.find_people),
            ("GET", r"/rest/api/2/users/search", self.everybody),
            ("GET", r"/rest/api/2/user/assignable/search", self.assignable),
            ("DELETE", issue + "/comment/1", self.delete_comment),
        ]

    def person(self, id):
        return {"accountId": id, "accountType": "atlassian", "displayName": NAMES.get(id)}

    def find_people(self, call):
        return [self.person(id) for id in AGENTS if AGENTS[id].startswith(call.query["query"])]

    def assignable(self, call):
        return [self.person(id) for id in self.agents if id == call.query["accountId"]]

    def everybody(self, call):
        return [*map(self.person, AGENTS), {"accountId": "qm:pat", "accountType": "customer"}]

    def show(self, call, number):
        issue = self.issues[number]
        shown = senders.jira(issue)["issue"]
        shown["fields"]["project"]["projectTypeKey"] = self.project_type
        if "comment" in call.query.get("fields", "comment"):
            shown["fields"]["comment"] = {"comments": self.all_comments(issue)}
        return shown

    def all_comments(self, issue):
        said = [(text, internal, issue.updated) for text, internal in issue.notes]
        said += [("We are on it.", False, issue.replied)] if issue.replied else []
        return [
            {"body": text, "jsdPublic": not internal, "author": self.person(self.replier)}
            | {"created": senders.jira_time(at)}
            for text, internal, at in said
        ]

    def assign(self, call, number):
        if (account := call.json["accountId"]) not in self.agents:
            return Answer(400, {"errors": {"assignee": "User cannot be assigned issues."}})
        self.change(number, assignee=account)
        return Answer(204, b"")

    def comments(self, call, number):
        order = -1 if call.query.get("orderBy") == "-created" else 1
        return {"comments": self.all_comments(self.issues[number])[::order][:100]}

    def comment(self, call, number):
        asked = {"key": "sd.public.comment", "value": {"internal": True}}
        internal = self.heeds_properties and asked in call.json.get("properties", [])
        self.add_note(number, call.json["body"], internal)
        return Answer(201, {"id": "1", "jsdPublic": not internal})

    def delete_comment(self, call, number):
        self.change(number, notes=self.issues[number].notes[:-1])
        return Answer(204, b"")

    def request_comment(self, call, number):
        if self.project_type != "service_desk" or not self.has_request_type:
            return Answer(404, {"errorMessage": "This is no request."})
        self.add_note(number, call.json["body"], not call.json["public"])
        return Answer(201, {"id": "1"})

    def search(self, call):
        """A page may be shorter than was asked for, and has only ids unless fields are named."""
        since = int(re.search(r"updated >= (\d+) ORDER BY updated ASC$", call.query["jql"])[1])
        after = call.query.get("nextPageToken", "0")
        if after == "expired":
            return Answer(400, {"errorMessages": ["The token has expired."]})
        found = [
            issue
            for issue in sorted(self.issues.values(), key=lambda issue: issue.updated)
            if issue.updated.timestamp() * 1000 >= since
            and issue.updated.timestamp() > float(after)
        ]
        issues = [self.show(call, issue.number) for issue in found[:2]]
        page = {"issues": issues if "fields" in call.query else [{"id": i["id"]} for i in issues]}
        if len(found) <= 2:
            return page | {"isLast": True}
        return page | {"nextPageToken": str(found[1].updated.timestamp())}


class FakeFreshdesk(FakeHelpdesk):
    preset = "freshdesk"
    note_call = ("POST", "notes")
    assign_call = ("PUT", "tickets")
    STATUSES = (None, None, "open", "pending", "resolved", "closed", "in progress")
    PRIORITIES = (None, "low", "medium", "high", "urgent")

    def __init__(self):
        super().__init__()
        self.flags = {"deleted": set(), "spam": set()}

    def flag(self, number, flag):
        self.flags[flag].add(number)
        self.change(number)

    def is_authorized(self, call):
        return call.headers.get("authorization") == basic(TOKEN, "X")

    def routes(self):
        choices = {str(n): [name.title()] * 2 for n, name in enumerate(self.STATUSES) if name}
        return [
            ("GET", r"/api/v2/tickets", self.list_tickets),
            ("GET", r"/api/v2/tickets/(\d+)", self.show),
            ("PUT", r"/api/v2/tickets/(\d+)", self.update),
            ("GET", r"/api/v2/tickets/(\d+)/conversations", self.conversations),
            ("POST", r"/api/v2/tickets/(\d+)/notes", self.create_note),
            ("GET", r"/api/v2/agents", self.list_agents),
            ("GET", r"/api/v2/agents/me", lambda call: {"id": 19, "contact": user(self.boss)}),
            ("GET", r"/api/v2/ticket_fields", lambda _: [{"name": "status", "choices": choices}]),
        ]

    def list_agents(self, call):
        found = [id for id, email in AGENTS.items() if call.query.get("email", email) == email]
        return [{"id": int(id), "contact": user(id)} for id in found]

    def show(self, call, number, included="description"):
        issue = self.issues[number]
        optional = {
            "description": f"<p>{issue.body}</p>",
            "requester": {"email": issue.email},
            "company": {"id": 700, "name": issue.organization},
            "stats": {"first_responded_at": issue.replied and stamp(issue.replied)},
        }
        included += call.query.get("include", "")
        return {
            "id": number,
            "subject": issue.title,
            "status": self.STATUSES.index(issue.status or "open"),
            "priority": self.PRIORITIES.index(issue.priority or "medium"),
            "company_id": 700,
            "responder_id": issue.assignee and int(issue.assignee),
            "tags": [],
            "spam": number in self.flags["spam"],
            "created_at": stamp(issue.created),
            "updated_at": stamp(issue.updated),
        } | {name: value for name, value in optional.items() if name in included}

    def update(self, call, number):
        if (agent := str(call.json["responder_id"])) not in self.agents:
            why = [{"field": "responder_id", "message": "Agent must be a member of the group"}]
            return Answer(400, {"description": "Validation failed", "errors": why})
        self.change(number, assignee=agent)
        return self.show(call, number)

    def list_tickets(self, call):
        """Deleted tickets and spam are listed only when asked for."""
        assert (call.query["order_by"], call.query["order_type"]) == ("updated_at", "asc")
        unflagged = self.issues.keys() - self.flags["deleted"] - self.flags["spam"]
        since = datetime.fromisoformat(call.query["updated_since"])
        issues = [self.issues[n] for n in self.flags.get(call.query.get("filter"), unflagged)]
        changed = sorted((i for i in issues if i.updated >= since), key=lambda i: i.updated)
        return linked_page([self.show(call, i.number, included="") for i in changed], call)

    def conversations(self, call, number):
        notes = enumerate(self.issues[number].notes)
        return linked_page([{"id": n, "body_text": t, "private": p} for n, (t, p) in notes], call)

    def create_note(self, call, number):
        text = unescape(re.sub("<[^>]*>", " ", call.json["body"]))
        self.add_note(number, text, call.json.get("private", True))
        return Answer(201, {"id": 1})


FAKES = [FakeZammad, FakeZendesk, FakeGitHub, FakeJira, FakeFreshdesk]


def only(fake):
    """For a rule that does not depend on the vendor, or concerns just one."""
    return pytest.mark.parametrize("helpdesk", [fake], indirect=True, ids=[fake.preset])
