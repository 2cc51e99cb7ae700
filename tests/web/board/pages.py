"""Reading the board's pages, and sending their forms as a browser would."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

HOSTILE = """</textarea></title>"'><script>alert(1)</script><img src=x onerror=alert(1)>{{7*7}}"""

_VOID = {"br", "meta", "link", "img", "input", "hr"}


@dataclass
class Element:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    def __getitem__(self, name):
        return self.attributes[name]

    @property
    def classes(self):
        return set((self.attributes.get("class") or "").split())

    @property
    def text(self):
        parts = (child if isinstance(child, str) else f" {child.text} " for child in self.children)
        return " ".join("".join(parts).split())

    def descendants(self):
        for child in self.children:
            if isinstance(child, Element):
                yield child
                yield from child.descendants()

    def all(self, selector):
        """By `tag`, `.class`, `#id` or `@role`."""
        kind, name = selector[0], selector[1:]
        matches = {
            ".": lambda each: name in each.classes,
            "#": lambda each: each.attributes.get("id") == name,
            "@": lambda each: each.attributes.get("role") == name,
        }.get(kind, lambda each: each.tag == selector)
        return [each for each in self.descendants() if matches(each)]

    def one(self, selector):
        (found,) = self.all(selector)
        return found

    @property
    def place(self):
        """The left edge and the width, in percent."""
        style = dict(rule.split(":") for rule in self["style"].split(";"))
        return round(float(style["left"][:-1]), 1), round(float(style["width"][:-1]), 1)

    @property
    def tiles(self):
        return {tile.one("dt").text: tile.all("dd")[0].text for tile in self.all(".tile")}


class _Tree(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("document", {})]

    def handle_starttag(self, tag, attrs):
        element = Element(tag, dict(attrs))
        self.open[-1].children.append(element)
        if tag not in _VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag, f"</{tag}> closes something else"

    def handle_data(self, data):
        self.open[-1].children.append(data)


def parse(response, status=200):
    assert response.status_code == status, response.text
    tree = _Tree()
    tree.feed(response.text)
    return tree.open[0]


class Visitor:
    """A browser without a script."""

    def __init__(self, http):
        self.http = http

    def sign_in(self, key, **fields):
        return self.http.post("/sign-in", data={"key": key, **fields})

    def open(self, path, status=200, **query):
        return parse(self.http.get(path, params=query or None), status)

    def token(self):
        return _values(self.open("/leave").all("form")[0])["token"]

    def press(self, page, label, status=200, *, file=None, **typed):
        """Press the first button with this label. `typed` goes over what its form holds."""
        button = next(each for each in page.all("button") if each.text == label)
        form = next(
            form
            for form in page.all("form")
            if any(each is button for each in form.descendants())
            or form.attributes.get("id", "") == button.attributes.get("form")
        )
        action, data = submission(form, button)
        files = file and {"file": file}
        return parse(self.http.post(action, data=data | typed, files=files), status)


def submission(form, button):
    """The address and the values that a browser sends when this button is pressed."""
    values = _values(form)
    if "name" in button.attributes:
        values[button["name"]] = button.attributes.get("value") or ""
    return button.attributes.get("formaction") or form.attributes.get("action"), values


def _values(form):
    inputs = [each.attributes for each in form.all("input") if "name" in each.attributes]
    values = {
        each["name"]: each.get("value") or ""
        for each in inputs
        if each.get("type") not in ("checkbox", "radio", "file")
    }
    values |= {each["name"]: each.get("value", "on") for each in inputs if "checked" in each}
    values |= {each["name"]: each.text for each in form.all("textarea")}
    for select in form.all("select"):
        options = select.all("option")
        chosen = [each for each in options if "selected" in each.attributes] or options
        if chosen and "name" in select.attributes:
            values[select["name"]] = chosen[0].attributes.get("value", chosen[0].text)
    return values


def secret_of(headers):
    return headers["Authorization"].removeprefix("Bearer ")


def invitation(studio, programmer_id):
    return studio.post(f"/programmers/{programmer_id}/invitation")["url"].partition("testserver")[2]


def stray_delivery(studio, title="Hours are wrong", name="Helpdesk"):
    """A ticket comes from somebody who is no client."""
    mapping = {"signature": {"scheme": "shared_secret"}}
    connection = studio.post("/connections", name=name, preset="custom", mapping=mapping)
    body = {"id": "1", "title": title, "email": "who@stranger.example"}
    headers = {"X-Dispatch-Secret": connection["secret"]}
    assert studio.api.post(connection["url"], json=body, headers=headers).is_success
