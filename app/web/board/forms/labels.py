"""This module words the API's fields and values as the board's labels and hints."""

import re

from app.domain.errors import InvalidError, RefusalError, StaleError
from app.domain.life_cycle import Status

_LABELS = {
    "any_time": "Also outside working hours",
    "api": "The helpdesk's API",
    "blocked_by": "Waits for tickets",
    "calendar_id": "Working hours",
    "catch_up": "Read it for changes",
    "comfort": "Comfort with colleagues",
    "date_hours": "Hours on single dates",
    "deadline": "Hard deadline",
    "default_calendar_id": "Usual working hours",
    "due_by": "Agreed finish",
    "effective_from": "Applies from",
    "email": "E-mail",
    "email_domains": "E-mail domains",
    "external_id": "Id in the helpdesk",
    "holidays": "Other days off",
    "key": "Name",
    "medium": "Send by",
    "min_gain_percent": "Least gain of a run, in percent",
    "minutes": "Time",
    "nightly_time_limit_seconds": "Seconds for the nightly run",
    "non_programmers": "Accounts of people who are no programmers",
    "oauth_client_id": "OAuth client id",
    "oauth_client_secret": "OAuth client secret",
    "over_hours": "Past their hours",
    "overflow_hours_per_week": "Only overflow, up to hours a week",
    "percent": "Percent of their time",
    "poll_minutes": "Read every",
    "preferred_programmer_ids": "Preferred programmers",
    "preset": "Tool",
    "presumed": "Presumed under way",
    "resolution_minutes": "Resolve within",
    "response_minutes": "Respond within",
    "rollover_hours": "Hours carried over, at most",
    "show_hours": "Show hours on their page",
    "skip_days_off": "Skip days off",
    "studio_days_off": "Also has the studio's days off",
    "subdivision": "Region",
    "tasks": "Parts",
    "timezone": "Time zone",
    "token": "API key or token",
    "warn_minutes": "Warn ahead by",
    "write_back": "Write assignments back",
    "yearly_holidays": "Days off every year",
    **{day[:3].lower(): day for day in ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday")},
    "sat": "Saturday",
    "sun": "Sunday",
    "github": "GitHub",
    "gitlab": "GitLab",
}
_HINTS = {
    "address": "A chat's incoming webhook, or an e-mail address if it is not the one on record.",
    "any_time": "",
    "api": "With these, the helpdesk is read for changes, and told of assignments and dates.",
    "external_id": "Its number or key there.",
    "blocked_by": "Their numbers. They must end before this one starts.",
    "comfort": "How well this person works with each. 1 is neutral.",
    "country": "Its public holidays are days off.",
    "first_week": "With other weeks: any day of a week in which the hours above apply.",
    "hours": "Such as 09:00-12:30, 13:30-17:30. An end before its start runs past midnight.",
    "other_weeks": "They follow the hours above in turn. For a week off, type off under one day.",
    "repeat": "Counted from the start.",
}
"""Where the API's description speaks of codes or JSON."""
_CAPITALS = re.compile(r"\b(sla|url|html|api|jql|milp)(?=s?\b)", re.IGNORECASE)
_FIELD_NAME = re.compile(
    r"(?<!\w)'[^']*'|\"[^\"]*\"|\u201c[^\u201d]*\u201d"
    r"|(?<![\w./@-])`?(?P<name>[a-z]+(?:_[a-z]+)+)`?(?![\w/@-]|\.\w)"
)
_UNLABELLED = ("form", "body", "value", "[key]")
"""Steps of a field's path that are a matter of its structure, and that no form shows."""
_STALE = "It changed while you were looking, so nothing was done. This is how it stands."


def label(name: str) -> str:
    """Return the board's name for a field: `default_estimate_minutes` is "Default estimate"."""
    plain = re.sub("_(id|minutes)$", "", name).replace("_ids", "s").replace("_", " ").capitalize()
    return _LABELS.get(name) or _CAPITALS.sub(lambda found: found[0].upper(), plain)


def hint(name: str, description: str) -> str:
    """Reword a field's description in the API for somebody who sees no JSON."""
    if name in _HINTS:
        return _HINTS[name]
    text = re.sub(r"`(\w+_\w+)`", lambda found: label(found[1]).lower(), description)
    return " ".join(text.replace("`", "").replace("null", "empty").split())


def explained(refusal: RefusalError) -> str:
    """Word a refusal as a sentence that calls inputs by their labels."""
    if isinstance(refusal, StaleError):
        return _STALE
    if not isinstance(refusal, InvalidError):
        return _sentence(str(refusal))
    place = place_of(refusal.field)
    if not place:
        return _sentence(refusal.message)
    return _sentence(f"{place}: {refusal.message}")


def place_of(field: str) -> str:
    """Return the labels along a field's path: `sla.low.warn_minutes` is "SLA, Low, Warn ahead"."""
    steps = [step for step in field.split(".") if step not in _UNLABELLED and not step.isdigit()]
    return ", ".join(label(step) for step in steps)


def quoted(text: str, longest: int = 80) -> str:
    """Put a text into quotation marks, and cut it short if it is long."""
    text = text.strip()
    if len(text) > longest:
        text = text[:longest] + "\N{HORIZONTAL ELLIPSIS}"
    return f"\N{LEFT DOUBLE QUOTATION MARK}{text}\N{RIGHT DOUBLE QUOTATION MARK}"


def _sentence(text: str) -> str:
    text = _FIELD_NAME.sub(_as_label, text)
    if not text.endswith((".", "?", "!")):
        text += "."
    return text[:1].upper() + text[1:]


def _as_label(found: re.Match[str]) -> str:
    """Replace a field's or a state's name by its label. What users wrote, in quotes, stays."""
    name = found["name"]
    if name is None:
        return found[0]
    if name in set(Status):
        return name.replace("_", " ")
    return quoted(label(name))
