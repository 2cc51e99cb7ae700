"""The templates, and the filters that they share."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from fastapi import Response
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.datastructures import URL

from app.integrations.importing.report import counted
from app.schemas.studio import ANY_SKILL
from app.schemas.tickets import ONLY_TASK
from app.services.reports.figures import percent
from app.services.tickets import undo
from app.services.tickets.attention import ALARM_BELOW
from app.web.board.forms.labels import label
from app.web.board.forms.notation import format_shifts, rule_in_words

_HERE = Path(__file__).parent


def render(template: str, status: int = 200, **values: Any) -> Response:
    page = _templates.get_template(template).render(values)
    return Response(page.encode(errors="replace"), status, media_type="text/html")


def duration(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return " ".join(f"{n} {unit}" for n, unit in ((hours, "h"), (rest, "min")) if n) or "0 min"


def words(name: str) -> str:
    """`in_progress` becomes `In progress`."""
    return name.replace("_", " ").capitalize()


def figure(value: float | None, unit: str = "", places: int = 1) -> str:
    if value is None:
        return "\N{EN DASH}"
    return f"{round(value, places) + 0:,.{places}f}{unit}".replace("-", "\N{MINUS SIGN}")


def chance(probability: float) -> str:
    """A forecast is never certain, whatever its sample says."""
    whole = round(100 * probability)
    return "Under 1%" if whole < 1 else "Over 99%" if whole > 99 else f"{whole}%"


def share(part: float, whole: float = 1) -> str:
    """A CSS length."""
    return f"{100 * part / whole:.3f}%" if whole else "0%"


def outline(places: Iterable[tuple[float, float]], height: float = 1) -> str:
    """An SVG path in the unit square, with a box at each left edge and width."""
    top = (1 - height) / 2
    return "".join(f"M{x:.5f} {top:g}h{w:.5f}v{height:g}h-{w:.5f}z" for x, w in places)


def initials(name: str) -> str:
    return "".join(word[0] for word in name.split()[:2]).upper()


def varied(url: URL, **changes: object) -> str:
    """This page's address with other parameters. None takes one out."""
    given = {name: value for name, value in changes.items() if value is not None}
    query = url.remove_query_params(list(changes)).include_query_params(**given).query
    return f"{url.path}?{query}" if query else url.path


def _assets() -> dict[str, str]:
    """Each address holds its file's digest, so a browser's cache never outlives an upgrade."""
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
