"""What people do in a real Redmine or Gitea, through the same few methods.

Ann and Bob are programmers, Pat is a client, and the connection signs in as Bot, who is no admin.
Each tracker object makes a project of its own, so that tests can share one server.
"""

import secrets
from datetime import UTC, datetime

import httpx

PEOPLE = ("ann", "bob", "pat", "bot")
PASSWORD = secrets.token_hex(12)


def today():
    return datetime.now(UTC).date()


class Tracker:
    impersonation_header: str

    def call(self, method, path, body=None, *, by=None, **query):
        headers = {self.impersonation_header: by} if by else {}
        answer = self.http.request(method, path, json=body, headers=headers, params=query)
        assert answer.is_success, f"{method} {path}: {answer.status_code} {answer.text}"
        return answer.json() if answer.content.strip() else None

    def close_client(self):
        self.http.close()


class Redmine(Tracker):
    preset = "redmine"
    impersonation_header = "X-Redmine-Switch-User"

    def __init__(self, url, admin_key):
        self.url = url
        headers = {"X-Redmine-API-Key": admin_key}
        self.http = httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=60)
        self.users = {login: self._user(login) for login in PEOPLE}
        self.name = f"shop-{secrets.token_hex(3)}"
        project = {"name": self.name, "identifier": self.name, "is_public": False}
        project |= {"enabled_module_names": ["issue_tracking", "time_tracking"]}
        self.call("POST", "/projects.json", {"project": project})
        self._memberships = {}
        for login, user_id in self.users.items():
            role = self._id_of("/roles.json", "Reporter" if login == "pat" else "Developer")
            body = {"membership": {"user_id": user_id, "role_ids": [role]}}
            answer = self.call("POST", f"/projects/{self.name}/memberships.json", body)
            self._memberships[login] = answer["membership"]["id"]

    def _user(self, login):
        if found := self.call("GET", "/users.json", name=f"{login}@")["users"]:
            return found[0]["id"]
        user = {"login": login, "firstname": login.title(), "lastname": "Example"}
        user |= {"mail": f"{login}@studio.example", "password": PASSWORD}
        return self.call("POST", "/users.json", {"user": user})["user"]["id"]

    def _id_of(self, path, name):
        (items,) = self.call("GET", path).values()
        return next(item["id"] for item in items if item["name"] == name)

    def key_of(self, login):
        return self.call("GET", "/users/current.json", by=login)["user"]["api_key"]

    def access(self):
        return {"url": self.url, "token": self.key_of("bot"), "projects": [self.name]}

    def accounts(self, programmers):
        """Redmine hides addresses from all but admins, so the accounts must be matched."""
        return {str(self.users[login]): who for login, who in programmers.items()}

    def send_webhooks(self, connection):
        """It has none."""

    def open(self, title):
        issue = {"project_id": self.name, "subject": title, "description": "It is broken."}
        return self.call("POST", "/issues.json", {"issue": issue}, by="pat")["issue"]["id"]

    def change(self, number, by=None, **fields):
        self.call("PUT", f"/issues/{number}.json", {"issue": fields}, by=by)

    def set_status(self, number, name):
        self.change(number, status_id=self._id_of("/issue_statuses.json", name))

    def set_priority(self, number, name):
        self.change(number, priority_id=self._id_of("/enumerations/issue_priorities.json", name))

    def set_role(self, login, name):
        roles = {"membership": {"role_ids": [self._id_of("/roles.json", name)]}}
        self.call("PUT", f"/memberships/{self._memberships[login]}.json", roles)

    def make_urgent_and_due(self, number, day):
        self.set_priority(number, "High")
        self.change(number, due_date=day.isoformat())

    def rename(self, number, title):
        self.change(number, subject=title)

    def comment(self, number, by, text):
        self.change(number, by=by, notes=text)

    def assign(self, number, login):
        self.change(number, assigned_to_id=self.users[login])

    def log_time(self, number, by, minutes, day=None):
        entry = {"issue_id": number, "hours": minutes / 60, "spent_on": str(day or today())}
        entry["activity_id"] = self._id_of("/enumerations/time_entry_activities.json", "Design")
        answer = self.call("POST", "/time_entries.json", {"time_entry": entry}, by=by)
        return answer["time_entry"]["id"]

    def delete_time(self, number, entry_id):
        self.call("DELETE", f"/time_entries/{entry_id}.json")

    def close(self, number):
        self.set_status(number, "Closed")

    def reject(self, number):
        self.set_status(number, "Rejected")

    def delete(self, number):
        self.call("DELETE", f"/issues/{number}.json")

    def _issue(self, number):
        return self.call("GET", f"/issues/{number}.json", include="journals")["issue"]

    def assignee(self, number):
        user_id = self._issue(number).get("assigned_to", {}).get("id")
        return next((login for login in PEOPLE if self.users[login] == user_id), None)

    def bots_actions(self, number):
        journals = self._issue(number)["journals"]
        return [journal for journal in journals if journal["user"]["id"] == self.users["bot"]]

    def bots_notes(self, number):
        notes = [journal for journal in self.bots_actions(number) if journal["notes"]]
        assert all(note["private_notes"] for note in notes)
        return [note["notes"] for note in notes]


