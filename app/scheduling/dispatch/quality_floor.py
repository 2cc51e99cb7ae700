"""This module keeps a ticket's minimum quality within reach while its crews are being chosen."""

from collections.abc import Mapping
from dataclasses import replace

from app.scheduling.crew_quality import UnstaffableError, best_crews
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.offers import SlotRequest
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.model.crew import result
from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Pin, Ticket
from app.scheduling.model.quality import TOLERANCE, quality_weights
from app.scheduling.timetable.seats import count_crews
from app.scheduling.timetable.timetable import Timetable

MOST_CREWS = 2_000
"""The search for a task's best crew looks at about so many at most."""


class QualityFloor:
    """This works out how good each crew must be, if the remaining tasks get their best crews."""

    def __init__(self, timetable: Timetable, ticket: Ticket) -> None:
        booked, people = timetable.placements(ticket), timetable.studio.people
        self._minimum, self._people = ticket.min_quality, people
        if ticket.min_quality is None:
            return
        kept = {task.id: task.settled for task in ticket.tasks if task.settled and task.progress}
        kept |= {name: at.crew for name, at in booked.items()}
        tasks = tuple(replace(t, pin=Pin(kept[t.id])) if t.id in kept else t for t in ticket.tasks)
        timetable.budget.spend(sum(min(count_crews(task, people), MOST_CREWS) for task in tasks))
        try:
            best = best_crews(replace(ticket, tasks=tasks), people)
        except UnstaffableError as error:
            raise UnplaceableError(Reason(Why.NO_TIME)) from error
        if not best.meets_floor:
            raise UnplaceableError(
                Reason(Why.QUALITY_UNREACHABLE, wanted=ticket.min_quality, found=best.quality)
            )
        self._best = {name: tuple(sorted(crew)) for name, crew in best.crews.items()}
        self._weights = quality_weights(ticket)

    def demand(self, request: SlotRequest, chosen: Mapping[str, Crew]) -> SlotRequest:
        """Return the request with the quality that its crew must add, given the crews chosen so
        far.
        """
        name = request.task.id
        if self._minimum is None or not self._weights[name]:
            return request
        others = sum(
            weight * result(chosen.get(other, self._best[other]), self._people)
            for other, weight in self._weights.items()
            if other != name
        )
        least = (self._minimum - TOLERANCE / 2 - others) / self._weights[name]
        return replace(request, least_result=least, also=(self._best[name],))
