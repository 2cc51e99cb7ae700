"""Applies the difference between two snapshots of a helpdesk's ticket to our own ticket."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

from pydantic import ValidationError

from app.context import Context
from app.domain.errors import BusyError, InvalidError, RefusalError
from app.domain.life_cycle import ALLOWED_FROM, CLOSED, Status, Step
from app.integrations.incoming.mapping import ENDED, Mapping, State
from app.integrations.incoming.matching import due_by, find_client, find_programmer
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.work_done import (
    record_first_response,
    record_time_entries,
    record_time_spent,
)
from app.integrations.lead import is_firm, lead_of, leading_task
from app.live_plan.locking.lock import lock_plan
from app.schemas.tickets import PinDraft, SeatDraft, StepDraft, TicketChange
from app.store import queue
from app.store.queries import find_ticket
from app.store.tables.connections import ConnectionRow, LinkRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets import edits, life_cycle, own_work, pins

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
    read_at: datetime | None
    """When we fetched it, if the answer is sure to show all that was written before then."""

    @property
    def is_after_our_write(self) -> bool:
        written_at = self.link.written_at
        return self.read_at is not None and (written_at is None or written_at <= self.read_at)


@dataclass
class Update:
    """Makes the changes that lead from `before` to `after`. A refused one stops no other."""

    context: Context
    heard: Heard
    before: Snapshot
    after: Snapshot
    _report: list[str] = field(default_factory=list)

    def apply(self) -> list[str]:
        """Change the ticket, and return a sentence for each thing that was done or refused."""
        state = self.after.planning_state if self._differs("planning_state") else None
        if state is not None:
            self._leave_state(state)
        self._change(*_WORDS)
        self._follow_reference()
        self._follow_response()
        has_new_lead = False
        if self._ticket().status in CLOSED:
            # Left as unseen, so that they are applied if it is reopened.
            self._forget("priority", "due_date", *_ASSIGNEE, *_SENDER, *_WORK)
        else:
            self._follow_client()
            self._change("priority")
            self._change(*_WORK)
            self._follow_due_date()
            has_new_lead = self._follow_assignee()
        # Work that somebody outside the plan has begun must not stop a programmer's own.
        is_begun = self.after.planning_state is State.IN_PROGRESS and not self.heard.link.held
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
        """Leave these fields as they were, so that a later delivery finds them changed again."""
        earlier = {name: getattr(self.before, name) for name in names}
        self.after = self.after.model_copy(update=earlier)

    def _leave_state(self, state: State) -> None:
        """Undo what the earlier state did here, such as a pause, on the way to a new one."""
        earlier, ticket = self.before.planning_state, self._ticket()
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
        if step is Step.RESUME and ticket.awaiting_approval:
            return  # Resuming would approve it, which only a manager may.
        refusal = self._try(lambda: self._take(step, ticket.id))
        self._report.append(f"{refusal}." if refusal else f"Followed the status: {step}.")

    def _take(self, step: Step, ticket_id: int) -> None:
        """Take a step of the life cycle, at the helpdesk's time if that fits the
        ticket's history.
        """
        reason = ""
        if step is Step.PAUSE and self.after.is_with_non_programmer:
            reason = f"It is with {self.after.assignee_label}, who is no programmer."
        # The sender's time keeps a late delivery from counting against the SLA, if it fits.
        with suppress(InvalidError, ValidationError):
            draft = StepDraft(at=self.heard.snapshot.happened_at, reason=reason)
            life_cycle.take_step(self.context, ticket_id, step, draft)
            return
        life_cycle.take_step(self.context, ticket_id, step, StepDraft(reason=reason))

    def _change(self, *names: str) -> None:
        """Copy to our ticket those of the named fields that have changed."""
        if changed := {name: getattr(self.after, name) for name in names if self._differs(name)}:
            self._edit(" and ".join(changed), **changed)

    def _edit(self, what: str, **fields: object) -> bool:
        """Edit our ticket, report it, and return whether that was accepted."""
        ticket_id, change = self._ticket().id, TicketChange.model_validate(fields)
        refusal = self._try(lambda: edits.change_ticket(self.context, ticket_id, change))
        self._report.append(f"Kept the {what} ({refusal})." if refusal else f"Changed the {what}.")
        return refusal is None

    def _follow_reference(self) -> None:
        """Change the external id: an issue that is moved to another project gets a new key."""
        if self._differs("reference"):
            self._edit("external id", external_id=self.after.reference)

    def _follow_client(self) -> None:
        """Move the ticket to the client that now matches its sender, unless a manager
        chose its client.
        """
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

    def _follow_due_date(self) -> None:
        if (self.after.due_date or None) != (self.before.due_date or None):
            roster = lock_plan(self.context).roster
            self._edit("due date", due_by=due_by(roster, self._ticket().client_id, self.after))

    def _follow_response(self) -> None:
        at = self.after.responded_at if self._differs("responded_at") else None
        if at and record_first_response(self.context, self._ticket(), at):
            self._report.append("Recorded the first response.")

    def _follow_time_spent(self) -> None:
        """Follow the helpdesk's single time entries if it gives them, or else its total."""
        before, after, ticket = self.before, self.after, self._ticket()
        if after.time_entries is not None:
            if after.time_entries == (before.time_entries or []):
                return
            entries = before.time_entries or [], after.time_entries
            record = partial(
                record_time_entries, self.context, ticket, self.heard.mapping, *entries
            )
        else:
            earlier, at = before.spent_minutes or 0, self.heard.snapshot.happened_at
            if after.spent_minutes in (None, earlier):
                return
            total = after.spent_minutes or 0
            record = partial(record_time_spent, self.context, ticket, earlier, total, at)
        if refusal := self._try(record):
            self._report.append(f"Kept the time spent ({refusal}).")
            self._forget("time_entries")  # The good ones among them must not pass for copied.
        else:
            self._report.append("Followed the time spent.")

    def _follow_assignee(self) -> bool:
        """Take up an assignee whom a person chose there, and return whether that worked."""
        link, is_new = self.heard.link, not self.after.has_assignee_of(self.before)
        if self._may_predate_our_write():
            self._forget(*_ASSIGNEE)
            if is_new and self.heard.snapshot.updated_at is None:
                ask_for_catch_up(self.context, self.heard.connection)
            return False
        # Our own write is under way. Gitea echoes it in two steps: to nobody, then to the account.
        if is_new and link.assigning and self.after.account in (None, link.assigning):
            return False
        if (is_new or link.held) and (task := leading_task(self._ticket())):
            return self._obey_choice(task, is_new=is_new)
        return False

    def _may_predate_our_write(self) -> bool:
        """Return whether the snapshot may be older than the assignee that we last wrote.

        A webhook with no time of change always may, if a catch-up can find out instead.
        """
        written, changed = self.heard.link.assigned_at, self.heard.snapshot.updated_at
        if self.heard.is_after_our_write or written is None:
            return False
        if changed is None:
            return self.heard.connection.catches_up
        return changed <= written

    def _obey_choice(self, task: TaskRow, *, is_new: bool) -> bool:
        """Pin the task to the helpdesk's assignee. If that cannot be, leave the assignee alone."""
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
            held = f"Left with {self.after.assignee_label} there ({refusal})."
            self._report.append(held if account else "Nobody has it there.")
            if account and chosen is None and self.heard.read_at is None:
                # A webhook may leave out the address by which the account would match.
                ask_for_catch_up(self.context, self.heard.connection)
        return refusal is None

    def _try(self, action: Callable[[], object]) -> str | None:
        """Make one change in a savepoint, and return the reason if it is refused."""
        try:
            with self.context.savepoint():
                action()
        except BusyError:
            raise
        except RefusalError as refusal:
            return str(refusal).rstrip(".")
        return None


def ask_for_catch_up(context: Context, connection: ConnectionRow) -> None:
    """Have the helpdesk read now, if it can be, to learn what a webhook has left open."""
    if connection.catches_up:
        queue.defer_unless_waiting(context.session, CATCH_UP_JOB, connection_id=connection.id)


def _with_lead(task: TaskRow, programmer_id: int) -> PinDraft:
    """Draft a pin of the task's crew in which this programmer has the first seat."""
    seats = task.pinned_crew or task.crew or [{"skill": task.needs[0]["skill"]}]
    own = next((seat for seat in seats if seat.get("programmer_id") == programmer_id), seats[0])
    crew = [own | {"programmer_id": programmer_id}, *(seat for seat in seats if seat is not own)]
    return PinDraft(crew=[SeatDraft(**seat) for seat in crew], reason="Chosen in the helpdesk.")
