"""What a figure shows, apart from how it is drawn: cards of panels of marks.

figures.py draws them with matplotlib, and svg.py writes them for a report.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array

# From the Okabe-Ito palette, which survives colour blindness and grey print.
INK, BLUE, ORANGE, GREY = "#222222", "#0072B2", "#D55E00", "#8a8a8a"
COLORS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#56B4E9", "#E69F00")
CAPTION, FRAME, GRID = "#555555", "#bbbbbb", "#eeeeee"
DASHED, DOTTED = (3, 1), (1, 1.65)
# In inches: a card's usual width, and its margins.
WIDTH, LEFT, RIGHT, TOP, BOTTOM, BETWEEN = 3.7, 0.62, 0.14, 0.52, 0.3, 0.52
# A panel is about 300 points wide, so more values than this only add bytes.
_MOST_POINTS = 1200


@dataclass(frozen=True, eq=False)
class Line:
    """NaN breaks it, and a `width` of 0 leaves only its markers: o, s, D or x."""

    x: Array
    y: Array
    color: str
    width: float = 1.3
    dashes: tuple[float, ...] = ()
    marker: str = ""
    size: float = 3.5
    hollow: bool = False
    alpha: float = 1.0
    label: str = ""
    layer: float = 2.0


@dataclass(frozen=True, eq=False)
class Area:
    x: Array
    lower: Array
    upper: Array
    color: str
    alpha: float = 1.0
    label: str = ""
    layer: float = 1.0


@dataclass(eq=False)
class Panel:
    """`across` is "numbers", "whole", "dates" or "none", and `up` "numbers" or "whole".

    Labelled marks get a key: on the caption's line, or `key_height` panels up at the
    left. `rule` is a level to mark with a thin line.
    """

    caption: str = ""
    marks: list[Line | Area] = field(default_factory=list)
    across: str = "numbers"
    up: str = "numbers"
    xlim: tuple[float, float] | None = None
    ylim: tuple[float, float] | None = None
    log: bool = False
    square: bool = False
    rule: float | None = None
    key_height: float | None = None

    def times(self, index: pd.Index) -> Array:
        """Choose the horizontal ticks for `index`, and return its positions."""
        self.across = "whole"
        if isinstance(index, pd.PeriodIndex):
            first = np.asarray(
                index.asfreq(pd.Period("2000-01").freq, how="start").asi8
            )
            if (np.diff(first) > 0).all() and first[-1] // 12 - first[0] // 12 > 3:
                return 1970 + first / 12
            index = index.to_timestamp()
        if not isinstance(index, pd.DatetimeIndex):
            return np.asarray(index, dtype=float)
        from matplotlib import dates

        self.across = "dates"
        return dates.date2num(index.tz_localize(None).to_numpy())

    def line(self, x: Any, y: Any, color: str, **style: Any) -> None:
        """A long one keeps each stretch's highest and lowest point."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        if len(y) > _MOST_POINTS:
            starts = np.arange(0, len(y), -(-2 * len(y) // _MOST_POINTS))
            extremes = [np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]
            x, y = np.repeat(x[starts], 2), np.column_stack(extremes).ravel()
        style = {"width": 1.3 if len(y) < 200 else 0.6} | style
        self.marks.append(Line(x, y, color, **style))

    def observations(self, x: Array, y: Any) -> None:
        """Draw data as dots, or as a faint line where dots would merge."""
        dots = {
            "width": 0,
            "marker": "o",
            "layer": 3,
            "size": 3 if len(x) <= 40 else 1.6,
        }
        style: Any = dots if len(x) <= 120 else {"alpha": 0.5, "layer": 1.8}
        self.line(x, y, INK, label="observed", **style)

    def band(self, x: Any, lower: Any, upper: Any, color: str, **style: Any) -> None:
        """Shade between two bounds. A long band keeps each stretch's widest reach."""
        x, lower, upper = (np.asarray(one, dtype=float) for one in (x, lower, upper))
        starts = np.arange(0, len(x), -(-6 * len(x) // _MOST_POINTS))
        bounds = np.fmin.reduceat(lower, starts), np.fmax.reduceat(upper, starts)
        self.marks.append(Area(x[starts], *bounds, color, **style))

    @property
    def keyed(self) -> list[Line | Area]:
        return [mark for mark in self.marks if mark.label]

    def limits(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Those that were set, or else a little more than the marks take."""
        heights = [np.array([self.rule], dtype=float)]
        for mark in self.marks:
            heights += [mark.y] if isinstance(mark, Line) else [mark.lower, mark.upper]
        return (
            self.xlim
            if self.xlim and self.xlim[0] < self.xlim[1]
            else _span([mark.x for mark in self.marks], False),
            self.ylim
            if self.ylim and -np.inf < self.ylim[0] < self.ylim[1] < np.inf
            else _span(heights, self.log),
        )


@dataclass(frozen=True)
class Card:
    """A titled stack of panels, narrow enough for a phone. Heights are in inches.

    Each function fills its panel only when the card is drawn.
    """

    title: str
    description: str
    panels: Sequence[tuple[float, Callable[[Panel], None]]]
    headroom: float = 0.0
    width: float = WIDTH

    @property
    def height(self) -> float:
        gaps = TOP + self.headroom + BOTTOM + BETWEEN * (len(self.panels) - 1)
        return gaps + sum(height for height, _ in self.panels)

    @property
    def heading(self) -> str:
        return shortened(self.title, int(36 * self.width / WIDTH))

    def laid_out(self) -> list[tuple[Panel, Array]]:
        """Each panel with its left, top, width and height, from the top left corner."""
        found, top = [], TOP + self.headroom
        for height, fill in self.panels:
            fill(panel := Panel())
            width = height if panel.square else self.width - LEFT - RIGHT
            found.append((panel, np.array([LEFT, top, width, height])))
            top += height + BETWEEN
        return found


def shortened(text: str, most: int) -> str:
    """Make a user's text printable, and cut out its middle if it is too long."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    end = most // 3
    return text if len(text) <= most else f"{text[: most - end - 1]}…{text[-end:]}"


def _span(parts: list[Array], log: bool) -> tuple[float, float]:
    values = np.concatenate([np.empty(0), *parts])
    values = np.log10(values[values > 0]) if log else values
    values = values[np.abs(values) < (250 if log else 1e300)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    flat = high - low <= 1e-13 * abs(high)
    margin = 0.05 * ((abs(high) or 1.0) if flat else high - low)
    return (
        (10 ** (low - margin), 10 ** (high + margin))
        if log
        else (low - margin, high + margin)
    )
