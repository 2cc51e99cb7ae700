"""Choosing a control for each field of a JSON schema."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any

from app.domain.notation.durations import typed_minutes
from app.domain.notation.shifts import typed_shifts
from app.domain.notation.ticket_numbers import typed_ticket_numbers
from app.store.tables.base import Json
from app.web.board.forms import notation
from app.web.board.forms.controls import Checkboxes, Control, Group, Input, Options, Rows
from app.web.board.forms.labels import hint, label, quoted
from app.web.board.forms.parts import parts_editor
from app.web.board.rendering import duration
from app.web.board.times import Times

LONGEST_LINE = 2_000
LONGEST_DAY_HOURS = 12
_YES_OR_NO = {"True": "Yes", "False": "No"}


@dataclass(frozen=True)
class Deriver:
    """A deriver walks a draft's JSON schema, and chooses a control for each of its fields."""

    definitions: Json
    """The schema's `$defs`."""
    choices: Mapping[str, Options]
    """What can be chosen for a field whose name ends so, such as `client_id`."""
    times: Times
    without: Collection[str]
    """The paths of fields to leave out, such as `tasks` or `sla.*.calendar_id`."""
    prefix: str = ""
    """The path of the object whose fields are being read, and a dot."""
    is_in_list: bool = False

    def properties(self, schema: Json) -> dict[str, Control]:
        """Return the controls of an object's fields. One that has several shapes gets none."""
        required = () if self.prefix else schema.get("required", ())
        every = {
            name: self._control(name, each, name in required)
            for name, each in schema["properties"].items()
            if not any(fnmatchcase(self.prefix + name, path) for path in self.without)
        }
        return {name: control for name, control in every.items() if control is not None}

    def _control(self, name: str, given: Json, required: bool = False) -> Control | None:
        """Choose the control for one field, with its hint. None if no control fits its shape."""
        schema, within = self._resolved(given), replace(self, prefix=f"{self.prefix}{name}.")
        control: Control | None = None
        if "properties" in schema:
            control = Group(label=label(name), children=within.properties(schema))
            control.blanks = required_collections(schema)
        elif schema.get("type") == "object":
            control = within._dictionary(name, schema)
        elif schema.get("type") == "array":
            control = self._list(name, schema)
        elif "type" in schema:
            control = replace(self._input(name, schema, required), required=required)
        elif any(_is_day(self._resolved(each)) for each in schema.get("oneOf", ())):
            control = replace(day_input(label(name)), required=required, format=self._day)
        if control is None or control.help:
            return control
        return replace(control, help=hint(name, given.get("description", "")))

    def _resolved(self, schema: Json) -> Json:
        """Return the schema with its reference followed, and without its alternative of null."""
        own = {key: value for key, value in schema.items() if key not in ("$ref", "anyOf")}
        if "$ref" in schema:
            return self._resolved(self.definitions[schema["$ref"].rpartition("/")[2]]) | own
        shapes = [each for each in schema.get("anyOf", ()) if each.get("type") != "null"]
        return self._resolved(shapes[0]) | own if len(shapes) == 1 else schema

    def _options(self, name: str, schema: Json) -> Options | None:
        """Return what can be chosen for a field, or None if it is typed freely."""
        if "enum" in schema:
            return {str(value): label(str(value)) for value in schema["enum"]}
        if name.endswith("_id") and schema.get("type") != "integer":
            return None
        return next((each for end, each in self.choices.items() if name.endswith(end)), None)

    def _dictionary(self, name: str, schema: Json) -> Control | None:
        """Choose the control for a mapping: a group if its keys are fixed, and otherwise rows."""
        keys, values = self._resolved(schema.get("propertyNames", {})), _values_of(schema)
        if "enum" in keys:
            children = {key: self._control(key, values) for key in keys["enum"]}
            return Group(label=label(name), children={k: c for k, c in children.items() if c})
        one = name.removesuffix("s")
        key = self._input(one if one in self.choices else "name", {}, required=False)
        item_name = f"{one}_id" if f"{one}_id" in self.choices else "value"
        if any(_is_day({"pattern": each}) for each in schema.get("patternProperties", ())):
            key, item_name = day_input("Date"), "hours"
        elif name == "comfort" or name.endswith("_by_programmer"):
            key = self._input("programmer_id", {"type": "integer"}, required=False)
        item = self._control(item_name, values)
        if item is None:
            return None
        return Rows(label=label(name), key=key, item=item, splits_keys=name == "skills")

    def _list(self, name: str, schema: Json) -> Control | None:
        """Choose the control for a list: rows of objects, checkboxes, or one box of text."""
        items = self._resolved(schema.get("items", {}))
        if items.get("type") == "object":
            item = replace(self, is_in_list=True)._control(name, items)
            if item is None:
                return None
            rows = Rows(label=label(name), item=item)
            return parts_editor(rows) if name == "tasks" else rows
        if (options := self._options(name.removesuffix("s"), items)) is not None:
            return Checkboxes(label=label(name), options=options)
        if "type" not in items:
            return None
        text = Input(label=label(name), format=notation.format_list, echoes=True)
        if items["type"] == "array":
            shifts = replace(text, format=notation.format_shifts, parse=typed_shifts)
            return replace(shifts, placeholder="Off", nothing=list)
        if name == "blocked_by":
            numbers = replace(text, format=notation.format_ticket_numbers, echoes=False)
            return replace(numbers, parse=typed_ticket_numbers, placeholder="e.g. #90, #91")
        if _is_day(items):
            example = f"e.g. 24.12.{self.times.today.year}"
            return replace(text, parse=notation.parse_days, placeholder=example)
        if name == "yearly_holidays":
            return replace(text, parse=notation.parse_yearly_days, placeholder="e.g. 24 Dec")
        listed = replace(text, parse=notation.parse_list, echoes=False)
        return replace(listed, placeholder="With commas between")

    def _input(self, name: str, schema: Json, required: bool) -> Input:
        """Choose the input for a single value, by its type and by the end of its name."""
        text, default = Input(label=label(name)), schema.get("default")
        options = _YES_OR_NO if schema.get("type") == "boolean" else self._options(name, schema)
        if options is not None and not name.endswith("skill"):
            # A row of nothing but defaults would look like the empty row, so it must name one.
            return _select(text, options, None if self.is_in_list else default, required)
        if name.endswith("minutes"):
            example = "e.g. 2 h" if default is None else duration(default)
            return replace(_duration_input(text.label), placeholder=example)
        text = replace(text, options=options or {}, placeholder=notation.format_number(default))
        if schema.get("type") in ("integer", "number"):
            number = replace(text, format=notation.format_number, parse=notation.parse_number)
            return replace(number, type="number")
        if schema.get("format") == "date-time":
            return replace(text, type="datetime-local", format=self._local, parse=self.times.parse)
        if _is_day(schema):
            return day_input(text.label)
        if name.endswith(("secret", "token")):
            return replace(text, type="password")
        return replace(text, type="textarea") if schema.get("maxLength", 0) > LONGEST_LINE else text

    def _day(self, day_or_instant: str) -> str:
        return self._local(day_or_instant)[:10] if "T" in day_or_instant else day_or_instant

    def _local(self, instant: str) -> str:
        return self.times.for_input(datetime.fromisoformat(instant))


