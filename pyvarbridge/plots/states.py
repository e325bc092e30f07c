"""Figures of state-space models."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.axes import (
    BLUE,
    COLORS,
    DASHED,
    INK,
    ORANGE,
    ShortNumbers,
    band,
    dress,
    legend,
    line,
    observations,
    time_axis,
)
from pyvarbridge.plots.figures import Card, shortened


def state_card(name: str, rows: pd.DataFrame) -> Card:
    """Draw the rows of `FilteredColumns.to_frame` for one series."""
    panels = [(1.7, partial(_state, rows))]
    panels += [(0.6, partial(_weight, rows["weight"]))] if "weight" in rows else []
    return Card(name, f"{name}: the data, the filtered state and the forecast", panels)


def decomposition_card(
    observed: pd.Series, signal: Array, parts: Mapping[str, Array], width: float = 3.7
) -> Card:
    """`signal` and each of the `parts` are (3, rows): the mean and a band."""

    def draw(caption: str, bounds: Array, with_data: bool, axes: Any) -> None:
        dress(axes, shortened(caption, 40))
        times = time_axis(axes, observed.index)
        if with_data:
            observations(axes, times, observed.to_numpy())
        band(axes, times, bounds[1], bounds[2], color=BLUE, alpha=0.2)
        line(axes, times, bounds[0], color=BLUE, linewidth=1.1, label="smoothed")
        if with_data:
            legend(axes)

    panels = [(1.5, partial(draw, "", signal, True))]
    for name, bounds in parts.items() if len(parts) > 1 else ():
        panels.append((0.85, partial(draw, name, bounds, False)))
    left = np.array([observed.to_numpy() - signal[0]] * 3)
    if np.nanmax(np.abs(left)) > 1e-9 * np.abs(signal).max():
        panels.append((0.7, partial(draw, "irregular", left, False)))
    name = str(observed.name)
    return Card(
        name, f"{name}: the smoothed path and its components", panels, width=width
    )


def curves_card(
    title: str, caption: str, x: Array, curves: Mapping[str, Array]
) -> Card:
    def draw(axes: Any) -> None:
        dress(axes, caption)
        axes.xaxis.set_major_formatter(ShortNumbers())
        for color, (label, values) in zip(COLORS, curves.items()):
            axes.plot(x, values, color=color, linewidth=1.3, label=label)
        legend(axes)

    return Card(title, title, [(1.6, draw)])


def _state(rows: pd.DataFrame, axes: Any) -> None:
    dress(axes, "")
    times = time_axis(axes, rows.index)
    observations(axes, times, rows["observed"].to_numpy())
    line(axes, times, rows["filtered"].to_numpy(), color=BLUE, label="filtered")
    # The first forecast is only the prior's mean.
    forecast = rows["forecast"].to_numpy()[1:]
    line(
        axes,
        times[1:],
        forecast,
        color=ORANGE,
        linestyle=DASHED,
        label="one-step forecast",
    )
    odd = rows["outlier"].to_numpy()
    axes.plot(
        times[odd][:200],
        rows["observed"][odd][:200],
        "o",
        color=INK,
        markerfacecolor="none",
    )
    band(
        axes,
        times,
        rows["lower"].to_numpy(),
        rows["upper"].to_numpy(),
        color=BLUE,
        alpha=0.15,
    )
    legend(axes)


def _weight(weight: pd.Series, axes: Any) -> None:
    dress(axes, "Transition weight")
    line(axes, time_axis(axes, weight.index), weight.to_numpy(), color=BLUE)
    axes.set(ylim=(-0.05, 1.05), yticks=[0, 0.5, 1])
