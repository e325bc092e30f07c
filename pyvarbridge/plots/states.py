"""Figures of state-space models."""

from collections.abc import Mapping
from functools import partial
from typing import Any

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
from pyvarbridge.plots.figures import Card


def state_card(name: str, rows: pd.DataFrame) -> Card:
    """Draw the rows of `FilteredColumns.to_frame` for one series."""
    panels = [(1.7, partial(_state, rows))]
    panels += [(0.6, partial(_weight, rows["weight"]))] if "weight" in rows else []
    return Card(name, f"{name}: the data, the filtered state and the forecast", panels)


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
