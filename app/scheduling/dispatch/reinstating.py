"""This module gives tasks back the places that they had before a step that was undone."""

from collections.abc import Iterable
from dataclasses import replace

from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.plan import Placement
from app.scheduling.timetable.crews import can_staff
from app.scheduling.timetable.timetable import Booking


def reinstate(draft: DraftPlan, shift: RightShift, places: Iterable[Placement]) -> None:
    """Queue each task for a right shift from its former start, with its former crew.

    Whatever has taken that time meanwhile is pushed back. A task is left to the ordinary repair
    if it has left the plan, or if that crew can no longer do it.
    """
    timetable, reason = draft.timetable, Reason(Why.REINSTATED)
    for place in places:
        if place.id not in timetable.owners:
            continue
        _, task = draft.current(place.id)
        required = task.pin.crew if task.pin else place.crew
        if set(required) != set(place.crew) or not can_staff(task, place.crew, timetable.studio):
            continue
        if shift.booking_of(place.id) is not None:
            present = shift.withdraw(place.id, reason).placement
            if task.running:
                place = present
            elif present.crew == place.crew:
                place = replace(present, start=place.start, end=place.end)
        if task.settled and set(task.settled) != set(place.crew):
            draft.amend_task(place.id, settled=None)
        shift.queue(Booking(*draft.current(place.id), place), reason)