def duration_input(name: str) -> Input:
    """Return an input with this label for time that somebody has worked, or is about to.

    It asks about a bare number that is more hours than a day's work, which is usually minutes.
    """
    return replace(_duration_input(name), doubts=_doubts_about_hours)


def _duration_input(name: str) -> Input:
    return Input(label=name, format=duration, parse=typed_minutes, echoes=True)


def _doubts_about_hours(text: str) -> list[str]:
    if text.isdecimal() and int(text) > LONGEST_DAY_HOURS:
        return [f"{quoted(text)} means {text} hours. For minutes, go back and type {text}m."]
    return []


def day_input(name: str) -> Input:
    """Return an input with this label that reads a date, also where a browser has no picker."""
    return Input(label=name, type="date", parse=notation.parse_day)


def _select(text: Input, options: Options, default: Any, required: bool) -> Input:
    """Make a list of choices whose first is the default, which is sent as an empty text."""
    usual = str(default)
    first = options.get(usual) or options.get("") or ("Choose" if required else "Not set")
    others = {value: name for value, name in options.items() if value not in (usual, "")}
    return replace(
        text,
        type="select",
        options={"": first} | others,
        format=lambda value: "" if str(value) == usual else str(value),
    )


def required_collections(schema: Json) -> Json:
    """Return an empty value for each of the schema's required lists and objects."""
    empty: Json = {"array": [], "object": {}}
    types = {name: schema["properties"][name].get("type") for name in schema.get("required", ())}
    return {name: empty[kind] for name, kind in types.items() if kind in empty}


def _is_day(schema: Json) -> bool:
    return bool(schema.get("pattern", "").startswith("^[0-9]{4}-"))


def _values_of(schema: Json) -> Json:
    shapes = (*schema.get("patternProperties", {}).values(), schema.get("additionalProperties"))
    return next((each for each in shapes if isinstance(each, dict)), {})
