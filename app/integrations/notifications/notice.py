"""A message for a person, before it takes the form of an e-mail or a chat's post."""

import unicodedata
from dataclasses import dataclass
from datetime import date

from app.store.tables.base import Json

MOST_LINES = 20
"""Of a whole notice. Slack takes 4,000 characters, and a person reads fewer."""
_LONGEST_TITLE = 70


@dataclass(frozen=True, slots=True)
class Section:
    heading: str
    lines: list[str]


@dataclass(frozen=True, slots=True)
class Notice:
    """All of it is plain text, which each medium must keep from being read as markup."""

    subject: str
    sections: list[Section]
    link: str | None = None

    def shortened(self) -> list[Section]:
        """The sections, sharing `MOST_LINES` among them."""
        share = max(1, MOST_LINES // max(1, len(self.sections)))
        return [Section(each.heading, _first(each.lines, share)) for each in self.sections]


@dataclass(frozen=True, slots=True)
class News:
    """How the present differs from what a channel has heard."""

    notice: Notice | None
    told: Json
    """What the channel knows once it has the notice."""
    listed_on: date | None = None


def notice_of(sections: list[Section], link: str | None) -> Notice | None:
    """None if no section has a line."""
    sections = [section for section in sections if section.lines]
    if not sections:
        return None
    if len(sections) == 1 and len(sections[0].lines) == 1:
        subject = f"{sections[0].heading}: {sections[0].lines[0]}"
    else:
        subject = ", ".join(f"{each.heading} ({len(each.lines)})" for each in sections)
    return Notice(subject, sections, link)


def one_line(text: str, longest: int = _LONGEST_TITLE) -> str:
    """Somebody's words, without the line breaks and control characters that could fake a line."""
    visible = (" " if unicodedata.category(each) in ("Cc", "Cf") else each for each in text)
    line = " ".join("".join(visible).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def _first(lines: list[str], count: int) -> list[str]:
    if len(lines) <= count:
        return lines
    return [*lines[: count - 1], f"and {len(lines) - count + 1} more"]
