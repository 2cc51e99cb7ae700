"""The difference between two snapshots, as changes to our ticket."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from pydantic import ValidationError

from app.context import Context
from app.domain.errors import BusyError, InvalidError, RefusalError
from app.domain.life_cycle import ALLOWED_FROM, CLOSED, Status, Step
from app.integrations.incoming.mapping import ENDED, Mapping, State
from app.integrations.incoming.matching import find_client, find_programmer
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.work_done import record_first_response, record_time_spent
from app.integrations.lead import is_firm, lead_of, leading_task
from app.live_plan.lock import lock_plan
from app.schemas.tickets import PinDraft, SeatDraft, StepDraft, TicketChange
from app.services.tickets import edits, life_cycle, own_work, pins
from app.store import queue
from app.store.queries import find_ticket
from app.store.tables.connections import ConnectionRow, LinkRow
from app.store.tables.tickets import TaskRow, TicketRow

CATCH_UP_JOB = "catch_up"

_WORDS = ("title", "description", "labels")
_WORK = ("skill", "estimate_minutes")
_ASSIGNEE = ("assignee", "assignee_name")
_SENDER = ("email", "organizations")
_STOPS = {
    State.PAUSED: Step.PAUSE,
    State.DONE: Step.COMPLETE,
    State.CANCELLED: Step.CANCEL,
    State.DELETED: Step.CANCEL,
}


@dataclass(frozen=True)
class Heard:
    """One delivery's snapshot, and where it came from."""

    connection: ConnectionRow
    mapping: Mapping
    link: LinkRow
    snapshot: Snapshot
    is_live: bool
    """It was read after our last write to that ticket."""


