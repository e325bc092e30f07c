"""Figures of updating: coefficients as they are learned, and forecast skill."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.axes import (
    BLUE,
    COLORS,
    GREY,
    INK,
    ORANGE,
    band,
    dress,
    legend,
    line,
    log_ticks,
    named_key,
    time_axis,
)
from pyvarbridge.plots.figures import Card

# With no noise or drift, joint and refit coincide, so their marks must both show.
_METHODS = {
    "state": {"color": BLUE, "marker": "o"},
    "joint": {"color": ORANGE, "marker": "s", "markerfacecolor": "none"},
    "refit": {"color": COLORS[2], "marker": "x", "linestyle": (0, (3, 2))},
    "adaptive": {"color": INK, "marker": "D", "linewidth": 1.8},
    "random_walk": {"color": GREY, "marker": ".", "linestyle": ":"},
}


def coefficient_card(name: str, path: pd.DataFrame, std: Array, boxes: bool) -> Card:
    key_height = 0.16 * -(-path.shape[1] // 2)
    panels = [(1.6, partial(_paths, path, std))]
    panels += [(1.0, partial(_boxes, path))] * boxes
    description = f"Coefficients of the equation of {name} over time"
    return Card(name, description, panels, headroom=key_height)


def skill_card(name: str, ratios: dict[str, Array]) -> Card:
    """Draw each method's RMSE over the autoregression's, by horizon."""

    def draw(axes: Any) -> None:
        steps = np.arange(1, len(ratios["random_walk"]) + 1)
        axes.set_yscale("log")
        dress(axes, "")
        time_axis(axes, pd.Index(steps))
        axes.axhline(1, color=GREY, linewidth=0.8)
        for method, values in ratios.items():
            label = method.replace("random_", "")
            axes.plot(steps, values, markersize=3.5, label=label, **_METHODS[method])
        log_ticks(axes)
        legend(axes)

    description = f"RMSE of {name} relative to its autoregression, by horizon"
    return Card(name, description, [(1.4, draw)])


def _paths(path: pd.DataFrame, std: Array, axes: Any) -> None:
    dress(axes, "")
    times, values = time_axis(axes, path.index), path.to_numpy()
    for column in range(values.shape[1]):
        color, margin = COLORS[column % len(COLORS)], 1.96 * std[:, column]
        one = values[:, column]
        band(axes, times, one - margin, one + margin, color=color, alpha=0.13)
        line(axes, times, one, color=color, linewidth=1.2)
    named_key(axes, list(path.columns), 1)
    axes.axhline(0, color=GREY, linewidth=0.6)
    # The first, wide bands would squeeze all that follows.
    settled = slice(len(values) // 20, None)
    low, high = (values - 1.96 * std)[settled].min(), (values + 1.96 * std)[
        settled
    ].max()
    axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))


def _boxes(path: pd.DataFrame, axes: Any) -> None:
    dress(axes, "Spread of each path")
    drawn = axes.boxplot(
        path.to_numpy(),
        patch_artist=True,
        medianprops={"color": "black"},
        flierprops={"markersize": 1.5, "markeredgecolor": GREY},
    )
    for column, box in enumerate(drawn["boxes"]):
        box.set(facecolor=COLORS[column % len(COLORS)], alpha=0.7)
    axes.set_xticks(np.empty(0))
