"""Figures of updating: coefficients as they are learned, and forecast skill."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.panel import (
    BLUE,
    COLORS,
    DOTTED,
    GREY,
    INK,
    ORANGE,
    Card,
    Panel,
    shortened,
)

# With no noise or drift, joint and refit coincide, so their marks must both show.
_METHODS: dict[str, dict[str, Any]] = {
    "state": {"color": BLUE, "marker": "o"},
    "joint": {"color": ORANGE, "marker": "s", "hollow": True},
    "refit": {"color": COLORS[2], "marker": "x", "dashes": (3, 2)},
    "adaptive": {"color": INK, "marker": "D", "width": 1.8},
    "random_walk": {"color": GREY, "marker": "o", "size": 1.8, "dashes": DOTTED},
}


def coefficient_card(name: str, path: pd.DataFrame, std: Array, boxes: bool) -> Card:
    key_height = 0.16 * -(-path.shape[1] // 2)
    panels = [(1.6, partial(_paths, path, std))]
    panels += [(1.0, partial(_boxes, path))] * boxes
    description = f"Coefficients of the equation of {name} over time"
    return Card(name, description, panels, headroom=key_height)


def skill_card(name: str, ratios: dict[str, Array]) -> Card:
    """Draw each method's RMSE over the autoregression's, by horizon."""

    def draw(panel: Panel) -> None:
        steps = np.arange(1, len(ratios["random_walk"]) + 1)
        panel.log, panel.rule = True, 1
        panel.times(pd.Index(steps))
        for method, values in ratios.items():
            label = method.replace("random_", "")
            panel.line(steps, values, label=label, **_METHODS[method])

    description = f"RMSE of {name} relative to its autoregression, by horizon"
    return Card(name, description, [(1.4, draw)])


def _paths(path: pd.DataFrame, std: Array, panel: Panel) -> None:
    times, values = panel.times(path.index), path.to_numpy()
    for column in range(values.shape[1]):
        color, margin = COLORS[column % len(COLORS)], 1.96 * std[:, column]
        one = values[:, column]
        panel.band(times, one - margin, one + margin, color=color, alpha=0.13)
        panel.line(
            times,
            one,
            color=color,
            width=1.2,
            label=shortened(path.columns[column], 22),
        )
    panel.key_height = 1
    panel.rule = 0
    # The first, wide bands would squeeze all that follows.
    settled = slice(len(values) // 20, None)
    low, high = (values - 1.96 * std)[settled].min(), (values + 1.96 * std)[
        settled
    ].max()
    panel.ylim = low - 0.05 * (high - low), high + 0.05 * (high - low)


def _boxes(path: pd.DataFrame, panel: Panel) -> None:
    panel.caption = "Spread of each path"
    panel.across, panel.xlim = "none", (-0.5, path.shape[1] - 0.5)
    for place, values in enumerate(path.to_numpy().T):
        low, middle, high = np.percentile(values, [25, 50, 75])
        near = np.abs(values - (low + high) / 2) <= 2 * (high - low)
        sides, color = [place - 0.25, place + 0.25], COLORS[place % len(COLORS)]
        panel.band(sides, [low] * 2, [high] * 2, color, alpha=0.7)
        panel.line(sides, [middle] * 2, INK, width=1)
        whiskers = values[near].min(), low, np.nan, high, values[near].max()
        panel.line([place] * 5, whiskers, INK, width=0.8)
        far = np.unique(values[~near])
        panel.line(0 * far + place, far, GREY, width=0, marker="o", size=0.6)
