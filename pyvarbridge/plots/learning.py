"""Figures of updating: coefficients as they are learned, and forecast skill."""

from functools import partial
from typing import TypedDict

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.panel import (
    BLUE,
    COLORS,
    DOTTED,
    GREEN,
    GREY,
    INK,
    ORANGE,
    Card,
    Marker,
    Panel,
    Slot,
    headroom_for_key,
    shortened,
)


class _Style(TypedDict, total=False):
    """Arguments of `Panel.line`."""

    color: str
    marker: Marker
    hollow: bool
    dashes: tuple[float, ...]
    width: float
    size: float


# With no noise or drift, joint and refit coincide, so their marks must both show.
_METHOD_STYLES: dict[str, _Style] = {
    "state": {"color": BLUE, "marker": "o"},
    "joint": {"color": ORANGE, "marker": "s", "hollow": True},
    "refit": {"color": GREEN, "marker": "x", "dashes": (3, 2)},
    "adaptive": {"color": INK, "marker": "D", "width": 1.8},
    "random_walk": {"color": GREY, "marker": "o", "size": 1.8, "dashes": DOTTED},
}


def coefficient_card(name: str, path: pd.DataFrame, std: Array, boxes: bool) -> Card:
    """Draw one equation's coefficients over time and, with `boxes`, their box plots."""
    slots = [Slot(1.6, partial(_draw_paths, path, std))]
    if boxes:
        slots.append(Slot(1.0, partial(_draw_box_plots, path)))
    description = f"Coefficients of the equation of {name} over time"
    return Card(name, description, slots, headroom=headroom_for_key(path.shape[1]))


def skill_card(name: str, ratios: dict[str, Array]) -> Card:
    """Draw each method's RMSE over the autoregression's, by horizon."""

    def draw(panel: Panel) -> None:
        steps = np.arange(1, len(ratios["random_walk"]) + 1)
        panel.log = True
        panel.rule = 1
        panel.x_ticks = "whole"
        for method, values in ratios.items():
            label = method.replace("random_", "")
            panel.line(steps, values, label=label, **_METHOD_STYLES[method])

    description = f"RMSE of {name} relative to its autoregression, by horizon"
    return Card(name, description, [Slot(1.4, draw)])


def nowcast_skill_card(name: str, months_known: Array, ratios: Array) -> Card:
    """Draw the nowcast's RMSE over the autoregression's, as the months go by."""

    def draw(panel: Panel) -> None:
        panel.caption = "Relative RMSE, by months known"
        panel.rule = 1
        panel.x_ticks = "whole"
        panel.ylim = (0, 1.1 * max(1, ratios.max()))
        panel.line(months_known, ratios, COLORS[0], marker="o")

    description = f"RMSE of the nowcast of {name} relative to its autoregression"
    return Card(name, description, [Slot(1.4, draw)])


def _draw_paths(path: pd.DataFrame, std: Array, panel: Panel) -> None:
    """Draw each coefficient with its 95% band."""
    times = panel.times(path.index)
    values = path.to_numpy()
    lower = values - 1.96 * std
    upper = values + 1.96 * std
    for column, term in enumerate(path.columns):
        color = COLORS[column % len(COLORS)]
        panel.band(times, lower[:, column], upper[:, column], color, alpha=0.13)
        label = shortened(term, 22)
        panel.line(times, values[:, column], color, width=1.2, label=label)
    panel.key_height = 1
    panel.rule = 0
    # The first, wide bands would squeeze all that follows.
    settled = len(values) // 20
    low = lower[settled:].min()
    high = upper[settled:].max()
    margin = 0.05 * (high - low)
    panel.ylim = (low - margin, high + margin)


def _draw_box_plots(path: pd.DataFrame, panel: Panel) -> None:
    """Draw Tukey's box plot of each coefficient's values."""
    panel.caption = "Spread of each path"
    panel.x_ticks = "none"
    panel.xlim = (-0.5, path.shape[1] - 0.5)
    for place, values in enumerate(path.to_numpy().T):
        low, median, high = np.percentile(values, [25, 50, 75])
        sides = [place - 0.25, place + 0.25]
        color = COLORS[place % len(COLORS)]
        panel.band(sides, [low, low], [high, high], color, alpha=0.7)
        panel.line(sides, [median, median], INK, width=1)
        # The whiskers reach up to one and a half boxes beyond the box.
        near = np.abs(values - (low + high) / 2) <= 2 * (high - low)
        whiskers = [values[near].min(), low, np.nan, high, values[near].max()]
        panel.line(np.full(len(whiskers), place), whiskers, INK, width=0.8)
        far = np.unique(values[~near])
        panel.line(np.full(len(far), place), far, GREY, width=0, marker="o", size=0.6)
