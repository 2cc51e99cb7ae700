"""Snapshots: a ticket as its sender saw it at one moment, read through a mapping."""

from datetime import date, datetime
from typing import Literal, TypeVar

import jmespath
from jmespath.exceptions import JMESPathError
from pydantic import BaseModel, ConfigDict

from app.domain.policy import Priority
from app.integrations.incoming import values
from app.integrations.incoming.answers import summarise
from app.integrations.incoming.bodies import Document, UnreadableError
from app.integrations.incoming.mapping import ANY_OTHER, ENDED, Mapping, State

# Longer text is cut, because refusing it would lose the ticket.
MAX_TITLE = 200
MAX_DESCRIPTION = 20_000
MAX_WORD = 100
MAX_LABELS = 50
MAX_ID = 180
MAX_URL = 2_000
MAX_NOTE = 500

_UNITS = ("minutes", "seconds", "hours")

_Meaning = TypeVar("_Meaning")


class TimeEntry(BaseModel):
    """Time that somebody logged in the helpdesk, on a day or at a moment."""

    model_config = ConfigDict(frozen=True)

    id: str
    minutes: int
    person: list[str]
    """Their account, and its other names."""
    day: date | None
    at: datetime | None
    note: str


class Snapshot(BaseModel):
    """What a delivery says about its ticket. A field is None where it says nothing."""

    model_config = ConfigDict(frozen=True)

    id: str | None = None
    reference: str | None = None
    url: str | None = None
    title: str | None = None
    description: str | None = None
    priority: Priority | None = None
    state: State | None = None
    labels: list[str] | None = None
    email: str | None = None
    organizations: list[str] = []
    assignee: list[str] = []
    """The account and its other names; empty for nobody."""
    assignee_name: str | None = None
    skill: str | None = None
    estimate_minutes: int | None = None
    due_date: date | Literal[""] | None = None
    """An empty text says that the ticket has none."""
    spent_minutes: int | None = None
    time_entries: list[TimeEntry] | None = None
    created_at: datetime | None = None
    responded_at: datetime | None = None
    closed_at: datetime | None = None
    updated_at: datetime | None = None
    """When it last changed, by the sender's clock."""
    received_at: datetime | None = None
    """When the delivery arrived, by our clock."""
    is_first: bool = False
    is_reply: bool = False
    """It tells of a response, and of nothing else."""
    responder: list[str] = []
    """The account that replied, where the sender cannot say whether that is one of the staff."""
    is_with_non_programmer: bool = False
    """Its assignee is marked as no programmer."""

    @property
    def planning_state(self) -> State:
        """Its state for the plan, in which a ticket waits while a non-programmer has it."""
        if self.is_with_non_programmer and self.state not in ENDED:
            return State.PAUSED
        return self.state or State.OPEN

    @property
    def account(self) -> str | None:
        return self.assignee[0].casefold() if self.assignee else None

    @property
    def assignee_label(self) -> str | None:
        return self.assignee_name or self.account

    @property
    def sender(self) -> str | None:
        return ", ".join(filter(None, [self.email, *self.organizations[:3]])) or None

    @property
    def happened_at(self) -> datetime | None:
        """When its present state came about, as nearly as that is known."""
        if self.state in (State.DONE, State.CANCELLED) and self.closed_at:
            return self.closed_at
        return self.updated_at or self.received_at

    def has_assignee_of(self, other: "Snapshot") -> bool:
        """Return whether both name one assignee. One may use an address, and the other an id."""
        names, others = ({name.casefold() for name in s.assignee} for s in (self, other))
        return names == others or bool(names & others)

    def is_older_than(self, other: "Snapshot") -> bool:
        """Compare the times of change. They are often whole seconds, so `is_first` breaks ties."""
        own, others = self.updated_at, other.updated_at
        if own is None or others is None:
            own, others = self.received_at, other.received_at or other.updated_at
        if own is None or others is None:
            return False
        if own == others:
            return self.is_first and not other.is_first
        return own < others

    def over(self, earlier: "Snapshot") -> "Snapshot":
        """Return this snapshot, with what it leaves unsaid taken from an earlier one."""
        said = {name: value for name, value in self if value is not None}
        if self.spent_minutes is not None:
            said["time_entries"] = self.time_entries  # A new total outdates the old entries.
        if self.organizations and set(self.organizations) < set(earlier.organizations):
            del said["organizations"]  # It gives fewer names for the same one.
        if not self.has_assignee_of(earlier):
            said["assignee_name"] = self.assignee_name
        return earlier.model_copy(update=said)


def read_snapshot(document: Document, mapping: Mapping) -> Snapshot | None:
    """Read a delivery through a mapping. Return None if it is about no ticket, as a ping is."""
    try:
        return _Reader(document, mapping).snapshot()
    except RecursionError:
        raise UnreadableError("The body is nested too deeply.") from None


