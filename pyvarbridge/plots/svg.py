"""A card as SVG, for a report. matplotlib would take most of the report's time for it.

Lengths are in points. Text stays text, so that the browser draws any script.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from html import escape

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots import ticks
from pyvarbridge.plots.panel import CAPTION, FRAME, GREY, GRID, Area, Card, Line, Panel
from pyvarbridge.plots.ticks import TickKind

Scale = Callable[[Array], Array]

# A key's font size, the length of its samples of marks, and the height of its rows.
_KEY_SIZE = 7.5
_SAMPLE = 9.0
_KEY_ROW = 10.0
# Outlines around a point, in which a is the marker's radius and b its diameter.
_MARKERS = {
    "o": "m-{a} 0a{a} {a} 0 1 0 {b} 0a{a} {a} 0 1 0 -{b} 0z",
    "s": "m-{a} -{a}h{b}v{b}h-{b}z",
    "D": "m0 -{a}l{a} {a}l-{a} {a}l-{a} -{a}z",
    "x": "m-{a} -{a}l{b} {b}m0 -{b}l-{b} {b}",
}


def svg(card: Card) -> str:
    """Return a whole SVG document."""
    width = round(72 * card.width, 2)
    height = round(72 * card.height, 2)
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" '
        f'width="{width}pt" height="{height}pt" '
        f'viewBox="0 0 {width} {height}" font-size="8" stroke-linejoin="round" '
        'font-family="DejaVu Sans, Verdana, Arial, sans-serif">',
        '<rect width="100%" height="100%" fill="white"/>',
        _text(7.2, 14.4, card.heading, 'font-size="10.5" font-weight="bold"'),
    ]
    for number, (panel, box) in enumerate(card.laid_out()):
        left, top, wide, tall = np.round(72 * np.array(box), 2).tolist()
        parts.append(f'<g transform="translate({left} {top})">')
        parts += [*_panel(panel, wide, tall, number), *_key(panel, wide, tall), "</g>"]
    return "\n".join([*parts, "</svg>\n"])


def _panel(panel: Panel, wide: float, tall: float, number: int) -> Iterator[str]:
    """Give a panel's grid, marks, frame and texts. `number` tells its clip apart."""
    xlim, ylim = panel.limits()
    across = _scale(*xlim, wide, False)
    up = _scale(*ylim, tall, panel.log)

    def down(values: Array) -> Array:
        return tall - up(values)

    xs, below, corner = _ticks(*xlim, 6, panel.x_ticks)
    ys, beside, _ = _ticks(*ylim, 4, "log" if panel.log else panel.y_ticks)
    xs = across(xs)
    ys = down(ys)
    lines = [f"M0 {y:.2f}H{wide}" for y in ys] + [
        f"M{x:.2f} 0V{tall}" for x in xs if panel.square
    ]
    yield _stroke("".join(lines), GRID, 0.7)
    yield f'<clipPath id="p{number}"><rect width="{wide}" height="{tall}"/></clipPath>'
    yield f'<g clip-path="url(#p{number})">'
    for mark in sorted(panel.marks, key=lambda one: one.layer):
        if isinstance(mark, Line):
            yield _line(mark, across(mark.x), down(mark.y))
        else:
            yield _area(mark, across(mark.x), down(mark.lower), down(mark.upper))
    if panel.rule is not None:
        yield _stroke(f"M0 {down(np.array([panel.rule]))[0]:.2f}H{wide}", GREY, 0.6)
    lines = [f"M{x:.2f} {tall}v2.5" for x in xs] + [f"M0 {y:.2f}h-2.5" for y in ys]
    yield "</g>" + _stroke(f"M0 0V{tall}H{wide}" + "".join(lines), FRAME, 0.8)
    yield from (
        _text(x, tall + 11, w, 'text-anchor="middle"') for x, w in zip(xs, below)
    )
    yield from (_text(-4.5, y + 3, w, 'text-anchor="end"') for y, w in zip(ys, beside))
    yield _text(wide, tall + 19.5, corner, 'text-anchor="end" font-size="7"')
    yield _text(0, -4, panel.caption, f'font-size="8.5" fill="{CAPTION}"')


def _scale(low: float, high: float, length: float, log: bool) -> Scale:
    """Return the function that turns values into distances along an axis."""

    def scaled(values: Array) -> Array:
        with np.errstate(all="ignore"):
            if log:
                shares = (np.log(values) - np.log(low)) / (np.log(high) - np.log(low))
            else:
                shares = (values - low) / (high - low)
            # What is infinite is left out. What is merely far off must stay drawable.
            return np.where(np.isinf(values), np.nan, shares.clip(-999, 999) * length)

    return scaled