@dataclass
class Update:
    context: Context
    heard: Heard
    before: Snapshot
    after: Snapshot
    _report: list[str] = field(default_factory=list)

    def apply(self) -> list[str]:
        """Returns what was done, in sentences."""
        state = self.after.state if self._differs("state") else None
        if state is not None:
            self._leave_state(state)
        self._change(*_WORDS)
        self._follow_reference()
        self._follow_response()
        has_new_lead = False
        if self._ticket().status in CLOSED:
            # Left as unseen, so that they are applied if it is reopened.
            self._forget("priority", *_ASSIGNEE, *_SENDER, *_WORK)
        else:
            self._follow_client()
            self._change("priority")
            self._change(*_WORK)
            has_new_lead = self._follow_assignee()
        # Work that somebody outside the plan has begun must not stop a programmer's own.
        is_begun = self.after.state is State.IN_PROGRESS and not self.heard.link.held
        if is_begun and (state or has_new_lead):
            self._step(Step.START)
        self._follow_time_spent()
        if state in _STOPS:
            self._step(_STOPS[state])
        self.heard.link.seen = self.after.model_dump(mode="json")
        return self._report

    def _ticket(self) -> TicketRow:
        assert self.heard.link.ticket_id is not None
        return find_ticket(self.context.session, self.heard.link.ticket_id)

    def _differs(self, *names: str) -> bool:
        return any(getattr(self.after, name) != getattr(self.before, name) for name in names)

    def _forget(self, *names: str) -> None:
        earlier = {name: getattr(self.before, name) for name in names}
        self.after = self.after.model_copy(update=earlier)

    def _leave_state(self, state: State) -> None:
        earlier, ticket = self.before.state, self._ticket()
        if earlier in ENDED and state not in ENDED:
            self._step(Step.REOPEN)
        elif earlier is State.PAUSED and state not in _STOPS:
            self._step(Step.RESUME)
        elif (earlier, state, ticket.status) == (State.IN_PROGRESS, State.OPEN, Status.IN_PROGRESS):
            own_work.take_break(self.context, ticket.id, reason="Put back in the helpdesk.")
            self._report.append("Followed the status: no longer in progress.")
        elif (earlier, state, ticket.status) == (State.DONE, State.CANCELLED, Status.COMPLETED):
            # The reason for a close, such as a merge, may come after the close itself.
            self._step(Step.REOPEN)

    def _step(self, step: Step) -> None:
        ticket = self._ticket()
        if ticket.status not in ALLOWED_FROM[step]:
            return
        refusal = self._try(lambda: self._take(step, ticket.id))
        self._report.append(f"{refusal}." if refusal else f"Followed the status: {step}.")

    def _take(self, step: Step, ticket_id: int) -> None:
        # The sender's time keeps a late delivery from counting against the SLA, if it fits.
        with suppress(InvalidError, ValidationError):
            draft = StepDraft(at=self.heard.snapshot.happened_at)
            life_cycle.take_step(self.context, ticket_id, step, draft)
            return
        life_cycle.take_step(self.context, ticket_id, step)

    def _change(self, *names: str) -> None:
        if changed := {name: getattr(self.after, name) for name in names if self._differs(name)}:
            self._edit(" and ".join(changed), **changed)

    def _edit(self, what: str, **fields: object) -> bool:
        ticket_id, change = self._ticket().id, TicketChange.model_validate(fields)
        refusal = self._try(lambda: edits.change_ticket(self.context, ticket_id, change))
        self._report.append(f"Kept the {what} ({refusal})." if refusal else f"Changed the {what}.")
        return refusal is None

    def _follow_reference(self) -> None:
        """An issue that is moved to another project gets a new key."""
        if self._differs("reference"):
            self._edit("external id", external_id=self.after.reference)

    def _follow_client(self) -> None:
        if not self._differs(*_SENDER):
            return
        roster, link = lock_plan(self.context).roster, self.heard.link
        was, now = (find_client(roster, self.heard.mapping, s) for s in (self.before, self.after))
        link.client_id = link.client_id or was or self.heard.connection.client_id
        if now is None or now == link.client_id:
            return
        if self._ticket().client_id not in (link.client_id, now):
            self._report.append("Kept the client, which a manager chose here.")
        elif self._edit("client", client_id=now):
            link.client_id = now

    def _follow_response(self) -> None:
        at = self.after.responded_at if self._differs("responded_at") else None
        if at and record_first_response(self.context, self._ticket(), at):
            self._report.append("Recorded the first response.")

    def _follow_time_spent(self) -> None:
        earlier, spent = self.before.spent_minutes or 0, self.after.spent_minutes
        if spent is not None and spent != earlier:
            ticket, at = self._ticket(), self.heard.snapshot.happened_at
            refusal = self._try(lambda: record_time_spent(self.context, ticket, earlier, spent, at))
            done = "Followed the time spent."
            self._report.append(f"Kept the time spent ({refusal})." if refusal else done)

    def _follow_assignee(self) -> bool:
        """Returns whether a person's choice was taken up."""
        link, is_new = self.heard.link, not self.after.has_assignee_of(self.before)
        if self._may_predate_our_write():
            self._forget(*_ASSIGNEE)
            if is_new and self.heard.snapshot.updated_at is None:
                queue.defer(self.context.session, CATCH_UP_JOB, connection_id=link.connection_id)
            return False
        if is_new and self.after.account and self.after.account == link.assigning:
            return False
        if (is_new or link.held) and (task := leading_task(self._ticket())):
            return self._obey_choice(task, is_new=is_new)
        return False

    def _may_predate_our_write(self) -> bool:
        """A webhook with no time of change may be a late echo. A catch-up can tell."""
        written, changed = self.heard.link.assigned_at, self.heard.snapshot.updated_at
        if self.heard.is_live or written is None:
            return False
        return self.heard.connection.catches_up if changed is None else changed <= written

    def _obey_choice(self, task: TaskRow, *, is_new: bool) -> bool:
        """A person chose the assignee there, and the plan gives way."""
        roster, link = lock_plan(self.context).roster, self.heard.link
        ticket_id, key, account = task.ticket_id, task.key, self.after.account
        chosen = find_programmer(roster, self.heard.mapping, self.after.assignee)
        if chosen is None:
            refusal: str | None = "no programmer has this account"
        elif chosen == lead_of(task) and (is_firm(task) or link.assigning):
            refusal = None
        else:
            draft = _with_lead(task, chosen)
            refusal = self._try(lambda: pins.pin(self.context, ticket_id, key, draft))
        link.held = bool(account and refusal)
        if refusal is None:
            self._report.append(f"Given to programmer {chosen}.")
        elif is_new:
            pins.unpin(self.context, ticket_id, key)
            held = f"Left with {self.after.assignee_name or account} there ({refusal})."
            self._report.append(held if account else "Nobody has it there.")
        return refusal is None

    def _try(self, action: Callable[[], object]) -> str | None:
        """Why one change is refused, which must not cost the delivery its others."""
        try:
            with self.context.savepoint():
                action()
        except BusyError:
            raise
        except RefusalError as refusal:
            return str(refusal).rstrip(".")
        return None


def _with_lead(task: TaskRow, programmer_id: int) -> PinDraft:
    seats = task.pinned_crew or task.crew or [{"skill": task.needs[0]["skill"]}]
    own = next((seat for seat in seats if seat.get("programmer_id") == programmer_id), seats[0])
    crew = [own | {"programmer_id": programmer_id}, *(seat for seat in seats if seat is not own)]
    return PinDraft(crew=[SeatDraft(**seat) for seat in crew], reason="Chosen in the helpdesk.")
