"""The forecast of one ticket's finish, and a quick stand-in for it that needs no simulation."""

from dataclasses import dataclass

from app.scheduling.forecast.learning import Spread
from app.scheduling.model.availability import ALWAYS
from app.scheduling.model.problem import Problem, Ticket

LIKELY, SAFE = 0.5, 0.9
"""The shares of futures that end by the likely and by the safe finish."""
ALARM_BELOW = 0.5
"""A ticket with less chance than this of meeting its SLA needs a person."""


@dataclass(frozen=True, slots=True)
class Promise:
    """When a ticket will be done: `likely` is the median finish, and `safe` the ninth decile."""

    likely: int
    safe: int
    on_time: float | None
    """The chance of meeting the due time, if there is one, in hundredths."""
    queue_delay: int | None = None
    """How much sooner `likely` would be with no other ticket ahead. Only a forecast knows."""

    @property
    def is_alarming(self) -> bool:
        return self.on_time is not None and self.on_time < ALARM_BELOW


def from_plan(studio: Problem, ticket: Ticket, now: int, spread: Spread) -> Promise:
    """Return the stand-in for a booked ticket: the time to its planned end overruns as one task."""
    spread = spread.of_ticket(ticket)
    placements = [task.announced for task in ticket.tasks if task.announced]
    last = max(placements, key=lambda placement: placement.end)
    hours = studio.people[last.crew[0].programmer].hours(last.borrows) if last.crew else ALWAYS
    start = max(now, min(ticket.release_of(task) for task in ticket.tasks))
    planned = max(1, hours.worked(start, last.end))

    def finish(share: float) -> int:
        units = max(1, round(planned * spread.quantile(share)))
        return hours.finish(start, units) or max(last.end, start + units)

    if ticket.due is None:
        return Promise(finish(LIKELY), finish(SAFE), None)
    # Work that ends within half a unit of its due time is rounded to it.
    allowed = hours.worked(start, ticket.due) + 0.5 if ticket.due > start else 0
    return Promise(finish(LIKELY), finish(SAFE), round(1 - spread.exceeds(allowed / planned), 2))
