"""This module renders the board's templates, and defines the filters that they share."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from fastapi import Response
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.datastructures import URL

from app.integrations.importing.report import counted
from app.scheduling.forecast.promise import ALARM_BELOW
from app.schemas.studio import ANY_SKILL
from app.schemas.tickets import ONLY_TASK
from app.use_cases.reports.figures import percent
from app.use_cases.tickets import undo
from app.web.board.forms.labels import label
from app.web.board.forms.notation import format_shifts, rule_in_words

_HERE = Path(__file__).parent


def render(template: str, status: int = 200, **values: Any) -> Response:
    page = _templates.get_template(template).render(values)
    return Response(page.encode(errors="replace"), status, media_type="text/html")


def duration(minutes: float) -> str:
    """Write a length of time as "2 h", "45 min" or "2 h 45 min"."""
    hours, rest = divmod(round(minutes), 60)
    if not hours:
        return f"{rest} min"
    return f"{hours} h {rest} min" if rest else f"{hours} h"


def words(name: str) -> str:
    """Write a name as words: `in_progress` becomes "In progress"."""
    return name.replace("_", " ").capitalize()


def figure(value: float | None, unit: str = "", places: int = 1) -> str:
    """Write a number for a table, with a dash for None."""
    if value is None:
        return "\N{EN DASH}"
    return f"{round(value, places) + 0:,.{places}f}{unit}".replace("-", "\N{MINUS SIGN}")


def chance(probability: float) -> str:
    """Write a probability as a percentage, but never as 0% or 100%: no forecast is certain."""
    whole = round(100 * probability)
    if whole < 1:
        return "Under 1%"
    if whole > 99:
        return "Over 99%"
    return f"{whole}%"


def share(part: float, whole: float = 1) -> str:
    """Write a part of a whole as a CSS percentage."""
    return f"{100 * part / whole:.3f}%" if whole else "0%"


def outline(places: Iterable[tuple[float, float]], height: float = 1) -> str:
    """Draw an SVG path in the unit square, with a box for each pair of left edge and width."""
    top = (1 - height) / 2
    return "".join(f"M{x:.5f} {top:g}h{w:.5f}v{height:g}h-{w:.5f}z" for x, w in places)


def initials(name: str) -> str:
    return "".join(word[0] for word in name.split()[:2]).upper()


def varied(url: URL, **changes: object) -> str:
    """Return this page's address with other parameters. A value of None takes one out."""
    given = {name: value for name, value in changes.items() if value is not None}
    query = url.remove_query_params(list(changes)).include_query_params(**given).query
    return f"{url.path}?{query}" if query else url.path


def _assets() -> dict[str, str]:
    """Map each static file to an address with its digest, so no cache outlives an upgrade."""
    return {
        file.name: f"/static/{file.name}?{hashlib.sha256(file.read_bytes()).hexdigest()[:12]}"
        for file in (_HERE / "static").iterdir()
    }


_templates = Environment(
    loader=FileSystemLoader(_HERE / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {each.__name__: each for each in (duration, words, figure, share, initials)}
_templates.filters |= {
    each.__name__: each for each in (chance, counted, label, format_shifts, rule_in_words)
}
_templates.filters |= {"outline": outline, "varied": varied, "instant": datetime.fromisoformat}
_templates.filters["step_name"] = undo.name_of
_templates.globals |= {"assets": _assets(), "percent": percent}
_templates.globals |= {"ALARM_BELOW": ALARM_BELOW, "ANY_SKILL": ANY_SKILL, "ONLY_TASK": ONLY_TASK}
