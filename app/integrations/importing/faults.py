"""Describes why a file was refused, row by row, and which options would settle it."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from app.domain.errors import InvalidError

MAX_FAULTS = 20
MAX_QUESTIONS = 100

_PLAIN_WORD = re.compile(r"[\w=-]+")
_LIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`\\!]')


class Answer(NamedTuple):
    """Holds one value for one field of `ImportOptions`, which would settle a question."""

    option: str
    value: str

    def __str__(self) -> str:
        """Write it as a command-line flag, quoted so that a file's words stay words in a shell."""
        flag = f"--{self.option.replace('_', '-')}"
        if _LIVE_IN_DOUBLE_QUOTES.search(self.value):
            return f"{flag} {shlex.quote(self.value)}"
        is_plain = _PLAIN_WORD.fullmatch(self.value) and self.option != "value"
        return f"{flag} {self.value}" if is_plain else f'{flag} "{self.value}"'


@dataclass(frozen=True, slots=True)
class Fault:
    """One thing that is wrong or unclear in a file, with its place."""

    message: str
    row: int | None = None
    column: str | None = None
    sheet: str | None = None
    answers: tuple[Answer, ...] = ()
    """If it has any, it is a question: each of them settles it. The likeliest is first."""
    blank: Answer | None = None
    """The flag to fill in, where no answer is likelier than another."""
    advice: str = ""
    """What to pass on the command line. The board leaves it out, and offers `answers`."""

    @property
    def flag(self) -> Answer | None:
        """The flag to suggest, or None if the fault is no question."""
        return self.blank or next(iter(self.answers), None)

    @property
    def text(self) -> str:
        return f"{self.statement} {self.advice}".rstrip()

    @property
    def statement(self) -> str:
        """The message after its place, without the advice."""
        parts = (
            self.sheet and f'sheet "{self.sheet}"',
            self.row and f"row {self.row}",
            self.column and f'column "{self.column}"',
        )
        place = ", ".join(part for part in parts if part)
        return f"{place[0].upper()}{place[1:]}: {self.message}" if place else self.message

    def __str__(self) -> str:
        return self.text


class RefusedFileError(InvalidError):
    """The file cannot be imported.

    It lists all the questions, and the first of the other faults.
    """

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.all_faults = faults
        asked: dict[Answer, Fault] = {}
        for fault in faults:
            if fault.flag is not None:
                asked.setdefault(fault.flag, fault)
        others = [fault for fault in faults if fault.flag is None]
        self.questions = list(asked.values())[:MAX_QUESTIONS]
        self.faults = self.questions + others[:MAX_FAULTS]
        lines = [fault.text for fault in self.faults]
        if len(others) > MAX_FAULTS or len(asked) > MAX_QUESTIONS:
            lines.append("There are more faults than these.")
        if self.questions:
            flags = " ".join(str(question.flag) for question in self.questions)
            blanks = any(question.blank for question in self.questions)
            advice = "Fill in the capitals, check the rest" if blanks else "Check these flags"
            lines.append(f"{advice}, and import again with:\n  {flags}")
        super().__init__("file", "\n".join(lines))

    @classmethod
    def because(cls, message: str, advice: str = "") -> Self:
        return cls([Fault(message, advice=advice)])
