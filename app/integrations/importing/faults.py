"""Why a file was refused, row by row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from app.domain.errors import InvalidError

MAX_FAULTS = 20


@dataclass(frozen=True, slots=True)
class Fault:
    message: str
    row: int | None = None
    column: str | None = None
    sheet: str | None = None

    def __str__(self) -> str:
        parts = (
            self.sheet and f'sheet "{self.sheet}"',
            self.row and f"row {self.row}",
            self.column and f'column "{self.column}"',
        )
        place = ", ".join(part for part in parts if part)
        return f"{place[0].upper()}{place[1:]}: {self.message}" if place else self.message


class RefusedFileError(InvalidError):
    def __init__(self, faults: Sequence[Fault]) -> None:
        self.faults = list(faults[:MAX_FAULTS])
        lines = [str(fault) for fault in self.faults]
        if len(faults) > MAX_FAULTS:
            lines.append(f"Stopped after {MAX_FAULTS} faults; there are more.")
        super().__init__("file", "\n".join(lines))

    @classmethod
    def because(cls, message: str) -> Self:
        return cls([Fault(message)])
