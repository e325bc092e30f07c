"""The look that all panels share: colours, ticks and lines over time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.figures import shortened

# From the Okabe-Ito palette, which survives colour blindness and grey print.
INK, BLUE, ORANGE, GREY = "#222222", "#0072B2", "#D55E00", "#8a8a8a"
COLORS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#56B4E9", "#E69F00")
DASHED = (0, (3, 1))
_KEY = {
    "fontsize": 7.5,
    "frameon": False,
    "borderaxespad": 0.2,
    "borderpad": 0,
    "handlelength": 1.2,
    "handletextpad": 0.4,
    "columnspacing": 0.8,
}
# A panel is about 300 points wide, so more values than this only add bytes.
_MOST_POINTS = 1200


def dress(axes: Any, caption: str) -> None:
    """Give a panel its caption, quiet spines and short tick labels."""
    # An explicit y spares matplotlib from measuring the panel to place the title.
    axes.set_title(
        caption, loc="left", fontsize=8.5, y=1, pad=4, color="#555555", parse_math=False
    )
    for axis in (axes.xaxis, axes.yaxis):  # And the ticks, to place an empty label.
        axis.set_label_coords(0, 0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#bbbbbb")
    axes.tick_params(labelsize=8, length=2.5, pad=2, color="#bbbbbb")
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(ShortNumbers())
    axes.grid(axis="y", color="#eeeeee", linewidth=0.7)
    axes.set_axisbelow(True)


def legend(axes: Any) -> None:
    """Put the legend on the caption's line, where it hides no data."""
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncol=4,
        **_KEY,
    )


def named_key(axes: Any, labels: list[str], height: float) -> None:
    """Name the lines above the panel, with text that is the user's."""
    # The labels go in afterwards, because matplotlib hides one that begins with "_".
    key = axes.legend(
        axes.lines[:],
        ["x"] * len(labels),
        loc="lower left",
        bbox_to_anchor=(0, height),
        ncol=2,
        labelspacing=0.25,
        **_KEY,
    )
    for text, label in zip(key.get_texts(), labels):
        text.set(text=shortened(label, 22), parse_math=False)


class ShortNumbers(ticker.Formatter):
    """Write 150k and 2.5M, with the digits that tell neighbouring ticks apart."""

    def __call__(self, value: float, position: int | None = None) -> str:
        return f"{value:.6g}"

    def format_ticks(self, values: Any) -> list[str]:
        peak = float(np.max(np.abs(values), initial=0))
        units = ((1e15, 1, ""), (1e12, 1e12, "T"), (1e9, 1e9, "B"), (1e6, 1e6, "M"))
        unit, mark = next(
            ((unit, mark) for least, unit, mark in units if peak >= least),
            (1e3, "k") if peak >= 1e4 else (1, ""),
        )
        values = [value / unit * (abs(value) > 1e-10 * peak) for value in values]
        for digits in range(6, 16):
            labels = [f"{v:.{digits}g}{mark}" if v else "0" for v in values]
            if len(set(labels)) == len(labels):
                break
        return labels


def log_ticks(axes: Any) -> None:
    """Label a logarithmic axis in plain numbers, however little it spans."""
    low, high = axes.get_ylim()
    if high > 5 * low:
        within = (1, 2, 5) if high < 100 * low else (1,)
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=within, numticks=7))
    axes.yaxis.set_major_formatter(lambda y, _: ShortNumbers().format_ticks([y])[0])
    axes.yaxis.set_minor_locator(ticker.NullLocator())


def time_axis(axes: Any, index: pd.Index) -> Array:
    """Set the horizontal ticks for `index`, and return its positions."""
    if isinstance(index, pd.PeriodIndex):
        if (np.diff(index.year * 12 + index.month) > 0).all():
            first = index.asfreq(pd.Period("2000-01").freq, how="start")
            if len(set(first.year)) > 4:
                return _number_axis(axes, first.year + (first.month - 1) / 12)
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return _number_axis(axes, index)
    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.xaxis.get_offset_text().set_fontsize(7)
    return dates.date2num(index.tz_localize(None).to_numpy())


def _number_axis(axes: Any, values: Any) -> Array:
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5]))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.0f}"))
    return np.asarray(values, dtype=float)


def line(axes: Any, times: Array, values: Array, **style: Any) -> None:
    """Draw a line. A long one keeps each stretch's highest and lowest point."""
    if len(values) > _MOST_POINTS:
        width = -(-2 * len(values) // _MOST_POINTS)
        starts = np.arange(0, len(values), width)
        extremes = [np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]
        times, values = np.repeat(times[starts], 2), np.column_stack(extremes).ravel()
    axes.plot(
        times, values, **{"linewidth": 1.3 if len(values) < 200 else 0.6, **style}
    )


def observations(axes: Any, times: Array, values: Array) -> None:
    """Draw data as dots, or as a faint line where dots would merge."""
    dots = {"linestyle": "", "marker": "o", "zorder": 3}
    dots["markersize"] = 3 if len(times) <= 40 else 1.6
    style = dots if len(times) <= 120 else {"alpha": 0.5, "zorder": 1.8}
    line(axes, times, values, color=INK, label="observed", **style)


def band(axes: Any, times: Array, lower: Array, upper: Array, **style: Any) -> None:
    """Shade between two bounds. A long band keeps each stretch's widest reach."""
    starts = np.arange(0, len(times), -(-6 * len(times) // _MOST_POINTS))
    bounds = np.fmin.reduceat(lower, starts), np.fmax.reduceat(upper, starts)
    axes.fill_between(times[starts], *bounds, linewidth=0, **style)
