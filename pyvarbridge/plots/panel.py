"""What a figure shows, apart from how it is drawn.

A figure is a grid of cards, a card is a stack of panels, and a panel holds marks: lines
and areas. figures.py draws them with matplotlib, and svg.py writes them for a report.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.ticks import TickKind

#: A circle, a square, a diamond or a cross, as matplotlib names them.
Marker: TypeAlias = Literal["", "o", "s", "D", "x"]
Limits: TypeAlias = tuple[float, float]

# The colours are from the Okabe-Ito palette, which survives colour blindness and grey
# print.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
COLORS = (BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9", "#E69F00")
INK = "#222222"
GREY = "#8a8a8a"
CAPTION = "#555555"
FRAME = "#bbbbbb"
GRID = "#eeeeee"

# The lengths of a dash and of the gap after it, in line widths.
DASHED = (3, 1)
DOTTED = (1, 1.65)

# A card's usual width, its margins, and the height of a row of its key, in inches.
WIDTH = 3.7
_LEFT = 0.62
_RIGHT = 0.14
_TOP = 0.52
_BOTTOM = 0.3
_BETWEEN_PANELS = 0.52
_KEY_ROW = 0.16

# A panel is about 300 points wide, so more values than this only add bytes.
_MOST_POINTS = 1200


@dataclass(frozen=True, eq=False)
class Line:
    """Points joined by a line, which NaN breaks. A `width` of 0 leaves the markers.

    `width` and the markers' `size` are in points. A higher `layer` is drawn on top.
    """

    x: Array
    y: Array
    color: str
    width: float
    dashes: tuple[float, ...]
    marker: Marker
    size: float
    hollow: bool
    alpha: float
    label: str
    layer: float


@dataclass(frozen=True, eq=False)
class Area:
    """The shaded space between two curves."""

    x: Array
    lower: Array
    upper: Array
    color: str
    alpha: float
    label: str
    layer: float = 1.0


@dataclass(eq=False)
class Panel:
    """One pair of axes, and what is drawn on them.

    Attributes
    ----------
    caption
        A line of text above the panel.
    marks
        The lines and areas. Those with a label get an entry in the key.
    x_ticks, y_ticks
        The kind of each axis' ticks.
    xlim, ylim
        The axes' limits. By default they follow the marks.
    log
        Whether the vertical axis is logarithmic.
    square
        Whether the panel is as wide as it is high.
    rule
        A level to mark with a thin horizontal line.
    key_height
        Where the key stands at the left, in panel heights above the bottom. By default
        it is at the right of the caption.
    """

    caption: str = ""
    marks: list[Line | Area] = field(default_factory=list)
    x_ticks: TickKind = "numbers"
    y_ticks: TickKind = "numbers"
    xlim: Limits | None = None
    ylim: Limits | None = None
    log: bool = False
    square: bool = False
    rule: float | None = None
    key_height: float | None = None

    def times(self, index: pd.Index) -> Array:
        """Choose the horizontal ticks for `index`, and return its positions."""
        self.x_ticks = "whole"
        if isinstance(index, pd.PeriodIndex):
            monthly = pd.Period("2000-01").freq
            months_from_1970 = np.asarray(index.asfreq(monthly, how="start").asi8)
            years = months_from_1970 // 12
            if (np.diff(months_from_1970) > 0).all() and years[-1] - years[0] > 3:
                return 1970 + months_from_1970 / 12
            index = index.to_timestamp()
        if not isinstance(index, pd.DatetimeIndex):
            return np.asarray(index, dtype=float)
        from matplotlib import dates

        self.x_ticks = "dates"
        return dates.date2num(index.tz_localize(None).to_numpy())

    def line(
        self,
        x: npt.ArrayLike,
        y: npt.ArrayLike,
        color: str,
        *,
        width: float | None = None,
        dashes: tuple[float, ...] = (),
        marker: Marker = "",
        size: float = 3.5,
        hollow: bool = False,
        alpha: float = 1.0,
        label: str = "",
        layer: float = 2.0,
    ) -> None:
        """Add a `Line`. A long one keeps each stretch's highest and lowest point."""
        xs = np.asarray(x, dtype=float)
        ys = np.asarray(y, dtype=float)
        if len(ys) > _MOST_POINTS:
            starts = _stretches(len(ys), _MOST_POINTS // 2)
            lowest = np.fmin.reduceat(ys, starts)
            highest = np.fmax.reduceat(ys, starts)
            xs = np.repeat(xs[starts], 2)
            ys = np.column_stack([lowest, highest]).ravel()
        if width is None:
            width = 1.3 if len(ys) < 200 else 0.6
        self.marks.append(
            Line(
                xs, ys, color, width, dashes, marker, size, hollow, alpha, label, layer
            )
        )

    def observations(self, x: Array, y: Array) -> None:
        """Draw data as dots, or as a faint line where dots would merge."""
        label = "observed"
        if len(x) > 120:
            self.line(x, y, INK, label=label, alpha=0.5, layer=1.8)
        else:
            size = 3 if len(x) <= 40 else 1.6
            self.line(x, y, INK, label=label, width=0, marker="o", size=size, layer=3)

    def band(
        self,
        x: npt.ArrayLike,
        lower: npt.ArrayLike,
        upper: npt.ArrayLike,
        color: str,
        *,
        alpha: float = 1.0,
        label: str = "",
    ) -> None:
        """Shade between two bounds. A long band keeps each stretch's widest reach."""
        xs = np.asarray(x, dtype=float)
        starts = _stretches(len(xs), _MOST_POINTS // 6)
        lowest = np.fmin.reduceat(np.asarray(lower, dtype=float), starts)
        highest = np.fmax.reduceat(np.asarray(upper, dtype=float), starts)
        self.marks.append(Area(xs[starts], lowest, highest, color, alpha, label))

    @property
    def keyed(self) -> list[Line | Area]:
        """The marks that have an entry in the key."""
        return [mark for mark in self.marks if mark.label]

    def limits(self) -> tuple[Limits, Limits]:
        """Return the limits that were set, or else limits around the marks."""
        xlim = self.xlim
        if xlim is None or not xlim[0] < xlim[1]:
            xlim = _limits_around([mark.x for mark in self.marks], log=False)
        ylim = self.ylim
        if ylim is None or not -np.inf < ylim[0] < ylim[1] < np.inf:
            ylim = _limits_around(self._heights(), self.log)
        return xlim, ylim

    def _heights(self) -> list[Array]:
        heights = [np.array([self.rule], dtype=float)]
        for mark in self.marks:
            heights += [mark.y] if isinstance(mark, Line) else [mark.lower, mark.upper]
        return heights


class Slot(NamedTuple):
    """The place of a panel in a card: its height in inches, and what fills it."""

    height: float
    fill: Callable[[Panel], None]


class Box(NamedTuple):
    """A rectangle in inches, from the top left corner of a card."""

    left: float
    top: float
    width: float
    height: float


@dataclass(frozen=True)
class Card:
    """A titled stack of panels, narrow enough for a phone.

    The panels are filled only when the card is drawn. `description` stands for the card
    where it cannot be seen. `headroom` is space for a key above the first panel, in
    inches.
    """

    title: str
    description: str
    slots: Sequence[Slot]
    headroom: float = 0.0
    width: float = WIDTH

    @property
    def height(self) -> float:
        """The whole card's height, in inches."""
        gaps = _TOP + self.headroom + _BOTTOM + _BETWEEN_PANELS * (len(self.slots) - 1)
        return gaps + sum(slot.height for slot in self.slots)

    @property
    def heading(self) -> str:
        """The title, cut to fit the card."""
        return shortened(self.title, int(36 * self.width / WIDTH))

    def laid_out(self) -> list[tuple[Panel, Box]]:
        """Fill each panel, and return it with its place."""
        placed = []
        top = _TOP + self.headroom
        for slot in self.slots:
            panel = Panel()
            slot.fill(panel)
            width = slot.height if panel.square else self.width - _LEFT - _RIGHT
            placed.append((panel, Box(_LEFT, top, width, slot.height)))
            top += slot.height + _BETWEEN_PANELS
        return placed


def headroom_for_key(entries: int) -> float:
    """Return the height, in inches, of a key with two columns."""
    return _KEY_ROW * math.ceil(entries / 2)


def shortened(text: str, most: int) -> str:
    """Make a user's text printable, and cut out its middle if it is too long."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    end = most // 3
    return text if len(text) <= most else f"{text[: most - end - 1]}…{text[-end:]}"


def _stretches(length: int, most: int) -> np.ndarray:
    """Return the starts of at most `most` even stretches of `length` values."""
    return np.arange(0, length, math.ceil(length / most))


def _limits_around(parts: list[Array], log: bool) -> Limits:
    """Return limits with a margin around all the values that can be drawn."""
    values = np.concatenate([np.empty(0), *parts])
    if log:
        values = np.log10(values[values > 0])
    values = values[np.abs(values) < (250 if log else 1e300)]
    low = values.min() if len(values) else 0.0
    high = values.max() if len(values) else 1.0
    reach = high - low
    if reach <= 1e-13 * abs(high):  # The values are all the same.
        reach = abs(high) or 1.0
    low -= 0.05 * reach
    high += 0.05 * reach
    return (10**low, 10**high) if log else (low, high)
