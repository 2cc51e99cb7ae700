"""Routes the question of which crews would do a ticket best."""

from typing import Annotated

from fastapi import Query

from app.live_plan.loading.naming import seats_from, ticket_and_key
from app.scheduling.model.crew import comfort, result
from app.scheduling.model.plan import Crew
from app.store.queries import find_ticket
from app.use_cases.tickets.best_crews import Advice, advise
from app.web.api.calls import Admin, PathId
from app.web.api.routing import api_router
from app.web.views.base import View
from app.web.views.tickets import Seat

router = api_router("/tickets", "Tickets")


class NamedSeat(Seat):
    """One person in a crew, with their name."""

    name: str


class BestCrew(View):
    """The best crew for one task."""

    key: str
    crew: list[NamedSeat]
    comfort: float
    """The mean of its members' comfort with each other."""
    result: float
    """Its members' summed performance, times `comfort`."""


class BestCrews(View):
    """The crews that would give a ticket the highest quality."""

    summary: str
    exact: bool
    """False if there were too many crews to rule out a better choice."""
    quality: float
    min_quality: float | None
    meets_min_quality: bool
    """If not, `quality` is the best that can be had."""
    tasks: list[BestCrew]


@router.get("/{id}/best-crews")
def read_best_crews(
    call: Admin,
    id: PathId,
    one_task_each: Annotated[bool, Query(description="Give nobody two tasks.")] = False,
) -> BestCrews:
    """Find the crews that would do the ticket's open tasks best, ignoring calendars.

    Nothing is booked. Pin the crews to book them.
    """
    row = find_ticket(call.session, id)
    advice = advise(call, row, one_task_each=one_task_each)
    return BestCrews.of(
        advice.staffing,
        summary=advice.summary,
        min_quality=row.min_quality,
        meets_min_quality=advice.staffing.meets_floor,
        tasks=[_best_crew(advice, name, crew) for name, crew in advice.staffing.crews.items()],
    )


def _best_crew(advice: Advice, task_id: str, crew: Crew) -> BestCrew:
    programmers = advice.roster.programmers
    return BestCrew(
        key=ticket_and_key(task_id)[1],
        crew=[
            NamedSeat(**seat, name=programmers[seat["programmer_id"]].name)
            for seat in seats_from(crew)
        ],
        comfort=comfort(crew, advice.people),
        result=result(crew, advice.people),
    )
