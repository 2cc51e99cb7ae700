"""Notices: messages for people, before they take the form of an e-mail or a chat's post."""

import unicodedata
from dataclasses import dataclass
from datetime import date

from app.store.tables.base import Json

MOST_LINES = 20
"""The limit on the lines of a whole notice.

Slack takes 4,000 characters, and a person reads fewer.
"""
_LONGEST_TITLE = 70


@dataclass(frozen=True, slots=True)
class Section:
    heading: str
    lines: list[str]


@dataclass(frozen=True, slots=True)
class Notice:
    """A message for one person.

    All of it is plain text, which each medium must keep from being read as markup.
    """

    subject: str
    sections: list[Section]
    link: str | None = None

    def shortened(self) -> list[Section]:
        """Return the sections, each cut to its share of `MOST_LINES`."""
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
    """Make a notice of the sections that have lines, with a subject that sums them up.

    Return None if none has.
    """
    sections = [section for section in sections if section.lines]
    if not sections:
        return None
    if len(sections) == 1 and len(sections[0].lines) == 1:
        subject = f"{sections[0].heading}: {sections[0].lines[0]}"
    else:
        subject = ", ".join(f"{each.heading} ({len(each.lines)})" for each in sections)
    return Notice(subject, sections, link)


def one_line(text: str, longest: int = _LONGEST_TITLE) -> str:
    """Put somebody's words on one short line, without the control characters that could
    fake another.
    """
    visible = (" " if unicodedata.category(each) in ("Cc", "Cf") else each for each in text)
    line = " ".join("".join(visible).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def _first(lines: list[str], count: int) -> list[str]:
    if len(lines) <= count:
        return lines
    return [*lines[: count - 1], f"and {len(lines) - count + 1} more"]
