"""Encodes a problem's tasks, needs and options as the records of a `Model`."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import accumulate, chain
from typing import Any

import numpy as np

from app.scheduling.model.availability import ALWAYS, FOREVER
from app.scheduling.model.crew import duration, qualifies
from app.scheduling.model.plan import Seat
from app.scheduling.model.problem import Need, Problem, Task, Ticket
from app.scheduling.model.ticket_curves import curves_of
from app.scheduling.solver.annealing.calendar import encode_calendars
from app.scheduling.solver.annealing.model import NEED, NEVER, NOBODY, OPTION, TASK, Array, Model
from app.scheduling.solver.annealing.risks import RiskTable
from app.scheduling.solver.annealing.schedule import MAX_TASKS
from app.scheduling.solver.separation import rivals_in

MAX_WORK = FOREVER // 4
"""With no more work than this, every time fits in a schedule's keys."""

MAX_UNITS = 16
"""A resource with more units than this is left to schedule generation."""

MAX_DAYS = 20_000
"""A daily limit that could spread a task over more days than this is left to it as well."""

LATENESS_FELT, RISK_FELT = 0.02, 0.2
"""The parts of its prices for lateness and for a breach that a ticket feels before it is due."""

Row = dict[str, Any]


class TooLargeError(ValueError):
    """The problem is beyond what a method can hold."""


def scarce_resources(problem: Problem) -> set[str]:
    """Return the resources of which all tasks together want more than there is."""
    wanted: Counter[str] = Counter()
    for task in problem.tasks.values():
        wanted.update(task.resources)
    return {name for name, units in wanted.items() if units > problem.resources[name].capacity}


def encodable_resources(problem: Problem) -> set[str]:
    """Return the scarce resources that the model holds. It ignores the others."""
    capacity = {name: problem.resources[name].capacity for name in scarce_resources(problem)}
    for task in problem.tasks.values():
        for name, units in task.resources.items():
            if name in capacity and not units <= capacity[name] <= MAX_UNITS:
                del capacity[name]
    return set(capacity)


