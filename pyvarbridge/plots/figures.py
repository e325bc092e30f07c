"""Lay cards out: many in one figure for Python, or each as an SVG for a report."""

import io
import math
import re
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure

_WIDTH = 3.7
# In inches. Fixed margins draw several times faster than a layout engine.
_LEFT, _RIGHT, _TOP, _BOTTOM, _BETWEEN = 0.62, 0.14, 0.52, 0.3, 0.52
# Text stays text in the SVG, so the browser draws any script; ids do not vary.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "pyvarbridge"}
# A hundredth of a point is as fine as a screen or a printer draws.
_PATH, _DIGITS = re.compile(r'<path [^<>]*?\bd="[^"]*"'), re.compile(r"(?<=\.\d\d)\d+")
_rendering = threading.Lock()


@dataclass(frozen=True)
class Card:
    """A titled stack of panels, narrow enough for a phone. Heights are in inches."""

    title: str
    description: str
    panels: Sequence[tuple[float, Callable[[Any], None]]]
    headroom: float = 0.0
    width: float = _WIDTH

    @property
    def height(self) -> float:
        gaps = _TOP + self.headroom + _BOTTOM + _BETWEEN * (len(self.panels) - 1)
        return gaps + sum(height for height, _ in self.panels)


def grid(cards: Sequence[Card], columns: int | None = None) -> Figure:
    """Return a pyplot figure with the cards in `columns`, by default up to three."""
    from matplotlib import pyplot

    columns = columns or (2 if len(cards) == 4 else min(3, len(cards)))
    rows, height = math.ceil(len(cards) / columns), max(card.height for card in cards)
    figure = pyplot.figure(figsize=(columns * cards[0].width, rows * height))
    for number, card in enumerate(cards):
        row, column = divmod(number, columns)
        _draw(figure, card, column * card.width, (rows - row) * height)
    return figure


def svg(card: Card) -> str:
    """Draw one card, without pyplot and so without a window."""
    buffer = io.StringIO()
    with _rendering, matplotlib.rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently")
        figure = Figure(figsize=(card.width, card.height))
        _draw(figure, card, 0, card.height)
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(buffer, format="svg", metadata=metadata, facecolor="white")
    return _PATH.sub(lambda path: _DIGITS.sub("", path[0]), buffer.getvalue())


def shortened(text: str, most: int) -> str:
    """Make a user's text printable, and cut out its middle if it is too long."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    end = most // 3
    return text if len(text) <= most else f"{text[: most - end - 1]}…{text[-end:]}"


def _draw(figure: Figure, card: Card, left: float, top: float) -> None:
    width, height = figure.get_size_inches()
    figure.text(
        (left + 0.1) / width,
        (top - 0.2) / height,
        shortened(card.title, int(36 * card.width / _WIDTH)),
        fontsize=10.5,
        fontweight="bold",
        parse_math=False,
        usetex=False,
    )
    top -= _TOP + card.headroom
    for tall, draw in card.panels:
        box = (left + _LEFT, top - tall, card.width - _LEFT - _RIGHT, tall)
        axes = figure.add_axes(
            (box[0] / width, box[1] / height, box[2] / width, box[3] / height)
        )
        draw(axes)
        top -= tall + _BETWEEN
