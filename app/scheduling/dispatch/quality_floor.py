"""Keeping a ticket's minimum quality within reach while its crews are chosen one by one."""

from collections.abc import Mapping
from dataclasses import replace

from app.scheduling.crew_quality import UnstaffableError, best_crews
from app.scheduling.dispatch.infeasibility import NO_TIME, UnplaceableError
from app.scheduling.dispatch.offers import SlotRequest
from app.scheduling.model.crew import People, result
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Pin, Ticket
from app.scheduling.model.quality import TOLERANCE, quality_weights


class QualityFloor:
    """A crew is good enough if the floor can still be met with the best crews for the rest."""

    def __init__(self, ticket: Ticket, booked: Mapping[str, Placement], people: People) -> None:
        self._minimum, self._people = ticket.min_quality, people
        if ticket.min_quality is None:
            return
        tasks = tuple(
            replace(task, pin=Pin(booked[task.id].crew)) if task.id in booked else task
            for task in ticket.tasks
        )
        try:
            best = best_crews(replace(ticket, tasks=tasks), people)
        except UnstaffableError as error:
            raise UnplaceableError(NO_TIME) from error
        if not best.meets_floor:
            raise UnplaceableError(
                f"It asks for a quality of {ticket.min_quality:g}, "
                f"and the best crews reach {best.quality:.3g}."
            )
        self._best = {name: tuple(sorted(crew)) for name, crew in best.crews.items()}
        self._weights = quality_weights(ticket)

    def demand(self, request: SlotRequest, chosen: Mapping[str, Crew]) -> SlotRequest:
        """The request, with the quality that its crew must add given those chosen so far."""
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
