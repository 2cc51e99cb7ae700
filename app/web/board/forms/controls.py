"""The parts of a form. Each turns a JSON value into the texts of its inputs, and back.

An input is named by its path, such as `sla.urgent.response_minutes`. Nothing typed reads as None.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from app.domain.errors import InvalidError

Fields = dict[str, str]
Options = Mapping[str, str]
"""The label of each value that can be chosen."""


@dataclass(kw_only=True)
class Input:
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
    """It raises a ValueError that says what is expected."""
    nothing: Callable[[], Any] = lambda: None
    """What it stands for when it is left empty beside a key."""

    def write(self, name: str, value: Any) -> Fields:
        return {name: "" if value is None or self.type == "password" else self.format(value)}

    def read(self, name: str, form: Fields) -> Any:
        text = form.get(name, "").replace("\r\n", "\n").strip()
        try:
            return self.parse(text) if text else None
        except ValueError as error:
            raise InvalidError(name, str(error)) from None


@dataclass(kw_only=True)
class Checkboxes:
    kind: ClassVar[str] = "checkboxes"

    label: str
    help: str = ""
    options: Options

    def write(self, name: str, value: Any) -> Fields:
        return {f"{name}.{each}": "on" for each in value or ()}

    def read(self, name: str, form: Fields) -> Any:
        return [each for each in self.options if form.get(f"{name}.{each}")] or None


@dataclass(kw_only=True)
class Group:
    """An object with known keys."""

    kind: ClassVar[str] = "group"

    label: str
    help: str = ""
    children: dict[str, "Control"]
    blanks: dict[str, Any] = field(default_factory=dict)
    """What stands in for a child that is left empty, though it cannot be left out."""

    def write(self, name: str, value: Any) -> Fields:
        fields: Fields = {}
        for key, child in self.children.items():
            fields |= child.write(f"{name}.{key}", (value or {}).get(key))
        return fields

    def read(self, name: str, form: Fields) -> Any:
        values = {key: child.read(f"{name}.{key}", form) for key, child in self.children.items()}
        given = {key: value for key, value in values.items() if value is not None}
        return self.blanks | given if given else None


@dataclass(kw_only=True)
class Rows:
    """A list of objects or, with `key`, an object whose keys the user names."""

    kind: ClassVar[str] = "rows"

    label: str
    help: str = ""
    key: Input | None = None
    item: "Control"

    def count(self, name: str, form: Fields) -> int:
        """How many rows the form holds."""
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
        keys = [self.key.read(f"{row}.key", form) for row in rows]
        blank = self.item.nothing() if isinstance(self.item, Input) else {}
        pairs = zip(keys, items, strict=True)
        return {key: blank if item is None else item for key, item in pairs if key} or None


Control = Input | Checkboxes | Group | Rows
