"""A solver's plan on its way into effect, while the real plan goes on changing."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from app.scheduling.dispatch.cost import Costs, hours_of
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.draft import Rescheduling, announce
from app.scheduling.dispatch.placing import is_fixed
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.snapshot import Snapshot
from app.scheduling.model.objective import score
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.timetable import Timetable


class Proposal:
    """The plan that would be published now."""

    def __init__(self, snapshot: Snapshot, solved: tuple[Placement, ...]) -> None:
        self._real = snapshot.real
        placed = snapshot.in_real_time(solved)
        tickets = (_merged(ticket, ticket, placed) for ticket in self._real.tickets.values())
        self.timetable = Timetable(replace(self._real.studio, tickets=tuple(tickets)))
        self._unchecked = [each.id for each in snapshot.problem.tickets]

    def follow(self, real: Timetable, costs: Costs) -> Rescheduling:
        """Take in what has changed since the last time. Whatever a person decided stands."""
        known, placed = self._real.tickets, self.timetable.by_task
        changed: dict[str, Ticket | None] = dict.fromkeys(known.keys() - real.tickets.keys())
        changed |= {
            name: self.timetable.tickets[name] for name in self._unchecked if name not in changed
        }
        for name, ticket in real.tickets.items():
            if ticket is not known.get(name):
                own = {
                    task.id: placed[task.id].placement for task in ticket.tasks if task.id in placed
                }
                is_unplaced = name in real.unplaced
                changed[name] = _merged(known.get(name), ticket, {} if is_unplaced else own)
        before, after = self._real.studio.people, real.studio.people
        people = [name for name in {*before, *after} if before.get(name) != after.get(name)]
        if real.studio is not self._real.studio:
            self.timetable.change_studio(real.studio)
        change = Change(
            changed,
            people=people,
            repairs_only=True,
            placing_steps=float("inf"),
            skipped=real.unplaced,
            may_interrupt=False,
        )
        result = dispatch(self.timetable, change, costs)
        self.timetable, self._real, self._unchecked = result.timetable, real, []
        return result

    def books_everything(self) -> bool:
        return self._real.by_task.keys() <= self.timetable.by_task.keys()

    def leads(self) -> bool:
        """Whether it books all that the real plan does, for fewer points."""
        if not self.books_everything():
            return False
        problem, names = self._real.problem(), self._real.by_task
        problem = replace(problem, objective=replace(problem.objective, breach=0.0))
        before, after = (
            score(problem, (plan.by_task[n].placement for n in names))
            for plan in (self._real, self.timetable)
        )
        return after.total < before.total

    def handovers(self) -> Iterator[tuple[str, Reason]]:
        """The tasks that change hands, each with what that does for it."""
        for name, (_, _, at) in self.timetable.by_task.items():
            if (was := self._real.by_task.get(name)) and was.placement.crew != at.crew:
                sooner = hours_of(self.timetable, at).worked(at.end, was.placement.end)
                why = Why.REPLANNED_SOONER if sooner else Why.REPLANNED_ASIDE
                yield name, Reason(why, sooner=sooner)

    def gains(self) -> tuple[int, int]:
        """How many fewer tickets are late than in the real plan, and how much sooner all end."""
        saved = sooner = 0
        for name in self._real.tickets.keys() - self._real.unplaced:
            ticket = self._real.tickets[name]
            before, after = (
                max(at.end for at in plan.placements(ticket).values())
                for plan in (self._real, self.timetable)
            )
            sooner += before - after
            saved += 0 if ticket.due is None else (before > ticket.due) - (after > ticket.due)
        return saved, sooner


def _merged(known: Ticket | None, ticket: Ticket, proposed: Mapping[str, Placement]) -> Ticket:
    """The real ticket at its proposed places, where nothing has since spoken against those."""
    same_terms = known is not None and (known.weight, known.due) == (ticket.weight, ticket.due)
    places: dict[str, Placement] = {}
    for task in ticket.tasks:
        at = proposed.get(task.id) if same_terms else None
        if task.running or (is_fixed(task) and at is None):
            at = task.announced
        elif at and task.settled and set(task.settled) != set(at.crew):
            at = None
        places |= {task.id: at} if at else {}
    return announce(ticket, places)
