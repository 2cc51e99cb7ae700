"""The one objective. Lower is better, and a score explains itself term by term."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

from app.scheduling.model.crew import duration, result
from app.scheduling.model.load import squared_deviation
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Objective, Problem, Task, Ticket

TERMS = tuple(term.name for term in fields(Objective))


@dataclass(frozen=True, slots=True)
class Score:
    terms: dict[str, float]
    """Each term times its weight. Profit and quality are negative when they help."""

    @property
    def total(self) -> float:
        return sum(self.terms.values())


def score(problem: Problem, placements: Iterable[Placement]) -> Score:
    """Score the placed tasks. A ticket with none placed counts for nothing."""
    placed = list(placements)
    amounts = dict.fromkeys(TERMS, 0.0)
    finishes: dict[str, int] = {}
    for placement in placed:
        task, ticket = problem.tasks[placement.id], problem.ticket_of[placement.id]
        _add(amounts, _crew_amounts(problem, ticket, task, placement.crew))
        amounts["delay"] += _delay(task, placement.start)
        finishes[ticket.id] = max(placement.end, finishes.get(ticket.id, placement.end))
    for ticket in problem.tickets:
        if ticket.id in finishes:
            _add(amounts, _finish_amounts(ticket, finishes[ticket.id]))
    amounts["makespan"] = max(finishes.values(), default=0)
    if problem.objective.levelling:
        amounts["levelling"] = squared_deviation(problem, placed)
    return Score({term: getattr(problem.objective, term) * amounts[term] for term in TERMS})


def crew_price(problem: Problem, ticket: Ticket, task: Task, crew: Crew) -> float:
    """The weighted terms that depend only on who does the task."""
    return _weighted(problem.objective, _crew_amounts(problem, ticket, task, crew))


def crew_terms(problem: Problem, ticket: Ticket, task: Task, crew: Crew) -> dict[str, float]:
    """`crew_price`, term by term."""
    amounts = _crew_amounts(problem, ticket, task, crew)
    return {term: getattr(problem.objective, term) * amount for term, amount in amounts.items()}


def start_price(problem: Problem, task: Task, start: int) -> float:
    """The weighted cost of starting later than was announced."""
    return problem.objective.delay * _delay(task, start)


def finish_price(problem: Problem, ticket: Ticket, finish: int) -> float:
    """The weighted terms that depend only on when the ticket ends. It never falls with time."""
    return _weighted(problem.objective, _finish_amounts(ticket, finish))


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


def _finish_amounts(ticket: Ticket, finish: int) -> dict[str, float]:
    late = 0 if ticket.due is None else max(0, finish - ticket.due)
    return {
        "tardiness": ticket.weight * late,
        "flow": ticket.weight * (finish - ticket.release),
        "penalty": ticket.penalty * late,
    }


def _delay(task: Task, start: int) -> int:
    return 0 if task.announced is None else max(0, start - task.announced.start)


def _add(totals: dict[str, float], amounts: Mapping[str, float]) -> None:
    for term, amount in amounts.items():
        totals[term] += amount


def _weighted(objective: Objective, amounts: Mapping[str, float]) -> float:
    total = 0.0
    for term, amount in amounts.items():
        total += getattr(objective, term) * amount
    return total
