"""This module finds out why a ticket cannot be placed."""

from collections.abc import Sequence

from app.scheduling.dispatch.offers import Offer, SlotRequest
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.model.crew import qualifies
from app.scheduling.model.problem import Need, Task
from app.scheduling.timetable.crews import able_seats, can_staff
from app.scheduling.timetable.not_by import barred_people
from app.scheduling.timetable.timetable import Timetable


class UnplaceableError(Exception):
    """This is raised when nobody can do a ticket as things stand."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


def require_staff(timetable: Timetable, task: Task) -> None:
    """Raise `UnplaceableError` if the studio lacks a task's people or resources, however idle it
    is.
    """
    studio = timetable.studio
    for name, units in task.resources.items():
        if name not in studio.resources or units > studio.resources[name].capacity:
            raise UnplaceableError(Reason(Why.TOO_FEW_RESOURCES))
    if task.pin is not None:
        if not can_staff(task, task.pin.crew, studio):
            raise UnplaceableError(Reason(Why.PIN_UNABLE))
        return
    everybody: set[str] = set()
    for need in task.needs:
        skilled = timetable.skilled.get(need.skill, [])
        able = [person.id for person in skilled if qualifies(person, task, need)]
        if len(able) < need.count:
            raise UnplaceableError(_too_few(task, need, len(skilled), len(able)))
        everybody.update(able)
    if len(everybody) < (seats := sum(need.count for need in task.needs)):
        raise UnplaceableError(Reason(Why.TOO_FEW_PEOPLE, wanted=seats, found=len(everybody)))


def why_refused(timetable: Timetable, request: SlotRequest, considered: Sequence[Offer]) -> Reason:
    """Say why a task has no offer that can be taken."""
    if not considered:
        task = request.task
        able = able_seats(timetable, task, barred_people(timetable, request.ticket, task))
        too_few = any(len(seats) < need.count for need, seats in zip(task.needs, able, strict=True))
        return Reason(Why.NOBODY_ELSE if too_few and task.pin is None else Why.NO_TIME)
    is_late = any(offer.refusal is Why.MISSES_DEADLINE for offer in considered)
    return Reason(Why.DEADLINE_IMPOSSIBLE if is_late else Why.QUALITY_UNAVAILABLE)


def _too_few(task: Task, need: Need, skilled: int, able: int) -> Reason:
    """Say why a need cannot be met, given how many have its skill and how many of those qualify."""
    if not skilled:
        return Reason(Why.NOBODY_SKILLED, skill=need.skill)
    if task.excluded:
        return Reason(Why.ALL_DECLINED)
    if not able:
        return Reason(Why.NOBODY_AT_LEVEL, skill=need.skill, wanted=need.level)
    return Reason(Why.TOO_FEW_SKILLED, skill=need.skill, wanted=need.count, found=able)
