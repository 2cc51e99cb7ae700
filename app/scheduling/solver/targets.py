"""This module restates the teams' targets for a reduced problem, so that its bound stays true."""

from dataclasses import replace

from app.scheduling.model.availability import together
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Placement, Seat
from app.scheduling.model.problem import Need, Problem, Programmer, Skill, Task, Team, Ticket
from app.scheduling.model.worked import WorkedTime
from app.scheduling.solver.generation.fitness import Placed
from app.scheduling.solver.lagrangian.capacity import TeamTarget


def with_targets(
    problem: Problem, fixed: Placed, reduced: Problem
) -> tuple[Problem, list[TeamTarget]]:
    """Return the reduced problem and the targets to price in it: none if a timed pin's load is
    unknown.

    Running work could be put off, so its load is not fixed. A ceiling may leave it out. Where idle
    time costs too, the work goes to stand-ins for its crew, who load the team in their place.
    """
    tasks = problem.tasks.values()
    unfixed = any(task.pinned_start is not None and task.id not in fixed for task in tasks)
    if unfixed or not problem.objective.levelling:
        return reduced, []
    timed = [at for name, at in fixed.items() if problem.tasks[name].interleaves]
    levelled = {team.id for team in problem.teams if not all(t.ceiling for t in team.targets)}
    crews = {
        name: _stand_ins(problem, at, timed)
        for name, at in fixed.items()
        if problem.tasks[name].goes_first and at.start < at.end
        if any(problem.people[person].team in levelled for person in at.people)
    }
    stand_ins = [person for crew in crews.values() for person in crew]
    tickets = tuple(_handed_over(problem, fixed, ticket, crews) for ticket in reduced.tickets)
    return (
        replace(reduced, programmers=(*reduced.programmers, *stand_ins), tickets=tickets),
        [each for team in problem.teams for each in _targets(problem, team, timed, stand_ins)],
    )


def _stand_ins(problem: Problem, running: Placement, timed: list[Placement]) -> list[Programmer]:
    """Return a copy of each member of a running task's crew, with one skill that only it needs."""
    crew = [problem.people[seat.programmer] for seat in running.crew]
    parts = [part for at in timed if at.people & running.people for part in at.parts]
    working = together(tuple(person.available for person in crew)).without(parts)
    skill = f"\0{running.id}"
    return [Programmer(f"{skill}\0{p.id}", {skill: Skill()}, working, p.team) for p in crew]


def _handed_over(
    problem: Problem, fixed: Placed, ticket: Ticket, crews: dict[str, list[Programmer]]
) -> Ticket:
    """Return the reduced ticket, with its running tasks given to the stand-ins at no
    further price.
    """

    def handed_over(task: Task) -> Task:
        if task.id not in crews:
            return task
        real, at = problem.tasks[task.id], fixed[task.id]
        seats = tuple(Seat(person.id, *person.skills) for person in crews[task.id])
        known = real.announced and replace(
            at, start=max(at.start, real.announced.start), crew=seats
        )
        needs = (Need(seats[0].skill, count=len(seats)),)
        effort = duration(real, at.crew, problem.people)
        return replace(task, effort=effort, needs=needs, announced=known)

    names = tuple(person.id for task in ticket.tasks for person in crews.get(task.id, ()))
    preferred = ticket.preferred and ticket.preferred + names
    return replace(ticket, tasks=tuple(map(handed_over, ticket.tasks)), preferred=preferred)


def _targets(
    problem: Problem, team: Team, timed: list[Placement], stand_ins: list[Programmer]
) -> list[TeamTarget]:
    members = [person for person in problem.programmers if person.team == team.id]
    names = frozenset(person.id for person in [*members, *stand_ins] if person.team == team.id)
    worked, priced = WorkedTime(problem, timed), []
    for target in team.targets:
        wanted = [
            (start, end, target.share)
            for person in members
            for start, end in person.available.between(target.start, target.end)
        ]
        wanted += [
            (start, end, -len(at.people & names))
            for at in timed
            if not (target.ceiling and problem.ticket_of[at.id].urgent)
            for start, end in worked.windows(at)
        ]
        priced.append(
            TeamTarget(target, problem.objective.levelling * target.weight, names, wanted)
        )
    return priced
