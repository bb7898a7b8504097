"""Throughput as an SVG bar chart: a group for each row, each on its own scale."""
from html import escape

from .contestants import LIMIT, OPENDKIM, RELAYFLOW, RSPAMD
from .report import number
from .rows import Row

_COLOURS = {RELAYFLOW: "#1f6fb2", OPENDKIM: "#8a8f98", RSPAMD: "#8a8f98"}
_WIDTH, _LEFT, _BARS, _LINE = 720, 110, 450, 20


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(text)}</text>'


def _group(row: Row, top: int) -> tuple[list[str], int]:
    rates = {name: row.figures[name].rate for name in _COLOURS if name in row.figures}
    scale = _BARS / max(row.figures[LIMIT].rate, *rates.values())
    parts = [_text(12, top, row.title, 'font-weight="bold"')]
    y = top + 8
    for name, rate in rates.items():
        inside = rate * scale > _BARS / 2
        parts += [
            _text(_LEFT - 8, y + 12, name, 'text-anchor="end"'),
            f'<rect x="{_LEFT}" y="{y}" width="{rate * scale:.1f}" height="{_LINE - 4}" '
            f'fill="{_COLOURS[name]}"/>',
            _text(_LEFT + (6 if inside else rate * scale + 6), y + 12, number(rate),
                  'fill="#fff"' if inside else "")]
        y += _LINE
    x = _LEFT + row.figures[LIMIT].rate * scale
    parts += [f'<path d="M{x:.1f} {top + 4}V{y}" stroke="#222" stroke-dasharray="4 3"/>',
              _text(x + 6, top + 4, f"{LIMIT}: {number(row.figures[LIMIT].rate)}")]
    return parts, y + 26


def chart(rows: list[Row]) -> str:
    title = "Messages a second; each group has its own scale"
    parts, y = [_text(12, 24, title, 'font-size="15"')], 56
    for row in rows:
        if RELAYFLOW in row.figures:
            group, y = _group(row, y)
            parts += group
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{y}" '
        f'viewBox="0 0 {_WIDTH} {y}" font-family="sans-serif" font-size="12" fill="#222">',
        f"<title>{title}</title>", '<rect width="100%" height="100%" fill="#fff"/>', *parts,
        "</svg>\n"])
