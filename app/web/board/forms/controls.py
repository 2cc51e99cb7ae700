"""The parts of a form. Each turns a JSON value into the texts of its inputs, and back.

An input is named by its path, such as `sla.urgent.response_minutes`. Nothing typed reads as None.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from app.domain.errors import InvalidError
from app.web.board.forms.labels import place_of, quoted

Fields = dict[str, str]
Options = Mapping[str, str]
"""The label of each value that can be chosen."""


@dataclass(kw_only=True)
class Input:
    """An input is one text box or list of choices."""

    kind: ClassVar[str] = "input"

    label: str
    help: str = ""
    type: str = "text"
    """That of an HTML input, or `textarea` or `select`."""
    required: bool = False
    placeholder: str = ""
    options: Options = field(default_factory=dict)
    """What a select offers, or a text input suggests."""
    format: Callable[[Any], str] = str
    parse: Callable[[str], Any] = str
    """Reads the typed text. Its ValueError continues a sentence that begins with that text."""
    echoes: bool = False
    """Whether the page says how a text was read, if it would write the value otherwise."""
    doubts: Callable[[str], list[str]] = lambda text: []
    """Lists what to ask about a typed text that can be read, but may not mean that."""
    nothing: Callable[[], Any] = lambda: None
    """What it stands for when it is left empty beside a key."""

    def write(self, name: str, value: Any) -> Fields:
        if value is None or self.type == "password":
            return {name: ""}
        return {name: self.format(value)}

    def read(self, name: str, form: Fields) -> Any:
        text = form.get(name, "").replace("\r\n", "\n").strip()
        if not text:
            return None
        try:
            return self.parse(text)
        except ValueError as error:
            raise InvalidError(name, f"{quoted(text)} {error}") from None

    def readings(self, name: str, form: Fields) -> Iterator[str]:
        """Say how the text was read, unless it was typed as the form itself would write it."""
        value = self.read(name, form) if self.echoes else None
        if value is not None and _squeezed(self.format(value)) != _squeezed(form[name]):
            place = place_of(name) or self.label
            yield f"{place}: {quoted(form[name])} was read as {self.format(value)}."


@dataclass(kw_only=True)
class Checkboxes:
    """Checkboxes choose any number of options."""

    kind: ClassVar[str] = "checkboxes"

    label: str
    help: str = ""
    options: Options

    def write(self, name: str, value: Any) -> Fields:
        return {f"{name}.{each}": "on" for each in value or ()}

    def read(self, name: str, form: Fields) -> Any:
        return [each for each in self.options if form.get(f"{name}.{each}")] or None

    def readings(self, name: str, form: Fields) -> Iterator[str]:
        yield from ()


@dataclass(kw_only=True)
class Group:
    """A group edits an object with known keys."""

    kind: ClassVar[str] = "group"

    label: str
    help: str = ""
    children: dict[str, "Control"]
    blanks: dict[str, Any] = field(default_factory=dict)
    """What stands in for a child that is left empty, though it cannot be left out."""
    folded: tuple[str, ...] = ()
    """The keys of the children that are drawn under "More"."""
    summary: str = ""
    """What stands in its place while it is folded, if not its label."""

    def is_open(self, name: str, form: Fields) -> bool:
        """Say whether it is drawn unfolded, as it is once something stands in it."""
        return _has_text(name, form)

    def write(self, name: str, value: Any) -> Fields:
        fields: Fields = {}
        for key, child in self.children.items():
            fields |= child.write(f"{name}.{key}", (value or {}).get(key))
        return fields

    def read(self, name: str, form: Fields) -> Any:
        values = {key: child.read(f"{name}.{key}", form) for key, child in self.children.items()}
        given = {key: value for key, value in values.items() if value is not None}
        return self.blanks | given if given else None

    def readings(self, name: str, form: Fields) -> Iterator[str]:
        for key, child in self.children.items():
            yield from child.readings(f"{name}.{key}", form)


@dataclass(kw_only=True)
class Rows:
    """Rows edit a list of objects or, with `key`, an object whose keys the user names."""

    kind: ClassVar[str] = "rows"

    label: str
    help: str = ""
    key: Input | None = None
    item: "Control"
    splits_keys: bool = False
    """Whether a key with commas, such as "typo3, css", stands for several rows that are alike."""
    summary: str = ""
    """If it is set, the rows are folded away behind this text even among a form's basics."""
    least_rows: int = 1

    def is_open(self, name: str, form: Fields) -> bool:
        """Say whether it is drawn unfolded, as it is once something stands in it."""
        return _has_text(name, form)

    def rows_to_show(self, name: str, form: Fields) -> int:
        """Count the rows to draw, so that the last is empty even where no script can add one."""
        count = self.count(name, form)
        if count and _has_text(f"{name}.{count - 1}", form):
            count += 1
        return max(count, self.least_rows)

    def count(self, name: str, form: Fields) -> int:
        """Count the rows that the form holds."""
        below = (each.removeprefix(f"{name}.") for each in form if each.startswith(f"{name}."))
        return len({path.partition(".")[0] for path in below})

    def write(self, name: str, value: Any) -> Fields:
        fields: Fields = {}
        for row, each in enumerate(value or ()):
            if self.key:
                fields |= self.key.write(f"{name}.{row}.key", each)
            fields |= self.item.write(f"{name}.{row}.value", value[each] if self.key else each)
        return fields

    def read(self, name: str, form: Fields) -> Any:
        rows = [f"{name}.{row}" for row in range(self.count(name, form))]
        items = [self.item.read(f"{row}.value", form) for row in rows]
        if self.key is None:
            return [item for item in items if item is not None] or None
        blank = self.item.nothing() if isinstance(self.item, Input) else {}
        entries = {}
        for row, item in zip(rows, items, strict=True):
            for key in self._keys(self.key.read(f"{row}.key", form)):
                entries[key] = blank if item is None else item
        return entries or None

    def readings(self, name: str, form: Fields) -> Iterator[str]:
        for row in range(self.count(name, form)):
            yield from self.item.readings(f"{name}.{row}.value", form)

    def _keys(self, typed: str | None) -> list[str]:
        if typed is None:
            return []
        if not self.splits_keys:
            return [typed]
        return [key.strip() for key in re.split("[,;]", typed) if key.strip()]


Control = Input | Checkboxes | Group | Rows


def _has_text(name: str, form: Fields) -> bool:
    return any(text for path, text in form.items() if path.startswith(f"{name}."))


def _squeezed(text: str) -> str:
    return "".join(text.lower().split())