class _Reader:
    """Evaluates a mapping's paths on one document."""

    def __init__(self, document: Document, mapping: Mapping) -> None:
        self._mapping = mapping
        self._document = document
        if mapping.form_layout:
            self._document = document | {"form": summarise(document, mapping.form_layout)}

    def snapshot(self) -> Snapshot | None:
        if self._mapping.paths.when and not self._find("when"):
            return None
        if self._find("is_reply"):
            replied = self._instant("responded_at") or self._instant("updated_at")
            responder = self._words("responder", 320)
            return Snapshot(
                id=self._identifier("id"), responded_at=replied, is_reply=True, responder=responder
            )
        description = self._description()
        return Snapshot(
            id=self._identifier("id"),
            reference=self._identifier("reference"),
            url=next(iter(self._words("url", MAX_URL)), None),
            title=_headline(self._text("title")),
            description=description and description[:MAX_DESCRIPTION],
            priority=self._priority(),
            state=next(iter(self._meanings("status", self._mapping.statuses)), None),
            labels=None if self._find("labels") is None else self._labels(),
            email=next((word for word in self._words("email", 320) if "@" in word), None),
            organizations=self._words("organization", 300),
            assignee=self._words("assignee", 320),
            assignee_name=next(iter(self._words("assignee_name")), None),
            skill=self._text("skill"),
            estimate_minutes=self._minutes("estimate") or None,
            due_date=self._due_date(),
            spent_minutes=self._minutes("spent"),
            time_entries=self._time_entries(),
            created_at=self._instant("created_at"),
            responded_at=self._instant("responded_at"),
            closed_at=self._instant("closed_at"),
            updated_at=self._instant("updated_at"),
            is_first=bool(self._find("is_first")),
        )

    def _find(self, field: str) -> object:
        path = getattr(self._mapping.paths, field)
        try:
            return jmespath.search(path, self._document) if path else None
        except (JMESPathError, TypeError, ValueError, OverflowError) as error:
            raise UnreadableError(f"The path for {field} failed: {str(error)[:200]}") from None

    def _words(self, field: str, length: int = MAX_WORD) -> list[str]:
        return [text[:length] for text in values.texts(self._find(field))]

    def _text(self, field: str) -> str | None:
        return "\n".join(values.texts(self._find(field))) or None

    def _identifier(self, field: str) -> str | None:
        identifier = "".join(values.texts(self._find(field)))
        if len(identifier) > MAX_ID:
            raise UnreadableError(f"The {field} is longer than {MAX_ID} characters.")
        return identifier or None

    def _description(self) -> str | None:
        text = self._text("description")
        return values.html_to_text(text) if text and self._find("is_html") else text

    def _labels(self) -> list[str]:
        found = self._find("labels")
        labels = values.texts(found.split(",") if isinstance(found, str) else found)
        return sorted({label[:MAX_WORD] for label in labels})[:MAX_LABELS]

    def _priority(self) -> Priority | None:
        """Return the highest of the priorities found, since labels may give several."""
        found = self._meanings("priority", self._mapping.priorities)
        return max(found, key=list(Priority).index, default=None)

    def _meanings(self, field: str, table: dict[str, _Meaning]) -> list[_Meaning]:
        """Look up each word of a field in a table. Raise if there are words, and none is known."""
        words = self._words(field)
        if known := [table[word.casefold()] for word in words if word.casefold() in table]:
            return known
        if ANY_OTHER in table and self._find(field) is not None:
            return [table[ANY_OTHER]]
        if words:
            raise UnreadableError(f"The {field} {words[0]!r} is not in the connection's mapping.")
        return []

    def _minutes(self, what: str) -> int | None:
        for unit in _UNITS:
            if text := self._text(f"{what}_{unit}"):
                return values.minutes(text, unit, f"{what}_{unit}")
        return None

    def _due_date(self) -> date | Literal[""] | None:
        if text := self._text("due_date"):
            return values.day(text)
        return "" if self._find("due_date") == "" else None

    def _time_entries(self) -> list[TimeEntry] | None:
        found = self._find("time_entries")
        if not isinstance(found, list):
            return None
        entries = [_time_entry(fields) for fields in found]
        return sorted((entry for entry in entries if entry.minutes > 0), key=lambda each: each.id)

    def _instant(self, field: str) -> datetime | None:
        text = self._text(field)
        return values.instant(text) if text else None


def _time_entry(fields: object) -> TimeEntry:
    if not isinstance(fields, dict):
        raise UnreadableError("The path for time_entries finds a list of something else.")
    text = {name: " ".join(values.texts(value)) for name, value in fields.items()}
    unit = next((unit for unit in _UNITS if text.get(unit)), None)
    if unit is None or not text.get("id"):
        raise UnreadableError("A time entry needs an id, and its hours, minutes or seconds.")
    return TimeEntry(
        id=text["id"][:MAX_ID],
        minutes=values.minutes(text[unit], unit, f"time entry's {unit}"),
        person=values.texts(fields.get("person")),
        day=values.day(text["day"]) if text.get("day") else None,
        at=values.instant(text["at"]) if text.get("at") else None,
        note=text.get("note", "")[:MAX_NOTE],
    )


def _headline(text: str | None) -> str | None:
    """Return the first line of a text, cut to the length of a title."""
    if text is None:
        return None
    line = text.partition("\n")[0].strip()
    return line if len(line) <= MAX_TITLE else line[: MAX_TITLE - 1] + "…"