def _ticks(
    low: float, high: float, most: int, kind: TickKind
) -> tuple[Array, list[str], str]:
    """Return the ticks' values, their labels, and what the labels have in common."""
    if kind != "dates":
        values = ticks.places(low, high, most, kind)
        return np.array(values), ticks.labels(values, kind), ""
    from matplotlib.dates import num2date

    locator, words = ticks.for_dates()
    values = [
        x
        for x in locator.tick_values(num2date(low), num2date(high))
        if low <= x <= high
    ]
    return (
        np.array(values),
        words.format_ticks(values) if values else [],
        words.get_offset(),
    )


def _line(mark: Line, x: Array, y: Array) -> str:
    """Return a line and its markers, whose places `x` and `y` are in points."""
    style = f' opacity="{mark.alpha}"' if mark.alpha < 1 else ""
    pieces = [_points(x[run], y[run]) for run in _runs(x + y)]
    drawn = ""
    if mark.width and pieces:
        dashes = " ".join(f"{mark.width * length:.2f}" for length in mark.dashes)
        more = f'{style} stroke-dasharray="{dashes}"' if dashes else style
        path = "".join("M" + "L".join(piece) for piece in pieces)
        drawn = _stroke(path, mark.color, mark.width, more)
    if mark.marker:
        shape = _MARKERS[mark.marker].format(a=mark.size / 2, b=mark.size)
        path = "".join(f"M{point}{shape}" for piece in pieces for point in piece)
        drawn += _stroke(
            path, mark.color, 1, style, "none" if mark.hollow else mark.color
        )
    return drawn


def _area(mark: Area, x: Array, lower: Array, upper: Array) -> str:
    outlines = (
        _points(x[run], lower[run]) + _points(x[run], upper[run])[::-1]
        for run in _runs(x + lower + upper)
    )
    path = "".join(f"M{'L'.join(points)}z" for points in outlines)
    return f'<path d="{path}" fill="{mark.color}" opacity="{mark.alpha}"/>'


def _key(panel: Panel, wide: float, tall: float) -> Iterator[str]:
    """Give a sample of each labelled mark with its label, column by column."""
    marks = panel.keyed
    beside = panel.key_height is None
    rows = -(-len(marks) // (4 if beside else 2)) or 1
    columns = [marks[first : first + rows] for first in range(0, len(marks), rows)]
    widths = [max(_length(one.label) for one in own) + _SAMPLE + 9 for own in columns]
    left = wide - sum(widths) + 6 if beside else 1.5
    top = (1 - (panel.key_height or 1)) * tall - rows * _KEY_ROW + 4
    for own, width in zip(columns, widths):
        for row, mark in enumerate(own):
            x = left + np.linspace(0, _SAMPLE, 3)
            y = np.full(3, top + row * _KEY_ROW)
            if isinstance(mark, Area):
                yield _area(mark, x, y - 2.6, y + 2.6)
            else:
                yield _line(replace(mark, marker=""), x, y) + _line(
                    replace(mark, width=0), x[1:2], y[1:2]
                )
            yield _text(
                left + _SAMPLE + 3, y[0] + 2.6, mark.label, f'font-size="{_KEY_SIZE}"'
            )
        left += width


def _length(text: str) -> float:
    """Estimate how wide a key's text is, in a wide typeface."""
    return _KEY_SIZE * sum(map(_width_in_ems, text))


def _width_in_ems(letter: str) -> float:
    if letter in "fijlrt .,-'":
        return 0.34
    if letter in "mwMW%" or ord(letter) > 0x2000:
        return 1.0
    return 0.7 if letter.isupper() else 0.63


def _runs(values: Array) -> list[slice]:
    """Return the stretches without NaN."""
    gaps = [-1, *np.flatnonzero(np.isnan(values)).tolist(), len(values)]
    return [slice(a + 1, b) for a, b in zip(gaps, gaps[1:]) if b > a + 1]


def _points(x: Array, y: Array) -> list[str]:
    return ["%.2f %.2f" % point for point in zip(x.tolist(), y.tolist())]


def _stroke(
    path: str, color: str, width: float, more: str = "", fill: str = "none"
) -> str:
    paint = f'fill="{fill}" stroke="{color}" stroke-width="{width}"'
    return f'<path d="{path}" {paint}{more}/>'


def _text(x: float, y: float, text: str, style: str) -> str:
    if not text:
        return ""
    return f'<text x="{x:.2f}" y="{y:.2f}" {style}>{escape(text)}</text>'
