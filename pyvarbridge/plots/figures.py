"""Cards as a matplotlib figure, for use in Python."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib import pyplot, ticker
from matplotlib.figure import Figure

from pyvarbridge.plots import ticks
from pyvarbridge.plots.panel import CAPTION, FRAME, GREY, GRID, Area, Card, Line, Panel

_KEY = {
    "fontsize": 7.5,
    "frameon": False,
    "borderaxespad": 0.2,
    "borderpad": 0,
    "handlelength": 1.2,
    "handletextpad": 0.4,
    "columnspacing": 0.8,
    "labelspacing": 0.25,
}
# Names are the user's, and may hold dollar signs.
_AS_WRITTEN = {"parse_math": False, "usetex": False}


def grid(cards: Sequence[Card], columns: int | None = None) -> Figure:
    """Return a pyplot figure with the cards in `columns`, by default up to three."""
    columns = columns or (2 if len(cards) == 4 else min(3, len(cards)))
    rows, tall = math.ceil(len(cards) / columns), max(card.height for card in cards)
    width, height = columns * cards[0].width, rows * tall
    figure = pyplot.figure(figsize=(width, height))
    for number, card in enumerate(cards):
        row, column = divmod(number, columns)
        left, top = column * card.width, height - row * tall
        place = (left + 0.1) / width, (top - 0.2) / height
        figure.text(
            *place, card.heading, fontsize=10.5, fontweight="bold", **_AS_WRITTEN
        )
        for panel, (x, y, w, h) in card.laid_out():
            box = (left + x) / width, (top - y - h) / height, w / width, h / height
            _draw(panel, figure.add_axes(box))
    return figure


class _Places(ticker.Locator):
    def __init__(self, most: int, kind: str) -> None:
        self.most, self.kind = most, kind

    def __call__(self) -> list[float]:
        low, high = sorted(self.axis.get_view_interval())
        return ticks.places(low, high, self.most, self.kind)


class _Labels(ticker.Formatter):
    def __init__(self, kind: str) -> None:
        self.kind = kind

    def __call__(self, value: float, position: int | None = None) -> str:
        return f"{value:.6g}"

    def format_ticks(self, values: Any) -> list[str]:
        return ticks.labels(list(values), self.kind)


def _draw(panel: Panel, axes: Any) -> None:
    handles = [(_mark(mark, axes), mark.label) for mark in panel.marks]
    if panel.rule is not None:
        axes.axhline(panel.rule, color=GREY, linewidth=0.6)
    xlim, ylim = panel.limits()
    axes.set(
        yscale="log" if panel.log else "linear", xlim=xlim, ylim=ylim, axisbelow=True
    )
    axes.set_title(
        panel.caption,
        loc="left",
        fontsize=8.5,
        y=1,
        pad=4,
        color=CAPTION,
        **_AS_WRITTEN,
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(FRAME)
    axes.tick_params(labelsize=8, length=2.5, pad=2, color=FRAME)
    axes.grid(axis="both" if panel.square else "y", color=GRID, linewidth=0.7)
    for axis, most, kind in (
        (axes.xaxis, 6, panel.across),
        (axes.yaxis, 4, "log" if panel.log else panel.up),
    ):
        where, words = (
            ticks.for_dates()
            if kind == "dates"
            else (_Places(most, kind), _Labels(kind))
        )
        axis.set(
            major_locator=where,
            major_formatter=words,
            minor_locator=ticker.NullLocator(),
        )
        axis.get_offset_text().set_fontsize(7)
    if keyed := [(handle, label) for handle, label in handles if label]:
        place: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncol": 4}
        if panel.key_height is not None:
            place = {
                "loc": "lower left",
                "bbox_to_anchor": (0, panel.key_height),
                "ncol": 2,
            }
        # The labels go in afterwards, as matplotlib hides one that begins with "_".
        key = axes.legend(
            [one for one, _ in keyed], ["x"] * len(keyed), **place, **_KEY
        )
        for text, (_, label) in zip(key.get_texts(), keyed):
            text.set(text=label, **_AS_WRITTEN)


def _mark(mark: Line | Area, axes: Any) -> Any:
    style = {"color": mark.color, "alpha": mark.alpha, "zorder": mark.layer}
    if isinstance(mark, Area):
        return axes.fill_between(mark.x, mark.lower, mark.upper, linewidth=0, **style)
    return axes.plot(
        mark.x,
        mark.y,
        linewidth=mark.width,
        linestyle=(0, mark.dashes) if mark.dashes else "-" * bool(mark.width),
        solid_capstyle="butt",
        marker=mark.marker,
        markersize=mark.size,
        markerfacecolor="none" if mark.hollow else mark.color,
        **style,
    )[0]
