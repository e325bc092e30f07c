"""Figures of state-space models."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.panel import (
    BLUE,
    COLORS,
    DASHED,
    INK,
    ORANGE,
    Card,
    Panel,
    shortened,
)


def state_card(name: str, rows: pd.DataFrame) -> Card:
    """Draw the rows of `FilteredColumns.to_frame` for one series."""
    panels = [(1.7, partial(_state, rows))]
    panels += [(0.6, partial(_weight, rows["weight"]))] if "weight" in rows else []
    return Card(name, f"{name}: the data, the filtered state and the forecast", panels)


def decomposition_card(
    observed: pd.Series, signal: Array, parts: Mapping[str, Array], width: float = 3.7
) -> Card:
    """`signal` and each of the `parts` are (3, rows): the mean and a band."""

    def draw(caption: str, bounds: Array, with_data: bool, panel: Panel) -> None:
        panel.caption = shortened(caption, 40)
        times = panel.times(observed.index)
        if with_data:
            panel.observations(times, observed.to_numpy())
        panel.band(times, bounds[1], bounds[2], color=BLUE, alpha=0.2)
        panel.line(
            times, bounds[0], color=BLUE, width=1.1, label="smoothed" * with_data
        )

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
    def draw(panel: Panel) -> None:
        panel.caption = caption
        for color, (label, values) in zip(COLORS, curves.items()):
            panel.line(x, values, color=color, width=1.3, label=label)

    return Card(title, title, [(1.6, draw)])


def _state(rows: pd.DataFrame, panel: Panel) -> None:
    times = panel.times(rows.index)
    panel.observations(times, rows["observed"].to_numpy())
    panel.line(times, rows["filtered"].to_numpy(), color=BLUE, label="filtered")
    # The first forecast is only the prior's mean.
    forecast = rows["forecast"].to_numpy()[1:]
    panel.line(
        times[1:],
        forecast,
        color=ORANGE,
        dashes=DASHED,
        label="one-step forecast",
    )
    odd = rows["outlier"].to_numpy()
    marked = times[odd][:200], rows["observed"][odd][:200]
    panel.line(*marked, INK, width=0, marker="o", size=6, hollow=True)
    panel.band(
        times,
        rows["lower"].to_numpy(),
        rows["upper"].to_numpy(),
        color=BLUE,
        alpha=0.15,
    )


def _weight(weight: pd.Series, panel: Panel) -> None:
    panel.caption = "Transition weight"
    panel.line(panel.times(weight.index), weight.to_numpy(), color=BLUE)
    panel.ylim = -0.05, 1.05
