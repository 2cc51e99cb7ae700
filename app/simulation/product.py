"""The product in a replay: intake, escalation, repair and the nightly run, as in the service."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from app.domain.grid import UNIT_MINUTES, UNITS_A_DAY
from app.domain.policy import Escalation, Policy
from app.scheduling.dispatch import (
    MOST_HASTENED,
    Rescheduling,
    Timetable,
    escalate,
    hasten,
    insert,
    repair,
    safer_finish,
    units_left,
)
from app.scheduling.dispatch.demand import Arrival, is_news, measure_demand
from app.scheduling.dispatch.proposal import (
    Proposal,
    adopt,
    is_worth_the_moves,
    placements_of,
    snapshot,
)
from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.objective import score
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import (
    Need,
    Pin,
    Problem,
    Programmer,
    Progress,
    Skill,
    Task,
    Ticket,
)
from app.scheduling.model.weights import objective_for
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from app.simulation.forecaster import Forecaster
from app.simulation.office import Office
from app.simulation.scenario import UNITS_AN_HOUR, Job

NIGHTLY_AT = 2 * UNITS_AN_HOUR
ITERATIONS = 20_000
"""The nightly run's budget. Unlike a time limit, it makes a seed reproduce its replay."""


class Dispatch:
    """People start what the plan says, when it says, and report each finish at once."""

    def __init__(
        self, team: Mapping[str, frozenset[str]], hours: Availability, policy: Policy, seed: int
    ) -> None:
        self.policy, self.seed = policy, seed
        people = tuple(
            Programmer(name, dict.fromkeys(sorted(skills), Skill()), hours)
            for name, skills in team.items()
        )
        self.studio = Problem(objective_for(policy.weights, UNIT_MINUTES), people, ())
        self.tickets: dict[str, Ticket] = {}
        self.forecaster = Forecaster(policy)
        self.moves = self.handovers = 0
        self._arrived: list[Job] = []
        self._stopped_work: set[str] = set()

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        for person, job in finished.items():
            del self.tickets[job.id]
            self.forecaster.finished(person, job, office.worked[job.id])
        overran = self._measure_running(office)
        if finished or overran:
            freed = finished if self.policy.guard_slas else ()
            self._adopt(repair(self._problem(), office.now, freed), office)
        self._arrived += arrived
        for job in arrived:
            self._take_in(job, office)
        if self.policy.guard_slas:
            self._guard(office)
        if office.now % UNITS_A_DAY == NIGHTLY_AT:
            self._learn(office.now)
            self._run_nightly(office)
        return self._start_work(office)

    def next_look(self, office: Office) -> int:
        """The next planned start or end, or the night before the next working day."""
        opens = office.hours.next_working(office.now + UNITS_A_DAY - office.now % UNITS_A_DAY)
        night = FOREVER if opens is None else opens - opens % UNITS_A_DAY + NIGHTLY_AT
        tasks = [ticket.tasks[0] for ticket in self.tickets.values()]
        return min([night, *(_at(t).end if t.running else _at(t).start for t in tasks)])

    def _problem(self) -> Problem:
        return replace(self.studio, tickets=tuple(self.tickets.values()))

    def _change(self, task: Task) -> None:
        self.tickets[task.id] = replace(self.tickets[task.id], tasks=(task,))

    def _measure_running(self, office: Office) -> bool:
        """Leave each running task what remains of its booking, or more if that is used up."""
        overran, start = False, office.hours.next_working(office.now) or office.now
        for job in office.at_work.values():
            task = self.tickets[job.id].tasks[0]
            at, left = _at(task), office.hours.worked(office.now, _at(task).end)
            if left:
                at = replace(at, start=start)
            else:
                overran, left = True, units_left(0, office.worked[job.id])
            task = replace(task, progress=Progress(job.estimate, office.worked[job.id]))
            self._change(replace(task, effort=left, release=office.now, announced=at))
        return overran

    def _take_in(self, job: Job, office: Office) -> None:
        ticket = Ticket(
            job.id,
            (Task(job.id, job.estimate, (Need(job.skill),)),),
            self.policy.priority_weights[job.priority],
            release=job.arrives,
            due=job.due,
            urgent=job.priority.is_pressing,
        )
        problem = self._problem()
        timetable = Timetable(problem)
        placed = insert(timetable, ticket, office.now).ticket
        step = self._step(job)
        if _at(placed.tasks[0]).end > job.due and step is not Escalation.OFF:
            interrupt = step is Escalation.INTERRUPT
            self._adopt(escalate(problem, ticket, office.now, interrupt=interrupt), office)
        else:
            self.tickets[job.id] = placed
        self.forecaster.arrived(job, self._problem(), office.now)

    def _guard(self, office: Office) -> None:
        """The service looks every minute; here it looks only when something happens."""
        jobs = sorted(office.open.values(), key=lambda job: job.due)
        endangered = [job for job in jobs if self._safer_finish(job, office.now) is not None]
        for job in endangered[:MOST_HASTENED]:
            if (finish := self._safer_finish(job, office.now)) is None:
                continue
            ticket, interrupt = self.tickets[job.id], self._step(job) is Escalation.INTERRUPT
            if result := hasten(self._problem(), ticket, office.now, finish, interrupt=interrupt):
                self._adopt(result, office)
                if result.interrupted:
                    self._stopped_work.add(job.id)

    def _safer_finish(self, job: Job, now: int) -> int | None:
        ticket = self.tickets[job.id]
        if self._step(job) is Escalation.OFF or job.id in self._stopped_work:
            return None
        if ticket.tasks[0].running or job.due <= now:
            return None
        return safer_finish(Timetable(self._problem()), ticket, now)

    def _step(self, job: Job) -> Escalation:
        return self.policy.escalation.get(job.priority, Escalation.OFF)

    def _learn(self, now: int) -> None:
        self.forecaster.learn(now)
        arrivals = (Arrival(job.skill, job.priority, now - job.arrives) for job in self._arrived)
        demand = measure_demand(arrivals, self.policy)
        if self.policy.guard_slas and is_news(self.studio.demand, demand):
            self.studio = replace(self.studio, demand=demand)

    def _run_nightly(self, office: Office) -> None:
        if all(ticket.tasks[0].running for ticket in self.tickets.values()):
            return
        problem, now = self._problem(), office.now
        solved = snapshot(problem, now)
        plan = solve(solved, Options(seed=self.seed, iterations=ITERATIONS, threads=1))
        before = score(solved, placements_of(solved))
        after = score(solved, plan.tasks) if plan.tasks else before
        worth_it = is_worth_the_moves(before, after, self.policy.min_gain_percent)
        if worth_it and (result := adopt(problem, now, Proposal(problem, now, plan.tasks))):
            self._adopt(result, office)

    def _adopt(self, result: Rescheduling, office: Office) -> None:
        for ticket in result.problem.tickets:
            was, task = self.tickets.get(ticket.id), ticket.tasks[0]
            if was is not None and was is not ticket:
                before, after = _at(was.tasks[0]), _at(task)
                self.moves += not task.running and before != after
                self.handovers += before.crew != after.crew
            self.tickets[ticket.id] = ticket
        for name in result.interrupted:
            self._change(replace(self.tickets[name].tasks[0], pin=None))
        if result.interrupted:
            self._adopt(repair(self._problem(), office.now), office)

    def _start_work(self, office: Office) -> dict[str, Job]:
        orders = {}
        for ticket in list(self.tickets.values()):
            task, at = ticket.tasks[0], _at(ticket.tasks[0])
            if not task.running and at.start == office.now:
                self._change(
                    task := replace(task, running=True, pin=Pin(at.crew), release=at.start)
                )
            if task.running:
                orders[at.crew[0].programmer] = office.open[ticket.id]
        return orders


def _at(task: Task) -> Placement:
    assert task.announced is not None, "somebody has every skill, so every ticket is placed"
    return task.announced
