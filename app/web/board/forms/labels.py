"""What the board calls the API's fields and values."""

import re

from app.domain.errors import InvalidError, RefusalError, StaleError

_LABELS = {
    "any_time": "Also outside working hours",
    "api": "Writing back to the helpdesk",
    "blocked_by": "Waits for tickets",
    "calendar_id": "Working hours",
    "comfort": "Comfort with colleagues",
    "date_hours": "Hours on single dates",
    "deadline": "Hard deadline",
    "default_calendar_id": "Usual working hours",
    "due_by": "Agreed finish",
    "email": "E-mail",
    "email_domains": "E-mail domains",
    "holidays": "Other days off",
    "medium": "Send by",
    "min_gain_percent": "Least gain of a run, in percent",
    "minutes": "Time",
    "nightly_time_limit_seconds": "Seconds for the nightly run",
    "oauth_client_id": "OAuth client id",
    "oauth_client_secret": "OAuth client secret",
    "preferred_programmer_ids": "Preferred programmers",
    "presumed": "Presumed under way",
    "preset": "Tool",
    "resolution_minutes": "Resolve within",
    "response_minutes": "Respond within",
    "subdivision": "Region",
    "timezone": "Time zone",
    "warn_minutes": "Warn ahead by",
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
    "api": "With these, assignments and dates go to the helpdesk, and missed changes are fetched.",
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
_STALE = "It changed while you were looking, so nothing was done. This is how it stands."


def label(name: str) -> str:
    """`default_estimate_minutes` becomes `Default estimate`."""
    plain = re.sub("_(id|minutes)$", "", name).replace("_ids", "s").replace("_", " ").capitalize()
    return _LABELS.get(name) or _CAPITALS.sub(lambda found: found[0].upper(), plain)


def hint(name: str, description: str) -> str:
    """A field's description in the API, for somebody who sees no JSON."""
    if name in _HINTS:
        return _HINTS[name]
    text = re.sub(r"`(\w+_\w+)`", lambda found: label(found[1]).lower(), description)
    return " ".join(text.replace("`", "").replace("null", "empty").split())


def explained(refusal: RefusalError) -> str:
    """A refusal as a sentence that names the input by its label."""
    if isinstance(refusal, StaleError):
        return _STALE
    text = str(refusal)
    if isinstance(refusal, InvalidError):
        path = [part for part in refusal.field.split(".") if part not in ("form", "body", "value")]
        place = ", ".join(label(part) for part in path if not part.isdigit())
        text = f"{place}: {refusal.message}" if place else refusal.message
    return text[:1].upper() + text[1:]
