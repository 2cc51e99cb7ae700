"""The form for one kind of draft: to make a record, or to change one."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any, Generic
from zoneinfo import available_timezones

from holidays.registry import COUNTRIES
from pydantic import ConfigDict, create_model
from pydantic_core import to_jsonable_python
from sqlalchemy import select

from app.schemas.fields import AnyDraft, Draft, partial
from app.store.tables.base import Json, Retirable
from app.store.tables.roster import CalendarRow
from app.web.board.forms.controls import Control, Fields, Group, Input, Options
from app.web.board.forms.deriving import Deriver, required_collections
from app.web.board.forms.drafts import validated
from app.web.board.forms.notation import REPEATS
from app.web.board.page_request import PageRequest

_RARE = ("min_quality", "max_overstay_minutes", "penalty_per_hour", "comfort", "targets")
"""The fields that come from the papers, and that few studios need. They stand last."""


class Form(Generic[AnyDraft]):
    """A form draws the inputs for one kind of draft, and reads them back as such a draft.

    The fields in `basics` come first. With `more`, the others follow, folded away. `without` names
    fields to leave out, and `stored` holds the values that the inputs start with.
    """

    def __init__(
        self,
        page: PageRequest,
        draft: type[AnyDraft],
        basics: Iterable[str],
        *,
        more: bool = True,
        without: Collection[str] = (),
        stored: Mapping[str, Any] | None = None,
    ) -> None:
        schema = _schema(draft)
        self._blanks = required_collections(schema)
        deriver = Deriver(schema.get("$defs", {}), _choices(page), page.times, without)
        every = deriver.properties(schema)
        self.basics = [name for name in basics if name in every]
        others = [name for name in every if more and name not in self.basics]
        self.more = sorted(others, key=lambda name: (every[name].kind != "input", name in _RARE))
        self.controls = {name: every[name] for name in (*self.basics, *self.more)}
        self._page, self._draft = page, draft
        self._stored: Json = to_jsonable_python(stored or {})

    @property
    def values(self) -> Fields:
        """The texts that its inputs show: the stored values, or after a refusal what was typed."""
        if self._page.keeps_input:
            return self._page.form
        fields: Fields = {}
        for name, control in self.controls.items():
            fields |= control.write(name, self._stored.get(name))
        return fields

    def draft(self, **others: Any) -> AnyDraft:
        """Read the whole form as a new record's draft. `others` are fields that it lacks."""
        typed = {name: read(self._page, name, each) for name, each in self.controls.items()}
        given = {name: value for name, value in typed.items() if value is not None}
        return validated(self._draft, self._blanks | given | others)

    def change(self, kind: type[Draft] | None = None) -> Any:
        """Read the form as a draft, or one of this `kind`, that sets only the changed fields."""
        changes = {}
        for name, control in self.controls.items():
            typed = read(self._page, name, control)
            if typed != control.read(name, control.write(name, self._stored.get(name))):
                changes[name] = self._whole(name, control, typed)
        return validated(kind or _optional(self._draft), changes)

    def _whole(self, name: str, control: Control, typed: Any) -> Any:
        """Return a field's new value. Parts without an input stay, and empty means the default."""
        if isinstance(control, Group):
            stored = self._stored.get(name) or {}
            typed = {k: v for k, v in stored.items() if k not in control.children} | (typed or {})
        if typed not in (None, {}):
            return typed
        field = self._draft.model_fields[name]
        if field.is_required() or {"type": "null"} in _shapes(self._draft, name):
            return self._blanks.get(name)
        return field.get_default(call_default_factory=True)


def read(page: PageRequest, name: str, control: Control) -> Any:
    """Read one control from the page's form, and have the page say how it was understood."""
    value = control.read(name, page.form)
    if isinstance(control, Input):
        page.ask_first(control.doubts(page.form.get(name, "").strip()), "Yes, that is right")
    for reading in control.readings(name, page.form):
        page.tell(reading)
    return value


def fields_of(row: object, draft: type[Draft]) -> Json:
    """Return what a stored record holds of a draft's fields."""
    return {name: getattr(row, name) for name in draft.model_fields if hasattr(row, name)}


@cache
def _schema(draft: type[Draft]) -> Json:
    return draft.model_json_schema()


def _shapes(draft: type[Draft], name: str) -> list[Json]:
    return list(_schema(draft)["properties"][name].get("anyOf", ()))


@cache
def _optional(draft: type[AnyDraft]) -> type[AnyDraft]:
    config = ConfigDict(use_attribute_docstrings=False)
    return partial(create_model(draft.__name__, __base__=draft, __config__=config))


def _choices(page: PageRequest) -> dict[str, Options]:
    """Return what can be chosen for a field, by the end of its name."""
    roster, calendars = page.roster, _by_name(page.session.scalars(select(CalendarRow)))
    serving = (each for each in roster.programmers.values() if each.retired_at is None)
    return {
        "default_calendar_id": {"": "Monday to Friday, 09:00-17:00", **calendars},
        "calendar_id": {"": "The usual ones", **calendars},
        "client_id": _by_name(roster.clients.values()),
        "team_id": _by_name(roster.teams.values()),
        "programmer_id": _by_name(roster.programmers.values()),
        "repeat": REPEATS,
        "skill": {skill: skill for skill in sorted({s for each in serving for s in each.skills})},
        **_places(),
    }


@cache
def _places() -> dict[str, Options]:
    zones = sorted(zone for zone in available_timezones() if "/" in zone and "Etc/" not in zone)
    countries = {codes[1]: name.replace("_", " ").title() for name, codes in COUNTRIES.items()}
    return {"timezone": {z: z.replace("_", " ") for z in ("UTC", *zones)}, "country": countries}


def _by_name(rows: Iterable[Retirable]) -> Options:
    serving = (row for row in rows if row.retired_at is None)
    return {str(row.id): row.name for row in sorted(serving, key=lambda row: row.name.casefold())}
