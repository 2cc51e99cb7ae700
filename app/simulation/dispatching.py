"""The product in a replay: the service's dispatcher, told what simulated people would tell it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from random import Random

from app.domain.grid import UNIT_MINUTES, UNITS_A_DAY
from app.domain.policy import Escalation, Policy
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.demand import Arrival, is_news, measure_demand
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.proposal import Proposal
from app.scheduling.dispatch.snapshot import Snapshot
from app.scheduling.dispatch.unconfirmed import worth_asking_about
from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.plan import Seat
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
from app.scheduling.timetable.timetable import Booking, Timetable
from app.simulation.forecaster import Forecaster
from app.simulation.office import Office
from app.simulation.reporting import Reporting
from app.simulation.scenario import UNITS_AN_HOUR, Job

NIGHTLY_AT = 2 * UNITS_AN_HOUR
ITERATIONS = 20_000
"""The nightly run's budget. Unlike a time limit, it makes a seed reproduce its replay."""
LATEST_CLOSE = 2 * UNITS_AN_HOUR
SECOND_FIRST = 0.2


class Dispatching:
    """People take what the plan shows them next, and drop it only for a ticket that interrupts."""

    def __init__(
        self,
        team: Mapping[str, frozenset[str]],
        hours: Availability,
        policy: Policy,
        seed: int,
        reporting: Reporting = Reporting.PROMPT,
    ) -> None:
        self.policy, self.seed, self.reporting = policy, seed, reporting
        people = tuple(
            Programmer(name, dict.fromkeys(sorted(skills), Skill()), hours)
            for name, skills in team.items()
        )
        self.timetable = Timetable(Problem(objective_for(policy.weights, UNIT_MINUTES), people, ()))
        self.forecaster = Forecaster(policy)
        self.moves = self.handovers = self.assignments = 0
        self._random = Random(f"habits {seed}")
        self._arrived: list[Job] = []
        self._closing: dict[str, tuple[int, str, Job]] = {}
        """Finished work: when it will be reported, and by whom."""
        self._told: dict[str, list[str]] = {}
        """The people whom each ticket has been firm with."""
        self._kept: list[bool] = []

    @property
    def firm_kept(self) -> float:
        """Of the tickets that became firm, the share done by the person first named."""
        return sum(self._kept) / max(1, len(self._kept))

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        now = office.now
        for person, job in finished.items():
            delay = (
                self._random.randint(0, LATEST_CLOSE) if self.reporting is Reporting.SLOPPY else 0
            )
            self._closing[job.id] = office.hours.finish(now, delay) or now, person, job
        for _, person, job in [each for each in self._closing.values() if each[0] <= now]:
            self._close(person, job, office)
        for job in arrived:
            self._take_in(job, now)
        self._dispatch(Change(wakes_idle=True), now)
        if now % UNITS_A_DAY == NIGHTLY_AT:
            self._learn(now)
            self._run_nightly(now)
        return self._go_to_work(office)

    def next_look(self, office: Office) -> int:
        """The service looks every minute. Here it looks whenever that could change anything."""
        now = office.now
        opens = office.hours.next_working(now + UNITS_A_DAY - now % UNITS_A_DAY)
        times = [FOREVER if opens is None else opens - opens % UNITS_A_DAY + NIGHTLY_AT]
        times += [time for time, *_ in self._closing.values()]
        for person in office.team:
            for _, task, at in self.timetable.queue(person, 1):
                times.append(at.end + 2 if task.running else at.start + (at.start <= now))
        if len(office.at_work) < len(office.team) and len(office.open) > len(office.at_work):
            times.append(now if office.is_open else office.hours.next_working(now) or FOREVER)
        return max(now + 1, min(times))

    def _costs(self, now: int) -> Costs:
        return Costs(now, self.forecaster.spread, self.policy.guard_slas)

    def _dispatch(self, change: Change, now: int) -> None:
        self._adopt(dispatch(self.timetable, change, self._costs(now)).timetable)

    def _adopt(self, timetable: Timetable) -> None:
        for name, booking in timetable.by_task.items():
            if (was := self.timetable.by_task.get(name)) is booking:
                continue
            _, task, at = booking
            if was is not None:
                self.moves += not task.running and was.placement != at
                self.handovers += was.placement.crew != at.crew
            told = self._told.setdefault(name, [])
            if task.settled and told[-1:] != [person := at.crew[0].programmer]:
                told.append(person)
                self.assignments += 1
        self.timetable = timetable

    def _take_in(self, job: Job, now: int) -> None:
        ticket = Ticket(
            job.id,
            (Task(job.id, job.estimate, (Need(job.skill),)),),
            self.policy.priority_weights[job.priority],
            release=job.arrives,
            due=job.due,
            urgent=job.priority.is_pressing,
            escalation=self.policy.escalation.get(job.priority, Escalation.OFF),
        )
        self._arrived.append(job)
        self._dispatch(Change({job.id: ticket}), now)
        self.forecaster.arrived(job, self.timetable.problem(), now)

    def _close(self, person: str, job: Job, office: Office) -> None:
        del self._closing[job.id]
        self._kept += [first == person for first in self._told.pop(job.id)[:1]]
        self.forecaster.finished(person, job, office.worked[job.id])
        self._dispatch(Change({job.id: None}), office.now)

    def _learn(self, now: int) -> None:
        self.forecaster.learn(now)
        arrivals = (Arrival(job.skill, job.priority, now - job.arrives) for job in self._arrived)
        demand, studio = measure_demand(arrivals, self.policy), self.timetable.studio
        if self.policy.guard_slas and is_news(studio.demand, demand):
            self.timetable.change_studio(replace(studio, demand=demand))

    def _run_nightly(self, now: int) -> None:
        if all(booking.task.running for booking in self.timetable.by_task.values()):
            return
        snapshot = Snapshot(self.timetable, self._costs(now))
        plan = solve(snapshot.problem, Options(seed=self.seed, iterations=ITERATIONS, threads=1))
        if plan.tasks and snapshot.is_worth_the_moves(plan.tasks, self.policy.min_gain_percent):
            proposal = Proposal(snapshot, plan.tasks)
            proposal.follow(self.timetable, self._costs(now))
            if proposal.leads():
                self._adopt(proposal.timetable)

    def _go_to_work(self, office: Office) -> dict[str, Job]:
        orders = dict(office.at_work)
        for person in office.team if office.is_open else ():
            job = self._next_for(person, office, orders)
            if job is None:
                continue
            orders[person] = job
            if self.reporting is Reporting.PROMPT:
                self._report_start(person, job, office)
        return orders

    def _next_for(self, person: str, office: Office, orders: dict[str, Job]) -> Job | None:
        """What the person turns to now, if anything. They skip what is done or in other hands."""
        taken = {job.id for job in orders.values()}
        if in_hand := orders.get(person):
            shown = [b for b in self.timetable.queue(person, 1) if self._interrupts(b, in_hand)]
            shown = [each for each in shown if each.placement.start <= office.now]
        else:
            shown = self._shown_to(person, office.now)
        names = [each.task.id for each in shown]
        jobs = [office.open[name] for name in names if name in office.open and name not in taken]
        is_sloppy = self.reporting is Reporting.SLOPPY and len(jobs) > 1
        return jobs[is_sloppy and self._random.random() < SECOND_FIRST] if jobs else None

    def _interrupts(self, booking: Booking, in_hand: Job) -> bool:
        ticket, bar = booking.ticket, self.policy.priority_weights[in_hand.priority]
        return ticket.escalation is Escalation.INTERRUPT and ticket.weight > bar

    def _shown_to(self, person: str, now: int) -> list[Booking]:
        """As on their page: the task whose time has come, what to ask about, and the rest."""
        plan, queue = self.timetable, self.timetable.queue(person)
        current = [each for each in queue[:1] if each.placement.start <= now]
        later = queue[len(current) :]
        own_next, people = later[0].ticket if later else None, plan.studio.people
        fronts = (each for name in people for each in plan.queue(name, 1))
        asked = worth_asking_about(plan.studio, fronts, people[person], own_next, now)
        return [*current, *asked, *(later if current else ())]

    def _report_start(self, person: str, job: Job, office: Office) -> None:
        ticket, task, at = self.timetable.by_task[job.id]
        crew, since = (Seat(person, job.skill),), office.now
        progress = Progress(job.estimate, office.worked[job.id], since)
        task = replace(
            task, running=True, presumed=False, pin=Pin(crew, by_manager=False), progress=progress
        )
        task = replace(task, announced=at if at.start == since else None)
        self._dispatch(Change({job.id: replace(ticket, tasks=(task,))}), since)
