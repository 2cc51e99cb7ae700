"""These types say why the dispatcher did what it did.

`app.live_plan.explaining.wording` puts them into English.
"""

from dataclasses import dataclass
from enum import Enum, auto


class Why(Enum):
    """The kinds of reason for a move, for an unplaced ticket, and for a crew's win or loss."""

    # A task moved.
    NEW = auto()
    UNABLE = auto()
    NOT_BEGUN = auto()
    NOT_YET = auto()
    HOURS = auto()
    UNDER_WAY = auto()
    OVERRAN = auto()
    RESUMES = auto()
    AWAY = auto()
    PINNED = auto()
    RESOURCE = auto()
    PUSHED = auto()
    AWAITED = auto()
    AROUND = auto()
    STEPPED_ASIDE = auto()
    LIMIT = auto()
    SAME_PERSON = auto()
    BORROWS = auto()
    GIVES_BACK = auto()
    REINSTATED = auto()
    GAVE_WAY = auto()
    WENT_AHEAD = auto()
    MOVED_UP = auto()
    HANDED_ON = auto()
    KEEPS_COVERAGE = auto()
    CAME_FREE = auto()
    REPLANNED_SOONER = auto()
    REPLANNED_ASIDE = auto()

    # A ticket has no place.
    BEING_PLANNED = auto()
    TOO_INTRICATE = auto()
    TOO_SCATTERED = auto()
    NOBODY_SKILLED = auto()
    NOBODY_AT_LEVEL = auto()
    TOO_FEW_SKILLED = auto()
    TOO_FEW_PEOPLE = auto()
    TOO_FEW_RESOURCES = auto()
    NOBODY_ELSE = auto()
    ALL_DECLINED = auto()
    PIN_UNABLE = auto()
    PIN_TAKEN = auto()
    NO_TIME = auto()
    DEADLINE_IMPOSSIBLE = auto()
    OVERSTAY_IMPOSSIBLE = auto()
    QUALITY_UNREACHABLE = auto()
    QUALITY_UNAVAILABLE = auto()
    WAITS = auto()

    # A crew won.
    PINNED_CREW = auto()
    BEGAN_IT = auto()
    NEEDS_NOBODY = auto()
    ONLY_PERSON = auto()
    ONLY_CREW = auto()
    SOONEST = auto()
    AS_SOON_AND = auto()
    LATER_BUT = auto()
    PASSED = auto()
    STOPPED = auto()
    FREE_FIRST = auto()

    # A crew lost.
    MISSES_DEADLINE = auto()
    BELOW_QUALITY = auto()
    AS_SOON_BUT = auto()
    SOONER_BUT = auto()
    WOULD_MAKE_LATE = auto()
    WOULD_DELAY = auto()
    KEPT_FREE = auto()
    MISSES_SLA = auto()
    SLOWER = auto()
    BUSY = auto()
    NO_HOURS = auto()
    ONLY_OVERFLOW = auto()
    DOES_OTHER_PART = auto()
    DECLINED = auto()
    LACKS_SKILL = auto()
    BELOW_LEVEL = auto()
    NOT_NAMED = auto()


@dataclass(frozen=True, slots=True)
class Reason:
    """A kind of reason, with whichever particulars it has."""

    why: Why
    term: str = ""
    """The term of the cost, or the tie-break, that decided."""
    ticket: str = ""
    """The other ticket that is concerned."""
    skill: str = ""
    wanted: float = 0
    found: float = 0
    sooner: int = 0
    """By how many working units an offer beats the other."""
    delay: int = 0
    """By how many working units the other ticket, or else this one, would be late or later."""


@dataclass(frozen=True, slots=True)
class Candidate:
    """Somebody who was considered. `start` and `end` are None if they could not do it at all."""

    programmer: str
    chosen: bool
    start: int | None
    end: int | None
    reason: Reason


@dataclass(frozen=True, slots=True)
class Choice:
    """The explanation of a task's crew: why it won, and who else was considered."""

    reason: Reason
    candidates: tuple[Candidate, ...] = ()
