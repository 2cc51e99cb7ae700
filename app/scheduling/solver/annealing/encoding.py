"""This module turns a problem into the kernels' arrays, and their solutions back into
placements.
"""

from dataclasses import dataclass

from app.scheduling.model.graph import topological_order
from app.scheduling.model.plan import Crew, Placement, Seat
from app.scheduling.model.problem import Problem, Task
from app.scheduling.solver.annealing.builder import ModelBuilder
from app.scheduling.solver.annealing.earliest import fill_earliest
from app.scheduling.solver.annealing.model import NOBODY, Model
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.separation import separated_crews


@dataclass(frozen=True)
class Encoding:
    """This holds a problem's model, and the tasks and seats that its numbers stand for."""

    problem: Problem
    model: Model
    tasks: list[Task]
    """By number. The model's milestones follow them."""
    seats: list[Seat | None]
    """The seat that each option stands for; None for a unit of a resource."""

    @property
    def preemptive(self) -> bool:
        """Whether some tasks work in parts, around which others pause."""
        return any(task.interleaves for task in self.tasks)

    def placements(self, solution: Solution) -> tuple[Placement, ...]:
        chosen, starts, ends = solution.chosen.tolist(), solution.starts, solution.ends
        spans = self.model.tasks[["first_seat", "last_seat"]].tolist()
        placed = {}
        for task, (first, last), start, end in zip(self.tasks, spans, starts, ends, strict=False):
            seats = (self.seats[option] for option in chosen[first:last] if option != NOBODY)
            crew = tuple(filter(None, seats))
            placed[task.id] = Placement(task.id, int(start), int(end), crew)
        return tuple(placed[name] for name in self.problem.tasks)

    def options_of(self, number: int, crew: Crew) -> list[int] | None:
        """Return the option in each seat of a task, or None if the crew may not do it."""
        task = self.model.tasks[number]
        chosen: list[int] = []
        for need in self.model.needs[task["first_need"] : task["last_need"]]:
            options = range(need["first_option"], need["last_option"])
            seated = [option for option in options if self.seats[option] in crew]
            vacant = int(need["last_seat"] - need["first_seat"]) - len(seated)
            if not need["is_resource"] and (len(seated) < need["required"] or vacant < 0):
                return None
            chosen += seated + [NOBODY] * vacant
        people = {self.model.options["person"][option] for option in chosen if option != NOBODY}
        return chosen if len(people) == len(chosen) - chosen.count(NOBODY) else None


def encode(problem: Problem) -> Encoding:
    """Encode the problem. Raises InfeasibleError if no crews can keep some ticket's `not_by`."""
    tasks = topological_order(problem.tasks.values())
    builder = ModelBuilder(problem)
    for task in tasks:
        builder.add_task(problem.ticket_of[task.id], task)
    for ticket in problem.tickets:
        builder.price_finish(ticket)
    builder.price_makespan()
    model = builder.model()
    fill_earliest(model)
    encoding = Encoding(problem, model, tasks, builder.seats)
    if len(model.rivals):
        _fill_separated(encoding)
    return encoding


def _fill_separated(encoding: Encoding) -> None:
    problem, model = encoding.problem, encoding.model
    crews: dict[str, Crew] = {}
    for ticket in problem.tickets:
        crews |= separated_crews(ticket, problem.people)
    for number, task in enumerate(encoding.tasks):
        if task.id in crews and (options := encoding.options_of(number, crews[task.id])):
            first = model.tasks["first_seat"][number]
            model.separated[first : first + len(options)] = options
