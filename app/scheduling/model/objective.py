"""The objective: what a plan costs in points, term by term. Lower is better.

A plan pays for each task's crew, for each task's start, for each ticket's finish (`finish_cost`),
and as a whole for its makespan and for the teams' deviation from their target load.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

from app.scheduling.model.crew import duration, result
from app.scheduling.model.load import squared_deviation
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Objective, Problem, Task, Ticket
from app.scheduling.model.ticket_curves import curves_of

TERMS = tuple(term.name for term in fields(Objective))


@dataclass(frozen=True, slots=True)
class Score:
    """A plan's points."""

    terms: dict[str, float]
    """Each term times its weight. Profit and quality are negative when they help."""

    @property
    def total(self) -> float:
        return sum(self.terms.values())


def score(problem: Problem, placements: Iterable[Placement]) -> Score:
    """Score the placed tasks. A ticket with none placed counts for nothing."""
    placed, curves = list(placements), curves_of(problem)
    terms = dict.fromkeys(TERMS, 0.0)
    finishes: dict[str, int] = {}
    for placement in placed:
        task, ticket = problem.tasks[placement.id], problem.ticket_of[placement.id]
        _add(terms, crew_terms(problem, ticket, task, placement.crew))
        terms["delay"] += start_price(problem, task, placement.start)
        terms["breach"] += curves.response_cost(task.id, placement.start)
        finishes[ticket.id] = max(placement.end, finishes.get(ticket.id, placement.end))
    for name, finish in finishes.items():
        _add(terms, curves.by_ticket[name].terms(finish))
    terms["makespan"] = problem.objective.makespan * max(finishes.values(), default=0)
    if problem.objective.levelling:
        terms["levelling"] = problem.objective.levelling * squared_deviation(problem, placed)
    return Score(terms)


def crew_price(problem: Problem, ticket: Ticket, task: Task, crew: Crew) -> float:
    """Return the points that depend only on who does the task."""
    return _weighted(problem.objective, _crew_amounts(problem, ticket, task, crew))


def crew_terms(problem: Problem, ticket: Ticket, task: Task, crew: Crew) -> dict[str, float]:
    """Return `crew_price`, split by the terms of the objective."""
    amounts = _crew_amounts(problem, ticket, task, crew)
    return {term: getattr(problem.objective, term) * amount for term, amount in amounts.items()}


def start_price(problem: Problem, task: Task, start: int) -> float:
    """Return the points for starting the task later than was announced."""
    if task.announced is None:
        return 0.0
    return problem.objective.delay * max(0, start - task.announced.start)


def _crew_amounts(problem: Problem, ticket: Ticket, task: Task, crew: Crew) -> dict[str, float]:
    if not crew:
        return {}
    people = problem.people
    skills = [people[seat.programmer].skills[seat.skill] for seat in crew]
    names = {seat.programmer for seat in crew}
    amounts = {
        "cost": sum(skill.cost for skill in skills) * duration(task, crew, people),
        "risk": sum(skill.risk for skill in skills),
    }
    if ticket.urgent and problem.objective.weakness:
        # Strength decides who does pressing work, and pay does not.
        levels_short = sum(problem.top_levels[seat.skill] for seat in crew)
        levels_short -= sum(skill.level for skill in skills)
        amounts["cost"], amounts["weakness"] = 0.0, ticket.weight * levels_short
    if ticket.preferred:
        amounts["preference"] = len(names.difference(ticket.preferred))
    if task.announced is not None:
        amounts["reassignment"] = names != task.announced.people
    if task.profit:
        # The task is paid for once, however many share it.
        amounts["profit"] = -sum(task.profit.get(seat.programmer, 0) for seat in crew) / len(crew)
    if problem.objective.quality:
        # Measured from a neutral crew, or every extra head would look like a gain.
        amounts["quality"] = len(crew) - result(crew, people)
    return amounts


def _add(totals: dict[str, float], amounts: Mapping[str, float]) -> None:
    for term, amount in amounts.items():
        totals[term] += amount


def _weighted(objective: Objective, amounts: Mapping[str, float]) -> float:
    total = 0.0
    for term, amount in amounts.items():
        total += getattr(objective, term) * amount
    return total
