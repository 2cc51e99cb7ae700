"""A crawler that finds the board's pages and forms by following links, and tries every form."""

import re
from collections import Counter, deque
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

import psycopg
from psycopg.sql import SQL, Identifier

from tests.web.board.pages import Element, parse, submission

BROWSER = {"Accept": "text/html,*/*"}
OF_ONE_KIND = 2
"""So many pages of one kind are opened. Tickets differ more, so more of them are."""
TICKETS = 12
JARGON = re.compile(r"\b[a-z]+_[a-z_]+\b|Input should|Value error|\bNone\b|Traceback")
"""What a refusal must not say: a field's name, or a validator's or a programmer's words."""

_TEXT_BY_TYPE = {
    "date": "2026-03-12",
    "datetime-local": "2026-03-12T10:00",
    "time": "10:00",
    "month": "2026-02",
    "email": "kim@studio.example",
    "url": "https://calendar.example/kim.ics",
}
_TEXT_BY_NAME = {
    "minutes": "1:30",
    r"^hours\.": "9-1",
    "skill|skills.0.key": "php",
    "email$": "kim@studio.example",
    "address": "https://chat.example/hooks/kim",
    "hours|percent": "20",
}


def kind_of(address):
    """The path without its ids, and the names of its parameters."""
    parts = urlsplit(address)
    names = sorted({name for name, _ in parse_qsl(parts.query)})
    return re.sub(r"/[0-9]+\b", "/N", parts.path), *names


@dataclass(frozen=True)
class Control:
    """One button of one form, on the page at `address`."""

    address: str
    form: Element
    button: Element

    @property
    def name(self):
        return kind_of(submission(self.form, self.button)[0] or self.address)[0], self.button.text

    @property
    def is_post(self):
        return self.form.attributes.get("method") == "post"

    def unchanged(self):
        return submission(self.form, self.button)[1]

    def empty(self):
        return self.unchanged() | dict.fromkeys(self._boxes(self.form), "")

    def nonsense(self):
        return self.unchanged() | dict.fromkeys(self._boxes(self.form), "-1e999 \0<b>'%_")

    def changed(self):
        """Something plausible in each box that is in plain sight, or that must be filled in."""
        folds = [each for each in self.form.all("details") if "open" not in each.attributes]
        folded = {name for fold in folds for name in self._boxes(fold)}
        boxes = self._boxes(self.form)
        return self.unchanged() | {n: _other(boxes[n]) for n in boxes.keys() - folded}

    @staticmethod
    def _boxes(within):
        return {
            each["name"]: each
            for each in within.descendants()
            if each.tag in ("input", "select", "textarea") and "name" in each.attributes
            if each.attributes.get("type") not in ("hidden", "file")
        }


def _other(box):
    if box.tag == "select":
        options = [each for each in box.all("option") if "selected" not in each.attributes]
        return options[-1].attributes.get("value", options[-1].text) if options else ""
    if box.attributes.get("type") in _TEXT_BY_TYPE:
        return _TEXT_BY_TYPE[box["type"]]
    for pattern, text in _TEXT_BY_NAME.items():
        if re.search(pattern, box["name"]):
            return text
    if box.attributes.get("inputmode") == "decimal" or box.attributes.get("type") == "number":
        return "2"
    is_needed = "required" in box.attributes or box["name"].endswith(("name", "note", "reason"))
    return "Changed" if is_needed else box.attributes.get("value") or ""


def controls_of(address, page):
    for form in page.all("form"):
        if form.attributes.get("method") != "dialog":
            own_id = form.attributes.get("id", "")
            outside = [each for each in page.all("button") if each.attributes.get("form") == own_id]
            for button in (*form.all("button"), *outside):
                if button.attributes.get("type") != "button":
                    yield Control(address, form, button)


