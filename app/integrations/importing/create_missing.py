"""Adds the clients and programmers that tickets name, and the studio does not know yet."""

from collections.abc import Sequence
from datetime import timedelta

from app.context import Context
from app.integrations.importing.directory import Directory
from app.integrations.importing.report import counted, listed
from app.integrations.importing.text import name_key
from app.integrations.importing.ticket_rows import TicketRecord
from app.schemas.clients import ClientDraft
from app.schemas.people import ProgrammerDraft, SkillDraft

RECENTLY = timedelta(days=90)
_MOST_SKILLS = 200


def add_clients(directory: Directory, tickets: Sequence[TicketRecord]) -> list[str]:
    """Add each client whom the tickets name and the studio lacks. Return a note that says so."""
    added = []
    for name in dict.fromkeys(ticket.client for ticket in tickets):
        if directory.clients.find(name) is None:
            added.append(directory.clients.add(ClientDraft(name=name)).name)
    return [f"Added {counted(len(added), 'client')}: {listed(added)}."] if added else []


def add_programmers(
    context: Context, directory: Directory, tickets: Sequence[TicketRecord]
) -> list[str]:
    """Add each programmer whom the tickets name and the studio lacks. Return notes that say so.

    In a studio that has nobody yet, those who worked lately become its programmers. Anybody else is
    added as retired, so that history names them and they are given no work: the name may be a
    former colleague's, a support agent's, or misspelt.
    """
    is_empty = all(row.retired_at for row in directory.programmers.records)
    current = _lately_active(tickets) if is_empty else set()
    rows = []
    for name, skills in _skills_of_strangers(directory, tickets):
        draft = ProgrammerDraft(name=name, skills=dict.fromkeys(skills, SkillDraft()))
        retired_at = None if name_key(name) in current else context.now
        rows.append(directory.programmers.add(draft, retired_at=retired_at))
    notes = []
    if serving := [row.name for row in rows if row.retired_at is None]:
        count = counted(len(serving), "programmer")
        notes.append(f"Added {count}, with the skills of their tickets: {listed(serving)}.")
    if retired := [row.name for row in rows if row.retired_at is not None]:
        notes.append(
            f"Added {counted(len(retired), 'programmer')} as retired: {listed(retired)}. "
            "To give them work, list them in a file of programmers."
        )
    return notes


def _skills_of_strangers(
    directory: Directory, tickets: Sequence[TicketRecord]
) -> list[tuple[str, list[str]]]:
    """List the people whom the studio does not know, each with the skills of their tickets."""
    strangers: dict[str, tuple[str, list[str]]] = {}
    for name, skill in dict.fromkeys((name, t.skill) for t in tickets for name in t.people):
        if directory.programmers.find(name) is None:
            _, skills = strangers.setdefault(name_key(name), (name, []))
            if skill is not None and len(skills) < _MOST_SKILLS:
                skills.append(skill)
    return list(strangers.values())


def _lately_active(tickets: Sequence[TicketRecord]) -> set[str]:
    """Return the names of people with open tickets, or with tickets in the file's last 90 days."""
    dated = [(ticket, ticket.completed_at or ticket.created_at) for ticket in tickets]
    newest = max((moment for _, moment in dated if moment), default=None)
    return {
        name_key(name)
        for ticket, moment in dated
        if ticket.is_open or not (moment and newest) or newest - moment <= RECENTLY
        for name in ticket.people
    }
