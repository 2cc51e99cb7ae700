"""This module draws weighted breaches by policy and priority, as a self-contained SVG picture."""

from collections.abc import Iterator, Mapping
from xml.sax.saxutils import escape

from app.domain.policy import Priority

Bars = Mapping[str, Mapping[Priority, float]]
"""For each policy, its weighted breaches of each priority."""

_COLOURS = {
    Priority.CRITICAL: "#7f1d1d",
    Priority.URGENT: "#dd6b20",
    Priority.NORMAL: "#4a86c5",
    Priority.LOW: "#c3cfdc",
}
_WIDTH, _LEFT, _LONGEST, _ROW, _TOP = 760, 190, 500, 26, 62


def draw(panels: Mapping[str, Bars]) -> str:
    """Draw one group of bars for each title, all to one scale."""
    most = max(sum(bar.values()) for bars in panels.values() for bar in bars.values())
    shapes, y = [_text(16, 28, "Priority-weighted SLA breaches", bold=True), *_legend()], _TOP
    for title, bars in panels.items():
        shapes.append(_text(16, y, title, bold=True))
        for name, bar in bars.items():
            y += _ROW
            shapes += _bar(y, name, bar, _LONGEST / (most or 1))
        y += _ROW + 12
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{y - 20}" role="img" '
        'font-family="sans-serif" font-size="14" fill="#1a202c">\n'
        "<title>Priority-weighted SLA breaches by policy</title>\n"
        '<rect width="100%" height="100%" fill="white"/>\n' + "\n".join(shapes) + "\n</svg>\n"
    )


def _legend() -> Iterator[str]:
    for index, (priority, colour) in enumerate(_COLOURS.items()):
        yield _box(400 + 88 * index, 28, 12, colour)
        yield _text(417 + 88 * index, 28, priority)


def _bar(y: int, name: str, bar: Mapping[Priority, float], scale: float) -> Iterator[str]:
    yield _text(16, y, name)
    x: float = _LEFT
    for priority, colour in _COLOURS.items():
        yield _box(x, y, bar[priority] * scale, colour)
        x += bar[priority] * scale
    yield _text(x + 8, y, f"{sum(bar.values()):,.0f}")


def _box(x: float, y: int, width: float, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y - 14}" width="{width:.1f}" height="18" fill="{colour}"/>'


def _text(x: float, y: int, words: str, *, bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return f'<text x="{x:.0f}" y="{y}"{weight}>{escape(words)}</text>'
