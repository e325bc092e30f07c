"""A forecast over successive updates, above stacked bars of what moved it."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.figures import grid
from pyvarbridge.plots.panel import (
    COLORS,
    GREY,
    INK,
    Area,
    Card,
    Panel,
    Slot,
    headroom_for_key,
    shortened,
)

_WIDTH = 5.2
_HALF_BAR = 0.33
_MOST_LABELS = 6
_OTHER_SERIES = "#F0E442"
_KINDS = {"revised": ("revisions", GREY), "learning": ("learning", "#cfcfcf")}
# The heights of the two panels, and of the space between them, in inches.
_PATH_HEIGHT = 0.9
_BARS_HEIGHT = 1.7
_KEY_HEIGHT = (_BARS_HEIGHT + _PATH_HEIGHT + 0.76) / _BARS_HEIGHT


def news_figure(charts: Mapping[str, tuple[pd.DataFrame, Array]]) -> Figure:
    """Draw a card for each title, from its impacts and its forecasts.

    The impacts have a row for each update, and a column for each pair of a kind and a
    series. The forecasts begin with the one before the first update.
    """
    stacks = {title: _stack(impacts) for title, (impacts, _) in charts.items()}
    headroom = headroom_for_key(max(map(len, stacks.values())) + 1)
    cards = [
        _card(title, stacks[title], forecasts, headroom)
        for title, (_, forecasts) in charts.items()
    ]
    figure = grid(cards, min(2, len(cards)))
    impacts = next(iter(charts.values()))[0]
    labels = ["before", *impacts.index]
    every = math.ceil(len(labels) / _MOST_LABELS)
    places = np.arange(len(labels))[::-every][::-1]
    for axes in figure.axes:
        axes.set_xticks(places, [labels[place] for place in places])
    return figure


def _stack(impacts: pd.DataFrame) -> list[tuple[str, str, Array]]:
    """Return each layer's label, colour and heights. The smallest series share one."""
    new = [column for column in impacts if column[0] == "new"]
    by_size = sorted(new, key=lambda column: -impacts[column].abs().sum())
    named = [column for column in new if column in by_size[: len(COLORS)]]
    layers = [
        (shortened(column[1], 28), color, impacts[column].to_numpy())
        for column, color in zip(named, COLORS)
    ]
    rest = by_size[len(COLORS) :]
    if rest:
        heights = impacts[rest].sum(axis=1).to_numpy()
        layers.append(("other series", _OTHER_SERIES, heights))
    for kind, (label, color) in _KINDS.items():
        if (kind, "") in list(impacts):
            layers.append((label, color, impacts[kind, ""].to_numpy()))
    return layers


def _card(
    title: str, layers: list[tuple[str, str, Array]], forecasts: Array, headroom: float
) -> Card:
    places = np.arange(len(forecasts))
    limits = (-0.5, len(forecasts) - 0.5)

    def draw_path(panel: Panel) -> None:
        panel.caption = "After each update"
        panel.line(places, forecasts, INK, marker="o")
        panel.xlim = limits

    def draw_bars(panel: Panel) -> None:
        panel.caption = "What moved it, by the last period of the data"
        edges = (places[1:, None] + [-_HALF_BAR, _HALF_BAR, np.nan]).ravel()
        top = np.zeros(len(places) - 1)
        bottom = np.zeros(len(places) - 1)
        for label, color, heights in layers:
            base = np.where(heights > 0, top, bottom)
            ends = np.repeat([base, base + heights], 3, axis=1)
            panel.marks.append(Area(edges, ends[0], ends[1], color, 1.0, label))
            top = top + np.maximum(heights, 0)
            bottom = bottom + np.minimum(heights, 0)
        changes = np.diff(forecasts)
        panel.line(places[1:], changes, INK, width=0, marker="D", label="total")
        panel.rule = 0.0
        panel.xlim = limits
        panel.key_height = _KEY_HEIGHT

    slots = [Slot(_PATH_HEIGHT, draw_path), Slot(_BARS_HEIGHT, draw_bars)]
    return Card(title, f"{title}, and what moved it", slots, headroom, _WIDTH)
