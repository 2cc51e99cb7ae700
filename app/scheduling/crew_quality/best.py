"""This module finds the best crews for one ticket, which is problem 9 of Bolnokina et al."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.scheduling.crew_quality.branch_and_bound import BranchAndBound, Choice
from app.scheduling.crew_quality.shortlist import Shortlist, rate, shortlist
from app.scheduling.model.crew import People, result
from app.scheduling.model.plan import Crew, Seat
from app.scheduling.model.problem import Ticket
from app.scheduling.model.quality import TOLERANCE, final_quality, meets_floor, quality_weights
from app.scheduling.timetable.seats import UnstaffableError, match_seats, qualified

MAX_CREWS = 60_000
"""How many crews are listed for one ticket; beyond that, good ones are searched for."""


@dataclass(frozen=True, slots=True)
class Staffing:
    """This holds a crew for each task of a ticket, and the quality that they reach."""

    crews: Mapping[str, Crew]
    total: float
    """The crews' summed results, which is what is maximised."""
    quality: float
    """The final quality. If it misses the floor, it is the best that can be had."""
    meets_floor: bool
    exact: bool
    """Whether nothing better exists, as opposed to nothing better having been found."""
    backtracks: int = 0


def best_crews(ticket: Ticket, people: People, *, one_task_each: bool = False) -> Staffing:
    """Return the crews with the highest total result among those that meet the quality floor.

    `one_task_each` is the paper's rule. Without it the tasks do not compete for people, and each
    simply gets its best crew. Calendars and other tickets are not considered.
    """
    limit = MAX_CREWS // len(ticket.tasks)
    lists = {task.id: shortlist(task, people, limit) for task in ticket.tasks}
    for name, options in lists.items():
        if not options.crews:
            raise UnstaffableError(f"too few programmers qualify for task {name}")
    exact, backtracks = all(options.complete for options in lists.values()), 0
    choice: Choice = {name: options.crews[0] for name, options in lists.items()}
    if one_task_each:
        choice, finished, backtracks = _search(ticket, people, lists)
        exact = exact and finished
    crews = {task.id: choice[task.id].crew for task in ticket.tasks}
    return Staffing(
        crews=crews,
        total=sum(option.result for option in choice.values()),
        quality=final_quality(ticket, crews, people),
        meets_floor=meets_floor(ticket, crews, people),
        exact=exact,
        backtracks=backtracks,
    )


def lift_to_floor(
    ticket: Ticket, crews: Mapping[str, Crew], best: Mapping[str, Crew], people: People
) -> dict[str, Crew]:
    """Return the ticket's `crews`, with as few as possible replaced from `best` to meet
    its floor.
    """
    lifted = {task.id: crews[task.id] for task in ticket.tasks}
    if ticket.min_quality is None:
        return lifted
    gains = {
        name: weight * (result(best[name], people) - result(crews[name], people))
        for name, weight in quality_weights(ticket).items()
    }
    missing = ticket.min_quality - final_quality(ticket, crews, people)
    for name in sorted(gains, key=lambda name: -gains[name]):
        if missing > TOLERANCE and gains[name] > 0:
            lifted[name] = best[name]
            missing -= gains[name]
    return lifted


def _search(
    ticket: Ticket, people: People, lists: Mapping[str, Shortlist]
) -> tuple[Choice, bool, int]:
    """Return the best disjoint crews, whether the search ran to its end, and its backtracks.

    If no crews meet the floor, those with the highest final quality are returned.
    """
    options = {name: listed.crews for name, listed in lists.items()}
    known = _disjoint_crews(ticket, people)
    weights, equal = quality_weights(ticket), dict.fromkeys(options, 1.0)
    search = BranchAndBound(options, equal, weights)
    if ticket.min_quality is not None:
        search.floor = ticket.min_quality
    search.run(known)
    if search.best is not None:
        return search.best, search.finished, search.backtracks
    nearest = BranchAndBound(options, weights, weights)
    nearest.run(known)
    return nearest.best or known, search.finished and nearest.finished, search.backtracks


def _disjoint_crews(ticket: Ticket, people: People) -> Choice:
    """Find any crews that share nobody, by bipartite matching, or raise UnstaffableError."""

    def weakness(seat: Seat) -> float:
        return -people[seat.programmer].skills[seat.skill].performance

    wishes: list[tuple[str, list[Seat]]] = []
    for task in ticket.tasks:
        if task.pin is not None:
            wishes += [(task.id, [seat]) for seat in task.pin.crew]
            continue
        for need, seats in zip(task.needs, qualified(task, people), strict=True):
            wishes += [(task.id, sorted(seats, key=weakness))] * need.count
    matched = match_seats([seats for _, seats in wishes])
    if matched is None:
        raise UnstaffableError("too few programmers qualify for each to take only one task")
    crews: dict[str, Crew] = dict.fromkeys((task.id for task in ticket.tasks), ())
    for (name, _), seat in zip(wishes, matched, strict=True):
        crews[name] += (seat,)
    return {name: rate(crew, people) for name, crew in crews.items()}
