"""Cards as a matplotlib figure, for use in Python."""

import math
from collections.abc import Iterable, Sequence

from matplotlib import pyplot, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from pyvarbridge.plots import ticks
from pyvarbridge.plots.panel import CAPTION, FRAME, GREY, GRID, Area, Card, Line, Panel
from pyvarbridge.plots.ticks import TickKind

_KEY_STYLE = {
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
    if not columns:
        columns = 2 if len(cards) == 4 else min(3, len(cards))
    row_height = max(card.height for card in cards)
    width = columns * cards[0].width
    height = math.ceil(len(cards) / columns) * row_height
    figure = pyplot.figure(figsize=(width, height))
    for number, card in enumerate(cards):
        row, column = divmod(number, columns)
        # matplotlib measures from the bottom left corner, in shares of the figure.
        left = column * card.width
        top = height - row * row_height
        figure.text(
            (left + 0.1) / width,
            (top - 0.2) / height,
            card.heading,
            fontsize=10.5,
            fontweight="bold",
            **_AS_WRITTEN,
        )
        for panel, box in card.laid_out():
            rectangle = (
                (left + box.left) / width,
                (top - box.top - box.height) / height,
                box.width / width,
                box.height / height,
            )
            _draw_panel(panel, figure.add_axes(rectangle))
    return figure


class _TickLocator(ticker.Locator):
    """Places ticks as a report does, also after the user zooms."""

    def __init__(self, most: int, kind: TickKind) -> None:
        self.most = most
        self.kind = kind

    def __call__(self) -> list[float]:
        low, high = sorted(self.axis.get_view_interval())
        return ticks.places(low, high, self.most, self.kind)


class _TickFormatter(ticker.Formatter):
    """Labels ticks as a report does."""

    def __init__(self, kind: TickKind) -> None:
        self.kind = kind

    def __call__(self, value: float, position: int | None = None) -> str:
        return f"{value:.6g}"

    def format_ticks(self, values: Iterable[float]) -> list[str]:
        return ticks.labels(list(values), self.kind)


def _draw_panel(panel: Panel, axes: Axes) -> None:
    """Draw a panel's marks, caption, frame, ticks and key."""
    keyed = []
    for mark in panel.marks:
        artist = _draw_mark(mark, axes)
        if mark.label:
            keyed.append(artist)
    if panel.rule is not None:
        axes.axhline(panel.rule, color=GREY, linewidth=0.6)
    xlim, ylim = panel.limits()
    yscale = "log" if panel.log else "linear"
    axes.set(yscale=yscale, xlim=xlim, ylim=ylim, axisbelow=True)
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
    _set_ticks(axes.xaxis, 6, panel.x_ticks)
    _set_ticks(axes.yaxis, 4, "log" if panel.log else panel.y_ticks)
    if keyed:
        _draw_key(panel, keyed, axes)


def _set_ticks(axis: Axis, most: int, kind: TickKind) -> None:
    """Give an axis about `most` ticks of a `kind`."""
    if kind == "dates":
        locator, formatter = ticks.for_dates()
    else:
        locator = _TickLocator(most, kind)
        formatter = _TickFormatter(kind)
    axis.set_major_locator(locator)
    axis.set_major_formatter(formatter)
    axis.set_minor_locator(ticker.NullLocator())
    axis.get_offset_text().set_fontsize(7)


def _draw_key(panel: Panel, artists: list[Artist], axes: Axes) -> None:
    """Draw the key, given what was drawn for each of the panel's labelled marks."""
    if panel.key_height is None:
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncol": 4}
    else:
        anchor = (0, panel.key_height)
        place = {"loc": "lower left", "bbox_to_anchor": anchor, "ncol": 2}
    # The labels go in afterwards, as matplotlib hides one that begins with "_".
    placeholders = ["x" for _ in artists]
    key = axes.legend(artists, placeholders, **place, **_KEY_STYLE)
    for text, mark in zip(key.get_texts(), panel.keyed):
        text.set(text=mark.label, **_AS_WRITTEN)


def _draw_mark(mark: Line | Area, axes: Axes) -> Artist:
    """Draw a line or an area, and return matplotlib's object for it."""
    style = {"color": mark.color, "alpha": mark.alpha, "zorder": mark.layer}
    if isinstance(mark, Area):
        return axes.fill_between(mark.x, mark.lower, mark.upper, linewidth=0, **style)
    undashed = "-" if mark.width else ""
    (line,) = axes.plot(
        mark.x,
        mark.y,
        linewidth=mark.width,
        linestyle=(0, mark.dashes) if mark.dashes else undashed,
        solid_capstyle="butt",
        marker=mark.marker,
        markersize=mark.size,
        markerfacecolor="none" if mark.hollow else mark.color,
        **style,
    )
    return line