class Gitea(Tracker):
    preset = "gitea"
    impersonation_header = "Sudo"

    def __init__(self, url, admin_token):
        self.url = url
        headers = {"Authorization": f"token {admin_token}"}
        self.http = httpx.Client(
            base_url=f"{url}/api/v1", headers=headers, trust_env=False, timeout=60
        )
        for login in PEOPLE:
            if self.http.get(f"/users/{login}").is_error:
                user = {"username": login, "email": f"{login}@studio.example", "password": PASSWORD}
                self.call("POST", "/admin/users", user | {"must_change_password": False})
        new = {"name": f"shop-{secrets.token_hex(3)}", "private": True}
        self.name = self.call("POST", "/user/repos", new)["full_name"]
        self._repo = f"/repos/{self.name}"
        for login in PEOPLE:
            permission = {"permission": "read" if login == "pat" else "write"}
            self.call("PUT", f"{self._repo}/collaborators/{login}", permission)

    def access(self):
        scopes = ["write:issue", "read:repository", "read:user"]
        new = {"name": secrets.token_hex(4), "scopes": scopes}
        token = self.http.post("/users/bot/tokens", json=new, auth=("bot", PASSWORD)).json()["sha1"]
        access = {"url": self.url, "token": token, "repositories": [self.name]}
        return access | {"public_comments": True}

    def accounts(self, programmers):
        """They match by their addresses."""
        return {}

    def send_webhooks(self, connection):
        config = {"url": connection["url"], "secret": connection["secret"], "content_type": "json"}
        hook = {"type": "gitea", "active": True, "events": ["issues", "issue_comment"]}
        self.call("POST", f"{self._repo}/hooks", hook | {"config": config})

    def open(self, title):
        issue = {"title": title, "body": "It is broken."}
        return self.call("POST", f"{self._repo}/issues", issue, by="pat")["number"]

    def change(self, number, **fields):
        self.call("PATCH", f"{self._repo}/issues/{number}", fields)

    def label(self, number, name):
        label = self.call("POST", f"{self._repo}/labels", {"name": name, "color": "#cccccc"})
        self.call("POST", f"{self._repo}/issues/{number}/labels", {"labels": [label["id"]]})

    def make_urgent_and_due(self, number, day):
        self.label(number, "Priority/High")
        self.change(number, due_date=f"{day}T12:00:00Z")

    def rename(self, number, title):
        self.change(number, title=title)

    def comment(self, number, by, text):
        self.call("POST", f"{self._repo}/issues/{number}/comments", {"body": text}, by=by)

    def assign(self, number, login):
        self.change(number, assignees=[login])

    def log_time(self, number, by, minutes):
        path = f"{self._repo}/issues/{number}/times"
        return self.call("POST", path, {"time": minutes * 60}, by=by)["id"]

    def delete_time(self, number, entry_id):
        self.call("DELETE", f"{self._repo}/issues/{number}/times/{entry_id}")

    def close(self, number):
        self.change(number, state="closed")

    def reject(self, number):
        self.label(number, "duplicate")
        self.close(number)

    def delete(self, number):
        self.call("DELETE", f"{self._repo}/issues/{number}")

    def assignee(self, number):
        assignees = self.call("GET", f"{self._repo}/issues/{number}")["assignees"]
        return assignees[0]["login"] if assignees else None

    def bots_actions(self, number):
        timeline = self.call("GET", f"{self._repo}/issues/{number}/timeline")
        return [event for event in timeline or [] if event["user"]["login"] == "bot"]

    def bots_notes(self, number):
        return [event["body"] for event in self.bots_actions(number) if event["type"] == "comment"]
