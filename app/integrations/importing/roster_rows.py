"""Loads programmers and clients. A known name is updated from the cells that are filled."""

import re
from typing import Generic

from app.domain.policy import Priority
from app.integrations.importing.directory import Directory, Names, Record
from app.integrations.importing.report import PREVIEW_ROWS, Outcome, duration
from app.integrations.importing.rows import Row, Rows
from app.schemas.people import TeamDraft
from app.store.tables.base import Json

_SKILL_AND_LEVEL = re.compile(r"(.+?) ?(?:[:=] ?(\d{1,9})|\((\d{1,9})\))")
_SKILL_NUMBERS = ("level", "productivity", "cost_per_hour", "risk")
_CLIENT_FIELDS = {"email_domains": "domains", "default_estimate_minutes": "default_estimate"}


def load_programmers(directory: Directory, rows: Rows) -> Outcome:
    loader = _Loader(directory.programmers)
    for row in rows:
        name, email, skills = row.required("name"), row.text("email"), _skills(row, directory)
        stated = {
            "email": email,
            "team_id": _team_id(row, directory),
            "calendar_id": _calendar_id(row, directory),
            "skills": skills,
        }
        loader.store(row, name, stated, alias=email)
        shown = (f"{skill} {_figures(values)}".strip() for skill, values in skills.items())
        loader.show(row, name=name, email=email, team=row.text("team"), skills="; ".join(shown))
    return loader.finish()


def load_clients(directory: Directory, rows: Rows) -> Outcome:
    loader = _Loader(directory.clients)
    for row in rows:
        name, skill, sla = row.required("name"), row.text("default_skill"), _sla(row)
        hours, estimate = row.hours("monthly_hours"), row.minutes("default_estimate")
        domains = [domain.lstrip("@") for item in row.items("domains") for domain in item.split()]
        stated = {
            "calendar_id": _calendar_id(row, directory),
            "email_domains": domains or None,
            "monthly_hours": hours,
            "default_skill": skill and directory.skill(skill),
            "default_estimate_minutes": estimate,
            "preferred_programmer_ids": _preferred_ids(row, directory) or None,
            "sla": sla,
        }
        loader.store(row, name, stated)
        loader.show(
            row,
            name=name,
            domains=", ".join(domains),
            monthly_hours=hours and f"{hours:g}",
            sla="; ".join(f"{priority} {_figures(terms)}" for priority, terms in sla.items()),
            defaults=f"{skill or ''} {duration(estimate)}".strip(),
        )
    return loader.finish()


class _Loader(Generic[Record]):
    """Enters a table's records in the directory, counting each once however many rows it has."""

    def __init__(self, names: Names[Record]) -> None:
        self._names = names
        self._before: dict[Record, Json | None] = {}
        self._outcome = Outcome()

    def store(self, row: Row, name: str, stated: Json, alias: str | None = None) -> None:
        """Add the row's record, or update the one with this name or alias from the
        stated values.
        """
        names = self._names
        record = (names.find(alias) if alias else None) or names.find(name)
        stored = names.fields(record) if record else None
        fields = _overlay(stored or {"name": name}, stated)
        fields.pop("retired_at", None)
        draft = row.validated(names.register.draft, fields, _CLIENT_FIELDS)
        if draft is None:
            return
        record = record or names.add(draft)
        self._before.setdefault(record, stored)
        names.change(record, draft)
        # At version 1 nobody has retired it: an earlier import took it for a former colleague.
        if record.version == 1:
            record.retired_at = None

    def show(self, row: Row, **cells: object) -> None:
        """Add a row to the report's preview, if there is room."""
        if row.sound and len(self._outcome.preview) < PREVIEW_ROWS:
            self._outcome.preview.append({name: str(cell or "") for name, cell in cells.items()})

    def finish(self) -> Outcome:
        outcome = self._outcome
        for record, before in self._before.items():
            if before is None:
                outcome.added += 1
            elif before != self._names.fields(record):
                outcome.updated += 1
            else:
                outcome.unchanged += 1
            if record.retired_at is not None:
                outcome.notes.append(f"{record.name} is retired, and stays so.")
        return outcome


def _overlay(stored: Json, stated: Json) -> Json:
    """Return the stored values with those that are stated in their place, at any depth."""
    return stored | {
        key: _overlay(stored.get(key, {}), value) if isinstance(value, dict) else value
        for key, value in stated.items()
        if value is not None
    }


def _figures(values: Json) -> str:
    figures = (f"{name.replace('_', ' ')} {value:g}" for name, value in values.items())
    return f"({', '.join(figures)})" if values else ""


def _skills(row: Row, directory: Directory) -> dict[str, Json]:
    """Read a row's skills.

    Its figures apply to each of them, and "php:3" has a level of its own.
    """
    figures = {name: value for name in _SKILL_NUMBERS if (value := row.number_in(name)) is not None}
    skills = {}
    for item in row.items("skills"):
        if parts := _SKILL_AND_LEVEL.fullmatch(item):
            skills[directory.skill(parts[1])] = figures | {"level": int(parts[2] or parts[3])}
        elif ":" in item:
            row.fault("skills", f'"{item[:60]}" is not a skill. Write it like "php" or "php:3".')
        else:
            skills[directory.skill(item)] = figures
    return skills


def _team_id(row: Row, directory: Directory) -> int | None:
    if (name := row.text("team")) is None:
        return None
    team = directory.teams.serving(name)
    if team is None and (draft := row.validated(TeamDraft, {"name": name}, {"name": "team"})):
        team = directory.teams.add(draft)
    return team.id if team else None


def _calendar_id(row: Row, directory: Directory) -> int | None:
    if (name := row.text("calendar")) is None:
        return None
    if (calendar := directory.calendars.serving(name)) is None:
        row.fault("calendar", f'There is no calendar "{name[:60]}". Create it first.')
    return calendar.id if calendar else None


def _preferred_ids(row: Row, directory: Directory) -> list[int]:
    ids = []
    for name in row.items("preferred_programmers"):
        if programmer := directory.programmers.serving(name):
            ids.append(programmer.id)
        else:
            row.fault(
                "preferred_programmers",
                f'There is no programmer "{name[:60]}". Import the programmers first.',
            )
    return ids


def _sla(row: Row) -> dict[str, Json]:
    sla: dict[str, Json] = {}
    for priority in Priority:
        prefix = "" if priority is Priority.NORMAL else f"{priority}_"
        for clock in ("response", "resolution"):
            if minutes := row.minutes(f"{prefix}{clock}"):
                sla.setdefault(priority, {})[f"{clock}_minutes"] = minutes
    return sla
