"""Why a ticket cannot be placed, in words for a manager."""

from collections.abc import Sequence

from app.scheduling.dispatch.offers import TOO_LATE, Offer
from app.scheduling.model.crew import qualifies
from app.scheduling.model.problem import Need, Task
from app.scheduling.timetable.crews import can_staff
from app.scheduling.timetable.timetable import Bookings

OVERSTAY = "Its tasks cannot follow each other as closely as it asks."
PIN_TAKEN = "The pinned time is taken by other work."
PIN_UNABLE = "It is pinned to somebody who has left or cannot do it."
NO_TIME = "No crew that can do it has enough working time ahead."
DEADLINE = "It cannot be finished by its hard deadline."
QUALITY = "No crew that has the time reaches its minimum quality."
WAITS = "It waits for a ticket that is not placed."


class UnplaceableError(Exception):
    """Nobody can do the ticket as things stand."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


def require_staff(bookings: Bookings, task: Task) -> None:
    """Raise if the studio lacks the people or the resources, however idle it is."""
    studio = bookings.studio
    for name, units in task.resources.items():
        if name not in studio.resources or units > studio.resources[name].capacity:
            raise UnplaceableError("It needs more of a resource than the studio has.")
    if task.pin is not None:
        if not can_staff(task, task.pin.crew, studio):
            raise UnplaceableError(PIN_UNABLE)
        return
    everybody: set[str] = set()
    for need in task.needs:
        skilled = bookings.skilled.get(need.skill, [])
        able = [person.id for person in skilled if qualifies(person, task, need)]
        if len(able) < need.count:
            raise UnplaceableError(_too_few(need, len(skilled), len(able)))
        everybody.update(able)
    if len(everybody) < (seats := sum(need.count for need in task.needs)):
        raise UnplaceableError(
            f"A task needs {seats} different people, and only {len(everybody)} can take part."
        )


def why_refused(considered: Sequence[Offer]) -> str:
    if not considered:
        return NO_TIME
    return DEADLINE if any(offer.refusal == TOO_LATE for offer in considered) else QUALITY


def _too_few(need: Need, skilled: int, able: int) -> str:
    if not skilled:
        return f"Nobody has the skill {need.skill}."
    if not able:
        return f"Nobody who may do it has {need.skill} at level {need.level} or above."
    return f"It needs {need.count} people with {need.skill}, and the studio has {able}."