class SavedState:
    """All of a database's rows, which can be put back any number of times."""

    def __init__(self, url, service):
        self._service, self._connection = service, psycopg.connect(url, autocommit=True)
        self._connection.execute("SET session_replication_role = replica")
        listing = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
        self._tables = [name for (name,) in self._connection.execute(listing)]
        self._for_each("CREATE TEMP TABLE {saved} AS TABLE {table}")

    def restore(self):
        self._for_each(
            "DELETE FROM {table}; INSERT INTO {table} OVERRIDING SYSTEM VALUE TABLE {saved}"
        )
        self._service.database.caches.clear()

    def sizes(self):
        counts = (SQL("(SELECT count(*) FROM {})").format(Identifier(n)) for n in self._tables)
        found = self._connection.execute(SQL("SELECT ") + SQL(", ").join(counts)).fetchone()
        return dict(zip(self._tables, found, strict=True))

    def close(self):
        self._connection.close()

    def _for_each(self, statement):
        each = (
            SQL(statement).format(table=Identifier(name), saved=Identifier(f"saved_{name}"))
            for name in self._tables
        )
        self._connection.execute(SQL("; ").join(each))


class Crawler:
    """One signed-in browser without a script. What goes wrong is gathered in `faults`."""

    def __init__(self, http):
        self.http, self.faults = http, []
        self.pages, self.controls = {}, {}
        self.outcomes = Counter()

    def note(self, fault):
        print(fault, flush=True)  # With `pytest -s`, a long crawl shows each as it is found.
        self.faults.append(fault)

    def explore(self, *starts):
        """Open every page that links lead to, and note one control of each kind."""
        waiting, seen, kinds = deque((start, "") for start in starts), set(starts), Counter()
        while waiting:
            address, source = waiting.popleft()
            response = self._request("GET", address, f"link on {source}")
            if response is None or not _is_page(response):
                continue
            if response.status_code != 200:
                self.note(f"{source} links to {address}, which is {response.status_code}")
                continue
            page = self.pages[address] = parse(response)
            for control in controls_of(address, page):
                self.controls.setdefault(control.name, control)
            for link in page.all("a"):
                target = link.attributes.get("href", "").partition("#")[0]
                kind = kind_of(target)
                most = TICKETS if kind == ("/tickets/N",) else OF_ONE_KIND
                if target.startswith("/") and target not in seen and kinds[kind] < most:
                    seen.add(target)
                    kinds[kind] += 1
                    waiting.append((target, address))
        self.controls.pop(("/sign-out", "Sign out"), None)

    def send(self, control, values, how):
        """Send a form, and say yes to what it asks. Returns the last request that was accepted."""
        action = submission(control.form, control.button)[0] or control.address
        what = f"{control.button.text!r} on {control.address}, {how}"
        for _question in range(4):
            method = "POST" if control.is_post else "GET"
            response = self._request(method, action, what, values)
            if response is None or response.status_code >= 400 or not control.is_post:
                self.outcomes["refused" if control.is_post else "looked"] += 1
                return None
            yes = _yes_on(action, response)
            if yes is None:
                self.outcomes["accepted"] += 1
                return action, values
            action, values = submission(yes.form, yes.button)
        self.note(f"{what}: it never stops asking")
        return None

    def post(self, action, values, what):
        self._request("POST", action, what, values, follow_redirects=False)

    def _request(self, method, address, what, values=None, **options):
        sent = {"data" if method == "POST" else "params": values}
        try:
            response = self.http.request(method, address, headers=BROWSER, **sent, **options)
        except Exception as error:  # The test client raises what the server would answer with 500.
            self.note(f"{method} {address} ({what}): {error!r:.300}")
            return None
        kind = response.headers.get("content-type", "")
        is_unasked_json = "json" in kind and "format=json" not in address
        if response.status_code >= 500 or is_unasked_json:
            self.note(f"{method} {address} ({what}): {response.status_code} {kind}")
            return None
        if response.status_code >= 400:
            self._check_refusal(response.text, f"{address} ({what})")
        return response

    def _check_refusal(self, html, what):
        said = re.search(r'(?:role="alert"(?! hidden)[^>]*|class="notice bad")>([^<]+)', html)
        if said is None:
            self.note(f"{what}: it is refused without a word")
        elif JARGON.search(said[1]):
            self.note(f"{what}: {said[1]}")


def _is_page(response):
    return response.headers["content-type"].startswith("text/html")


def _yes_on(address, response):
    """The button that answers a question, confirms a preview or books a quote."""
    if "Nothing has changed yet" in response.text or "Nothing is booked or held" in response.text:
        for control in controls_of(address, parse(response)):
            if "primary" in control.button.classes:
                return control
    return None
