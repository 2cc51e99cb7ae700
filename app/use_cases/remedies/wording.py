"""Puts a remedy, and who pays for it, into sentences."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from app.domain.grid import UNIT_MINUTES
from app.live_plan.loading.roster import Roster
from app.scheduling.model.priced_time import TimeKind
from app.schemas.remedies import RemedyDraft, RemedyKind
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets.previews import ForecastChange

Lender = tuple[TimeKind, int, str]
"""A kind of priced time, the id of the person whose it is, and the name of its project."""

MOST_NAMED = 3
"""Of the tickets that a remedy harms, so many are named in its sentence."""


def summary_of(remedy: RemedyDraft, ticket: TicketRow, roster: Roster) -> str:
    """Say what a remedy does, as an instruction."""
    who = "" if remedy.programmer_id is None else roster.programmers[remedy.programmer_id].name
    what = "it" if len(ticket.tasks) == 1 else f"its part {remedy.task_key}"
    match remedy.kind:
        case RemedyKind.BORROW if remedy.with_ticket_ids:
            others = ", ".join(f"#{each}" for each in remedy.with_ticket_ids)
            return f"Let it borrow project time, and so too the work ahead of it: {others}."
        case RemedyKind.BORROW:
            return "Let it borrow project time, as an urgent ticket would."
        case RemedyKind.OVERTIME:
            start, end = _at(remedy.start, roster), _at(remedy.end, roster)
            return f"Grant {who} overtime for it, from {start} to {end}."
        case RemedyKind.OVERFLOW:
            return f"Give {what} to {who}, who takes overflow."
        case RemedyKind.GO_AHEAD:
            return f"Have {who} do {what} ahead of ticket {remedy.ahead_of_ticket_id}."
        case RemedyKind.LATER_DATE:
            return f"Agree a later deadline with the client: {_at(remedy.due_by, roster)}."


def who_pays(
    remedy: RemedyDraft,
    borrowed_units: Mapping[Lender, int],
    harmed: Sequence[ForecastChange],
    delayed_count: int,
    stops_work: bool,
    roster: Roster,
) -> str:
    """Say what a remedy costs: the time that it borrows, and the work that it stops or delays."""
    sentences = [_loan(lender, units, roster) for lender, units in borrowed_units.items()]
    if remedy.kind is RemedyKind.LATER_DATE:
        sentences.append("The client waits longer than their SLA allows.")
    if stops_work:
        sentences.append(f"Ticket {remedy.ahead_of_ticket_id} is under way, and is set aside.")
    for each in harmed[:MOST_NAMED]:
        before, after = each.sla_chance_before or 0, each.sla_chance or 0
        sentences.append(
            f"The chance of ticket {each.ticket_id} falls from {before:.0%} to {after:.0%}."
        )
    if len(harmed) > MOST_NAMED:
        sentences.append(f"So does that of {len(harmed) - MOST_NAMED} more.")
    if delayed_count == 1:
        sentences.append("One other ticket ends later.")
    elif delayed_count:
        sentences.append(f"{delayed_count} other tickets end later.")
    return " ".join(sentences) or "No other ticket ends later."


def _loan(lender: Lender, units: int, roster: Roster) -> str:
    """Say who lends so many units of priced time."""
    kind, programmer_id, project = lender
    who, hours = roster.programmers[programmer_id].name, f"{units * UNIT_MINUTES / 60:g} h"
    if kind is TimeKind.PROJECT:
        return f"{project} lends {hours} of {who}'s time."
    if kind is TimeKind.OVERFLOW:
        return f"It takes {hours} of {who}'s overflow hours."
    return f"{who} works {hours} outside their hours."


def _at(time: datetime | None, roster: Roster) -> str:
    """Write a time in the studio's zone."""
    assert time is not None, "The draft requires each kind's fields."
    local = time.astimezone(roster.zone)
    return f"{local:%a} {local.day} {local:%b}, {local:%H:%M}"
