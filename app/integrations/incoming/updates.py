"""The difference between two snapshots, as changes to our ticket."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from pydantic import ValidationError

from app.context import Context
from app.domain.errors import InvalidError, RefusalError
from app.domain.life_cycle import ALLOWED_FROM, CLOSED, Step
from app.integrations.incoming.mapping import Mapping, State
from app.integrations.incoming.matching import find_programmer
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.lead import lead_of, leading_task
from app.live_plan.lock import lock_plan
from app.schemas.tickets import PinDraft, SeatDraft, StepDraft, TicketChange
from app.services.tickets import edits, life_cycle, pins
from app.store.queries import find_ticket
from app.store.tables.connections import LinkRow
from app.store.tables.tickets import TaskRow, TicketRow

_WORDS = ("title", "description", "labels")
_WORK = ("skill", "estimate_minutes")
_ENDED = (State.DONE, State.CANCELLED)
_STOPS = {State.PAUSED: Step.PAUSE, State.DONE: Step.COMPLETE, State.CANCELLED: Step.CANCEL}


@dataclass
class Update:
    context: Context
    mapping: Mapping
    link: LinkRow
    before: Snapshot
    after: Snapshot
    is_live: bool
    _report: list[str] = field(default_factory=list)

    def apply(self) -> list[str]:
        """Returns what was done, in sentences."""
        state = self.after.state if self.after.state != self.before.state else None
        if state and state not in _ENDED and self.before.state in _ENDED:
            self._step(Step.REOPEN)
        if state is State.OPEN and self.before.state is State.PAUSED:
            self._step(Step.RESUME)
        self._change(*_WORDS)
        if self._ticket().status in CLOSED:
            # Left as unseen, so that they are applied if it is reopened.
            self._forget("priority", "assignee", *_WORK)
        else:
            self._change("priority")
            self._change(*_WORK)
            self._follow_assignee()
        if state in _STOPS:
            self._step(_STOPS[state])
        self.link.seen = self.after.model_dump(mode="json")
        return self._report

    def _ticket(self) -> TicketRow:
        assert self.link.ticket_id is not None
        return find_ticket(self.context.session, self.link.ticket_id)

    def _forget(self, *names: str) -> None:
        earlier = {name: getattr(self.before, name) for name in names}
        self.after = self.after.model_copy(update=earlier)

    def _step(self, step: Step) -> None:
        ticket = self._ticket()
        if ticket.status not in ALLOWED_FROM[step]:
            return
        self._report.append(f"Followed the status: {step}.")
        # The sender's time keeps a late delivery from counting against the SLA, if it fits.
        with suppress(InvalidError, ValidationError):
            draft = StepDraft(at=self.after.updated_at)
            life_cycle.take_step(self.context, ticket.id, step, draft)
            return
        life_cycle.take_step(self.context, ticket.id, step)

    def _change(self, *names: str) -> None:
        values = {name: getattr(self.after, name) for name in names}
        changed = {name: new for name, new in values.items() if new != getattr(self.before, name)}
        if not changed:
            return
        ticket_id, change = self._ticket().id, TicketChange.model_validate(changed)
        refusal = self._try(lambda: edits.change_ticket(self.context, ticket_id, change))
        what = " and ".join(changed)
        self._report.append(f"Kept the {what} ({refusal})." if refusal else f"Changed the {what}.")

    def _follow_assignee(self) -> None:
        if self._predates_our_write():
            self._forget("assignee")
            return
        is_new = self.after.account != self.before.account
        if is_new and self.after.account and self.after.account == self.link.assigning:
            return
        if (is_new or self.link.held) and (task := leading_task(self._ticket())):
            self._obey_choice(task, is_new=is_new)

    def _predates_our_write(self) -> bool:
        written, changed = self.link.assigned_at, self.after.updated_at
        return not self.is_live and bool(written and changed and changed <= written)

    def _obey_choice(self, task: TaskRow, *, is_new: bool) -> None:
        """A person chose the assignee there, and the plan gives way."""
        roster = lock_plan(self.context).roster
        ticket_id, key, account = task.ticket_id, task.key, self.after.account
        chosen = find_programmer(roster, self.mapping, self.after.assignee)
        if chosen is None:
            refusal: str | None = "no programmer has this account"
        elif chosen == lead_of(task):
            refusal = None
        else:
            draft = _with_lead(task, chosen)
            refusal = self._try(lambda: pins.pin(self.context, ticket_id, key, draft))
        self.link.held = bool(account and refusal)
        if refusal is None:
            self._report.append(f"Given to programmer {chosen}.")
        elif is_new:
            pins.unpin(self.context, ticket_id, key)
            held = f"Left with {account} there ({refusal})."
            self._report.append(held if account else "Nobody has it there.")

    def _try(self, action: Callable[[], object]) -> str | None:
        """Why one change is refused, which must not cost the delivery its others."""
        try:
            with self.context.session.begin_nested():
                action()
        except RefusalError as refusal:
            return str(refusal).rstrip(".")
        return None


def _with_lead(task: TaskRow, programmer_id: int) -> PinDraft:
    seats = task.pinned_crew or task.crew or [{"skill": task.needs[0]["skill"]}]
    own = next((seat for seat in seats if seat.get("programmer_id") == programmer_id), seats[0])
    crew = [own | {"programmer_id": programmer_id}, *(seat for seat in seats if seat is not own)]
    return PinDraft(crew=[SeatDraft(**seat) for seat in crew], reason="Chosen in the helpdesk.")