class ModelBuilder:
    """This builds a `Model`.

    Give it each task after its predecessors, then the tickets, then the makespan.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.seats: list[Seat | None] = []
        self._calendars = [person.available for person in problem.programmers]
        self._units: dict[str, range] = {}
        for name in sorted(encodable_resources(problem)):
            first = len(self._calendars)
            self._calendars += [ALWAYS] * problem.resources[name].capacity
            self._units[name] = range(first, len(self._calendars))
        self._person_number = {person.id: n for n, person in enumerate(problem.programmers)}
        self._ticket_number = {ticket.id: n for n, ticket in enumerate(problem.tickets)}
        self._task_number: dict[str, int] = {}
        self._skilled: dict[str, list[Seat]] = defaultdict(list)
        for person in problem.programmers:
            for skill in person.skills:
                self._skilled[skill].append(Seat(person.id, skill))
        self._tasks: list[Row] = []
        self._before: list[list[int]] = []
        self._needs: list[Row] = []
        self._options: list[tuple[float, ...]] = []
        self._seat_count = 0
        self._work = 0
        self._curves, self._risks = curves_of(problem), RiskTable()

    def add_task(self, ticket: Ticket, task: Task) -> None:
        self._task_number[task.id] = len(self._tasks)
        weights = self.problem.objective
        limits = (task.deadline, ticket.deadline, self.problem.horizon, NEVER)
        row = self._blank_row() | {
            "ticket": self._ticket_number[ticket.id],
            "release": min(max(0, ticket.release, task.release), FOREVER),
            "deadline": _clamped(min(limit for limit in limits if limit is not None)),
            "shared": task.max_crew > 1,
            "work": min(task.effort, FOREVER) if task.durations is None else 1,
        }
        if task.announced is not None:
            row["delay"], row["announced_start"] = weights.delay, _clamped(task.announced.start)
            row["reassignment"] = weights.reassignment
            row["announced_size"] = len(task.announced.people)
        if response := self._curves.by_first_task.get(task.id):
            respond_by = _clamped(response.respond_by)
            row["response_risk"] = self._risks.add(response.risk, response.price, respond_by)
        before = self._work
        shortest = [self._add_need(ticket, task, need) for need in task.needs]
        row["shortest"] = max(shortest, default=task.effort)
        self._count_work(0 if task.needs else task.effort)
        if task.needs and task.daily_limit and self._work - before <= MAX_DAYS * task.daily_limit:
            row["daily_limit"] = min(task.daily_limit, FOREVER)
        for name, count in task.resources.items():
            if count and name in self._units:
                self._add_resource(self._units[name], count)
        self._append(row, {self._task_number[name] for name in task.after})

    def price_finish(self, ticket: Ticket) -> None:
        """Put the ticket's curve on its last task, or on a milestone after its last tasks."""
        curve = self._curves.by_ticket[ticket.id]
        lateness = curve.tardiness_price + curve.penalty_price
        prices = {
            "waiting": curve.waiting_price,
            "since": _clamped(curve.release),
            "lateness": lateness,
            "due": _clamped(curve.due),
            "urgency": curve.waiting_price + LATENESS_FELT * lateness,
        }
        if curve.risk is not None and curve.breach_price:
            prices["finish_risk"] = self._risks.add(curve.risk, curve.breach_price)
            prices["urgency"] += RISK_FELT * curve.breach_price / (curve.due - curve.risk.since)
        if not prices["urgency"]:
            return
        numbers = {self._task_number[task.id] for task in ticket.tasks}
        last = numbers.difference(*(self._before[number] for number in numbers))
        if len(last) == 1:
            self._tasks[last.pop()] |= prices
        else:
            self._append(
                self._blank_row() | prices | {"ticket": self._ticket_number[ticket.id]}, last
            )

    def price_makespan(self) -> None:
        """Add a milestone after all tasks, which carries the price of the makespan."""
        if weight := self.problem.objective.makespan:
            last = set(range(len(self._tasks))).difference(chain.from_iterable(self._before))
            prices = {"waiting": weight, "urgency": weight, "ticket": len(self.problem.tickets)}
            self._append(self._blank_row() | prices, last)

    def model(self) -> Model:
        if len(self._tasks) >= MAX_TASKS:
            raise TooLargeError(f"the planner holds fewer than {MAX_TASKS:,} tasks")
        arcs, members, rivals = self._arcs(), self._members(), self._rivals()
        options = np.array(self._options, OPTION)
        option_of = np.full((len(self._needs), len(self._calendars)), NOBODY, np.int32)
        option_of[options["need"], options["person"]] = np.arange(len(options))
        origin = min((row["release"] for row in self._tasks if "release" in row), default=0)
        calendars = encode_calendars(self._calendars, self._curves.hours, origin)
        day_length = min(self.problem.day_length, FOREVER)
        day_starts = [person.day_start % day_length for person in self.problem.programmers]
        calendars["people"]["day_start"][: len(day_starts)] = day_starts
        return Model(
            day_length=day_length,
            tasks=_records(self._tasks, TASK),
            arcs=arcs,
            members=members,
            rivals=rivals,
            separated=np.full(self._seat_count, NOBODY),
            risks=self._risks.records(),
            powers=self._risks.powers(),
            needs=_records(self._needs, NEED),
            options=options,
            option_of=option_of,
            comfort=self._comfort(),
            quality_weight=float(self.problem.objective.quality),
            **calendars,
        )

    def _blank_row(self) -> Row:
        return {
            "deadline": NEVER,
            "first_seat": self._seat_count,
            "first_need": len(self._needs),
            "first_option": len(self._options),
        }

    def _append(self, row: Row, before: Iterable[int]) -> None:
        row["last_seat"], row["last_need"] = self._seat_count, len(self._needs)
        self._tasks.append(row | {"last_option": len(self._options)})
        self._before.append(sorted(before))

    def _add_need(self, ticket: Ticket, task: Task, need: Need) -> int:
        """Add the need with its options, and return the least duration that they allow."""
        people = self.problem.people
        able = self._able(task, need)
        durations = [duration(task, (seat,), people) for seat in able]
        self._count_work(max(durations, default=0))
        pinned_share = task.pin is not None and task.max_crew > 1
        # One seat more than there are people is enough to show that the need cannot be met.
        required = min(
            len(task.pin.crew) if task.pin and pinned_share else need.count, len(able) + 1
        )
        seats = max(required, min(task.max_crew, len(able)))
        options = zip(able, durations, strict=True)
        self._append_need(required, seats, [self._option(ticket, task, *each) for each in options])
        self.seats += able
        if task.max_crew > 1 and able:
            # Rounding hides small differences, so allow for the fastest in every seat.
            return max(min(durations) - 1, 0) // seats + (min(durations) > 0)
        return max(sorted(durations)[:required], default=0)

    def _add_resource(self, units: range, count: int) -> None:
        free = (0,) * (len(OPTION.names or ()) - 3)
        self._append_need(count, count, [(*free, True, unit, len(self._needs)) for unit in units])
        self._needs[-1]["is_resource"] = True
        self.seats += [None] * len(units)

    def _append_need(self, required: int, seats: int, options: list[tuple[float, ...]]) -> None:
        row = {"task": len(self._tasks), "required": required}
        row |= {"first_seat": self._seat_count, "first_option": len(self._options)}
        self._seat_count += seats
        self._options += options
        self._needs.append(row | {"last_seat": self._seat_count, "last_option": len(self._options)})

    def _able(self, task: Task, need: Need) -> list[Seat]:
        seats, people = self._skilled[need.skill], self.problem.people
        if task.pin is not None:
            # A pin overrules the level.
            seats, need = (
                [seat for seat in seats if seat in task.pin.crew],
                Need(need.skill, -NEVER),
            )
        return [seat for seat in seats if qualifies(people[seat.programmer], task, need)]

    def _option(self, ticket: Ticket, task: Task, seat: Seat, alone: int) -> tuple[float, ...]:
        """Return the fields of an OPTION record, for a person who alone takes `alone` units."""
        weights, name = self.problem.objective, seat.programmer
        skill = self.problem.people[name].skills[seat.skill]
        unpreferred = bool(ticket.preferred) and name not in ticket.preferred
        fixed = weights.risk * skill.risk + weights.preference * unpreferred
        rate = weights.cost * skill.cost
        if ticket.urgent and weights.weakness:
            levels_short = self.problem.top_levels[seat.skill] - skill.level
            fixed, rate = fixed + weights.weakness * ticket.weight * levels_short, 0.0
        profit = weights.profit * task.profit.get(name, 0)
        price = fixed + rate * alone - profit + weights.quality * (1 - skill.performance)
        announced = False
        if task.announced is not None:
            crew = task.announced.people
            announced = name in crew
            price += weights.reassignment * (not announced or len(crew) > 1)
        speed = skill.productivity if task.durations is None else 1 / alone if alone else math.inf
        place = announced, False, self._person_number[name], len(self._needs)
        return price, fixed, rate, profit, skill.performance, speed, alone, *place

    def _count_work(self, units: int) -> None:
        self._work += units
        if self._work > MAX_WORK:
            raise TooLargeError(f"the tasks take more than {MAX_WORK:,} units in all")

    def _arcs(self) -> Array:
        after: list[list[int]] = [[] for _ in self._tasks]
        for number, before in enumerate(self._before):
            for earlier in before:
                after[earlier].append(number)
        lists = list(chain.from_iterable(zip(self._before, after, strict=True)))
        offsets = [0, *accumulate(map(len, lists))]
        for number, row in enumerate(self._tasks):
            row["first_before"], row["first_after"], row["last_after"] = offsets[
                2 * number : 2 * number + 3
            ]
        return np.fromiter(chain.from_iterable(lists), np.uint32)

    def _members(self) -> Array:
        """List the tasks of each ticket, and note in each task where its ticket's list is."""
        members: list[int] = []
        for ticket in self.problem.tickets:
            own = sorted(self._task_number[task.id] for task in ticket.tasks)
            place = {"first_member": len(members), "last_member": len(members) + len(own)}
            for number in own:
                self._tasks[number] |= place
            members += own
        return np.array(members, np.uint32)

    def _rivals(self) -> Array:
        """Return a flat array of each task's rivals, the tasks that may not share its people.

        Two tasks are rivals if one names the other in `not_by`. Each task's slice of the array is
        stored in its `first_rival` and `last_rival`.
        """
        rivals: list[int] = []
        for ticket in self.problem.tickets:
            for name, others in rivals_in(ticket).items():
                row = self._tasks[self._task_number[name]]
                row["first_rival"], row["last_rival"] = len(rivals), len(rivals) + len(others)
                rivals += [self._task_number[other] for other in others]
        return np.array(rivals, np.uint32)

    def _comfort(self) -> Array:
        people = self.problem.programmers if self.problem.objective.quality else ()
        comfort = np.ones((len(people), len(people)))
        for number, person in enumerate(people):
            for name, level in person.comfort.items():
                if name != person.id and name in self._person_number:
                    comfort[number, self._person_number[name]] = level
        return comfort


def _records(rows: list[Row], kind: np.dtype[np.void]) -> Array:
    return np.array([tuple([row.get(name, 0) for name in kind.names or ()]) for row in rows], kind)


def _clamped(time: int) -> int:
    return max(-NEVER, min(time, NEVER))
