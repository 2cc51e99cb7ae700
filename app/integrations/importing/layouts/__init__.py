"""Loads the columns that each kind of file may have, from the TOML files in this folder.

In those files a list of words is one string with commas, or several such strings: one each for
English, German, French, Spanish and Portuguese. Case, accents and punctuation do not matter. Where
a file has several of a field's headers, the first listed that has a value is used.
"""

import re
import tomllib
from collections.abc import Mapping
from enum import StrEnum
from importlib.resources import files
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from app.domain.notation.conventions import DurationUnit
from app.domain.policy import Priority
from app.integrations.importing.choices import Kind
from app.integrations.importing.text import keywords


class Stage(StrEnum):
    """Reduces a helpdesk's status to the four states that an import tells apart."""

    OPEN = "open"
    PAUSED = "paused"
    DONE = "done"
    CANCELLED = "cancelled"


def _words(listed: str | list[str]) -> tuple[str, ...]:
    lines = [listed] if isinstance(listed, str) else listed
    return tuple(dict.fromkeys(word for line in lines for word in keywords(line)))


def _by_word(meanings: Mapping[str, str | list[str]]) -> dict[str, str]:
    return {word: meaning for meaning, listed in meanings.items() for word in _words(listed)}


Words = Annotated[tuple[str, ...], BeforeValidator(_words)]
Stages = Annotated[Mapping[str, Stage], BeforeValidator(_by_word)]
Priorities = Annotated[Mapping[str, Priority], BeforeValidator(_by_word)]


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Layout(_Data):
    """Describes the columns and words of one kind of table, or of one program's export."""

    name: str
    kind: Kind = Kind.TICKETS
    headers: Mapping[str, Words]
    """An export's come before the plain layout's. An empty list leaves the field out."""
    required: tuple[str, ...] = ("title",)
    signature: tuple[Words, ...] = ()
    """An export is recognised by having one header of each of these lists."""
    exclusive: bool = False
    """Its other columns mean other things, so the plain layout's synonyms do not apply."""
    source: str | None = None
    """The preset of the connections that know a ticket by its `source_id`."""
    duration_unit: DurationUnit | None = None
    stages: Stages = {}
    priorities: Priorities = {}
    other_stage: Stage | None = None
    """What any other status means, where the program itself has a rule for that."""
    decisive: Words = ()
    """Headers of status columns whose words must be known, whatever the later columns say."""
    cancelling_labels: Words = ()
    separators: Mapping[str, re.Pattern[str]] = {}
    """By field, what stands between several values in one cell."""
    clutter: Mapping[str, re.Pattern[str]] = {}
    """By field, what is removed from each value."""
    id_after_title: bool = False


class CommonWords(_Data):
    """Holds the words that mean the same in any file."""

    stages: Stages
    priorities: Priorities
    nothing: Words
    nobody: Words
    totals: Words
    ticks: Words
    guesses: Mapping[str, Words]
    status_stems: Words
    closing_stems: Words


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


COMMON = CommonWords(**_read("common"))
PLAIN = {kind: Layout(**_read(kind)) for kind in Kind}
EXPORTS = tuple(
    Layout(**_read(name))
    for name in (
        *("jira", "freshdesk", "sip", "redmine", "gitlab"),
        *("linear", "servicenow", "glpi", "zendesk"),
        *("trello", "azure_devops", "youtrack"),
    )
)
