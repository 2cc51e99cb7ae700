"""The product in a replay: the service's own dispatcher and planner, with no database.

It knows only what it is told, by the methods that stand for the service's routes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.domain.grid import UNIT_MINUTES
from app.domain.policy import Escalation, Policy
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.demand import Arrival, is_news, measure_demand
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.proposal import Proposal
from app.scheduling.dispatch.snapshot import Snapshot
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Seat
from app.scheduling.model.problem import Need, Pin, Problem, Progress, Task, Ticket
from app.scheduling.model.weights import objective_for
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from app.scheduling.timetable.timetable import Booking, Timetable
from app.simulation.forecaster import Forecaster
from app.simulation.options import Usage
from app.simulation.rota import Rota
from app.simulation.scenario import Job, Scenario

ITERATIONS = 20_000
"""The nightly run's budget. Unlike a time limit, it makes a seed reproduce its replay."""


class Product:
    """This holds the plan, changes it as it is told things, and counts how much it changed."""

    def __init__(self, scenario: Scenario, policy: Policy, seed: int, usage: Usage) -> None:
        self._policy, self._seed, self._usage = policy, seed, usage
        self._rota = Rota(scenario.team)
        objective = objective_for(policy.weights, UNIT_MINUTES)
        self.timetable = Timetable(Problem(objective, self._rota.programmers(0, 0), ()))
        self.forecaster = Forecaster(policy, usage)
        self.now = 0
        self.moves = self.handovers = self.assignments = 0
        self._arrived: list[Job] = []
        self._firm_with: dict[str, list[str]] = {}
        """The people whom each open task has been firm with, in order."""
        self._firm_kept: list[bool] = []

    @property
    def firm_kept(self) -> float:
        """The share of firm tasks that were done by the person who was first named."""
        return sum(self._firm_kept) / max(1, len(self._firm_kept))

    def set_clock(self, now: int) -> None:
        """Move the clock on, and count the time between as work on the tasks that were due."""
        for name, person in self.timetable.studio.people.items():
            for _, _, at in self.timetable.queue(name, 1):
                since = max(self.now, at.start)
                self._rota.count_ticket_time(name, person.hours(at.borrows).between(since, now))
        self.now = now

    def watch(self) -> None:
        """Do what the service does each minute: presume starts, find overruns and wake the idle."""
        self._dispatch(Change(wakes_idle=True))
        self.forecaster.review_promises(self.timetable, self.now)

    def take_in(self, jobs: Sequence[Job]) -> None:
        """Book a new ticket that consists of these jobs, and note what its answer promises."""
        request = jobs[0].request
        tasks = (
            Task(job.id, job.estimate, (Need(job.skill),), job.after, guessed=job.guessed)
            for job in jobs
        )
        ticket = Ticket(
            request.id,
            tuple(tasks),
            self._policy.priority_weights[request.priority],
            release=request.arrives,
            due=request.due,
            urgent=request.priority.is_pressing,
            escalation=self._policy.escalation.get(request.priority, Escalation.OFF),
            may_borrow=self._rota.keys_for(request.priority),
        )
        self._arrived += jobs
        self._dispatch(Change({ticket.id: ticket}))
        self.forecaster.arrived(jobs, self.timetable, self.now)

    def start(self, person: str, job: Job, units_so_far: int) -> None:
        """Hear that a person has begun a job, or taken it up again."""
        ticket, task, at = self.timetable.by_task[job.id]
        if task.running and not task.presumed and person in at.people:
            return
        crew, people = (Seat(person, job.skill),), self.timetable.studio.people
        planned = duration(Task(job.id, job.estimate), crew, people)
        started = replace(
            task,
            running=True,
            presumed=False,
            after=(),
            pin=Pin(crew, by_manager=False),
            progress=Progress(planned, units_so_far, self.now),
            announced=at,
        )
        if at.start != self.now or at.crew != crew:
            started = replace(started, announced=None)
        if at.crew != crew:
            started = replace(started, durations=None)
        tasks = tuple(started if each is task else each for each in ticket.tasks)
        self._dispatch(Change({ticket.id: replace(ticket, tasks=tasks)}))

    def close(self, person: str, job: Job, logged_units: int | None) -> None:
        """Hear that a person has finished a job and, if they log time, how long it took."""
        if firm_with := self._firm_with.pop(job.id, None):
            self._firm_kept.append(firm_with[0] == person)
        if logged_units is not None:
            self.forecaster.logged(self.timetable.studio.people[person], job, logged_units)
        ticket = self.timetable.ticket_of(job.id)
        rest = tuple(_tasks_without(ticket, job.id))
        self._dispatch(Change({ticket.id: replace(ticket, tasks=rest) if rest else None}))

    def spend_night(self) -> None:
        """Learn from the day, lay out project time again, and run the planner."""
        self.forecaster.learn(self.now)
        self._learn_demand()
        if self._rota.has_projects:
            self._lay_out_projects()
        if self._usage.nightly:
            self._run_planner()

    def _costs(self) -> Costs:
        return Costs(self.now, self.forecaster.spread, self._policy.guard_slas)

    def _dispatch(self, change: Change) -> None:
        self._adopt(dispatch(self.timetable, change, self._costs()).timetable)

    def _adopt(self, timetable: Timetable) -> None:
        """Make this the plan, and count how it differs from the one before."""
        for name, booking in timetable.by_task.items():
            before = self.timetable.by_task.get(name)
            if before is not booking:
                self._count_change(before, booking)
        self.timetable = timetable

    def _count_change(self, before: Booking | None, after: Booking) -> None:
        """Count a booking's move, its change of hands, and a firm crew that is newly told of it."""
        _, task, at = after
        if before is not None:
            self.moves += not task.running and before.placement != at
            self.handovers += before.placement.crew != at.crew
        firm_with = self._firm_with.setdefault(task.id, [])
        person = at.crew[0].programmer
        if task.settled and firm_with[-1:] != [person]:
            firm_with.append(person)
            self.assignments += 1

    def _learn_demand(self) -> None:
        arrivals = (
            Arrival(job.skill, job.request.priority, self.now - job.request.arrives)
            for job in self._arrived
        )
        demand, studio = measure_demand(arrivals, self._policy), self.timetable.studio
        if self._policy.guard_slas and is_news(studio.demand, demand):
            self.timetable.change_studio(replace(studio, demand=demand))

    def _lay_out_projects(self) -> None:
        studio, bookings = self.timetable.studio, self.timetable.by_task.values()
        booked_until = max((each.placement.end for each in bookings), default=self.now)
        programmers = self._rota.programmers(self.now, booked_until)
        changed = [person.id for person in programmers if person != studio.people[person.id]]
        self.timetable.change_studio(replace(studio, programmers=programmers))
        self._dispatch(Change(people=changed))

    def _run_planner(self) -> None:
        if all(booking.task.running for booking in self.timetable.by_task.values()):
            return
        snapshot = Snapshot(self.timetable, self._costs())
        # A proof of optimality would take most of a replay's time, and seldom change the plan.
        options = Options(seed=self._seed, iterations=ITERATIONS, threads=1, proves=False)
        plan = solve(snapshot.problem, options)
        if plan.tasks:
            proposal = Proposal(snapshot, plan.tasks)
            proposal.follow(self.timetable, self._costs())
            if proposal.refusal(self._policy.min_gain_percent) is None:
                self._adopt(proposal.timetable)


def _tasks_without(ticket: Ticket, finished: str) -> Iterator[Task]:
    """Yield a ticket's other tasks, which no longer wait for the finished one."""
    for task in ticket.tasks:
        if finished in task.after:
            yield replace(task, after=tuple(name for name in task.after if name != finished))
        elif task.id != finished:
            yield task
