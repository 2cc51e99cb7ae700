"""Decides what a helpdesk is told about a ticket's plan, and when that is worth saying again."""

import hashlib
import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from app.domain.life_cycle import ACTIVE
from app.integrations.lead import is_firm, lead_of, leading_task
from app.integrations.vendors.words import NOTE_MARK
from app.store.tables.connections import AssignWhen, LinkRow
from app.store.tables.tickets import TicketRow

_MARK = re.compile(re.escape(NOTE_MARK) + r"([0-9a-f]{8})\b")


class Outlook(BaseModel):
    """The part of a ticket's plan that a person in the helpdesk cares about."""

    programmer_id: int | None
    finish: datetime | None
    at_risk: bool
    may_assign: bool

    def is_news_after(self, told: "Outlook | None", tolerance: timedelta) -> bool:
        """Return whether this differs from what was told, ignoring a move of the finish
        within the tolerance.
        """
        if told is None:
            return self.finish is not None
        if self.finish is None or told.finish is None:
            return self.finish != told.finish
        moved = abs(self.finish - told.finish)
        if moved and moved >= tolerance:
            return True
        return self.model_dump(exclude={"finish"}) != told.model_dump(exclude={"finish"})


def outlook_of(ticket: TicketRow, link: LinkRow, assign_when: AssignWhen) -> Outlook | None:
    """Return what to tell the helpdesk, or None if the ticket is paused or closed, or
    its crew may yet change.
    """
    if ticket.status not in ACTIVE:
        return None
    task = leading_task(ticket)
    if assign_when is AssignWhen.FIRM and task and ticket.planned_finish and not is_firm(task):
        return None
    return Outlook(
        programmer_id=lead_of(task) if task and ticket.planned_finish else None,
        finish=ticket.planned_finish,
        at_risk=ticket.at_risk,
        # A pin that was set here after a person's choice there is the later word.
        may_assign=not link.held or bool(task and task.pinned_crew),
    )


def note_for(outlook: Outlook, name: str | None, zone: ZoneInfo, *, is_public: bool) -> str:
    """Write the note.

    It ends in a mark by which a retry knows it, even if the helpdesk has reformatted it.
    """
    if outlook.finish is None:
        text = "This ticket has no planned finish at present."
    else:
        text = f"Planned finish: {outlook.finish.astimezone(zone):%a %d %b %Y %H:%M %Z}"
        text += f", with {name}." if name else "."
        if outlook.at_risk and not is_public:
            text += " That misses the SLA deadline."
    return f"{text}\n\n({NOTE_MARK}{hashlib.sha256(text.encode()).hexdigest()[:8]})"


def is_latest(note: str, notes: Iterable[str]) -> bool:
    """Return whether the last of our notes in the helpdesk is this one."""
    marks = [mark for text in notes for mark in _MARK.findall(text)]
    return marks[-1:] == _MARK.findall(note)[-1:]
