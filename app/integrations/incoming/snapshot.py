"""A ticket as its sender saw it at one moment, read through a mapping."""

from datetime import datetime
from typing import TypeVar

import jmespath
from jmespath.exceptions import JMESPathError
from pydantic import BaseModel, ConfigDict

from app.domain.policy import Priority
from app.integrations.incoming import values
from app.integrations.incoming.answers import summarise
from app.integrations.incoming.bodies import Document, UnreadableError
from app.integrations.incoming.mapping import ANY_OTHER, Mapping, State

# Longer text is cut, because refusing it would lose the ticket.
MAX_TITLE = 200
MAX_DESCRIPTION = 20_000
MAX_WORD = 100
MAX_LABELS = 50
MAX_ID = 180
MAX_URL = 2_000

_Meaning = TypeVar("_Meaning")


class Snapshot(BaseModel):
    """None means that the delivery did not say."""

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
    spent_minutes: int | None = None
    created_at: datetime | None = None
    responded_at: datetime | None = None
    updated_at: datetime | None = None
    """By the sender's clock."""
    received_at: datetime | None = None
    """By ours."""
    is_first: bool = False
    is_reply: bool = False
    """It tells of a response, and of nothing else."""

    @property
    def account(self) -> str | None:
        return self.assignee[0].casefold() if self.assignee else None

    @property
    def sender(self) -> str | None:
        return ", ".join(filter(None, [self.email, *self.organizations[:3]])) or None

    @property
    def happened_at(self) -> datetime | None:
        return self.updated_at or self.received_at

    def has_assignee_of(self, other: "Snapshot") -> bool:
        """A webhook may name by address the person whom the API names by number."""
        names, others = ({name.casefold() for name in s.assignee} for s in (self, other))
        return names == others or bool(names & others)

    def is_older_than(self, other: "Snapshot") -> bool:
        """Stamps are often whole seconds. Of two in one second, the opening event came first."""
        own, others = self.updated_at, other.updated_at
        if own is None or others is None:
            own, others = self.received_at, other.received_at or other.updated_at
        if own is None or others is None:
            return False
        return (own, not self.is_first) < (others, not other.is_first)

    def over(self, earlier: "Snapshot") -> "Snapshot":
        """This snapshot, with what it leaves unsaid taken from an earlier one."""
        said = self.model_dump(exclude_none=True)
        if self.organizations and set(self.organizations) < set(earlier.organizations):
            del said["organizations"]  # It gives fewer names for the same one.
        if not self.has_assignee_of(earlier):
            said["assignee_name"] = self.assignee_name
        return earlier.model_copy(update=said)


def read_snapshot(document: Document, mapping: Mapping) -> Snapshot | None:
    """None if the delivery is about something else, such as a ping or a pull request."""
    try:
        return _Reader(document, mapping).snapshot()
    except RecursionError:
        raise UnreadableError("The body is nested too deeply.") from None


class _Reader:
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
            return Snapshot(id=self._identifier("id"), responded_at=replied, is_reply=True)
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
            spent_minutes=self._minutes("spent"),
            created_at=self._instant("created_at"),
            responded_at=self._instant("responded_at"),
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
        """Of several, as labels may give, the highest."""
        found = self._meanings("priority", self._mapping.priorities)
        return max(found, key=list(Priority).index, default=None)

    def _meanings(self, field: str, table: dict[str, _Meaning]) -> list[_Meaning]:
        words = self._words(field)
        if known := [table[word.casefold()] for word in words if word.casefold() in table]:
            return known
        if ANY_OTHER in table and self._find(field) is not None:
            return [table[ANY_OTHER]]
        if words:
            raise UnreadableError(f"The {field} {words[0]!r} is not in the connection's mapping.")
        return []

    def _minutes(self, what: str) -> int | None:
        for field, per_minute in ((f"{what}_minutes", 1), (f"{what}_seconds", 60)):
            if text := self._text(field):
                return values.minutes(text, per_minute, field)
        return None

    def _instant(self, field: str) -> datetime | None:
        text = self._text(field)
        return values.instant(text) if text else None


def _headline(text: str | None) -> str | None:
    if text is None:
        return None
    line = text.partition("\n")[0].strip()
    return line if len(line) <= MAX_TITLE else line[: MAX_TITLE - 1] + "…"
