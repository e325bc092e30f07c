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
    WIDTH,
    Card,
    Panel,
    Slot,
    shortened,
)

_MOST_OUTLIERS = 200


def state_card(name: str, rows: pd.DataFrame) -> Card:
    """Draw the rows of `FilteredColumns.to_frame` for one series."""
    slots = [Slot(1.7, partial(_draw_state, rows))]
    if "weight" in rows:
        slots.append(Slot(0.6, partial(_draw_weight, rows["weight"])))
    return Card(name, f"{name}: the data, the filtered state and the forecast", slots)


def decomposition_card(
    observed: pd.Series, signal: Array, parts: Mapping[str, Array], width: float = WIDTH
) -> Card:
    """Draw a series with its smoothed signal, the signal's parts, and what is left.

    `signal` and each of the `parts` are (3, rows): the mean, the lower bound and the
    upper bound.
    """

    def draw(caption: str, bounds: Array, with_data: bool, panel: Panel) -> None:
        mean, lower, upper = bounds
        panel.caption = shortened(caption, 40)
        times = panel.times(observed.index)
        if with_data:
            panel.observations(times, observed.to_numpy())
        panel.band(times, lower, upper, BLUE, alpha=0.2)
        panel.line(times, mean, BLUE, width=1.1, label="smoothed" if with_data else "")

    slots = [Slot(1.5, partial(draw, "", signal, True))]
    if len(parts) > 1:  # A single part is the signal itself.
        for caption, bounds in parts.items():
            slots.append(Slot(0.85, partial(draw, caption, bounds, False)))
    irregular = observed.to_numpy() - signal[0]
    if np.nanmax(np.abs(irregular)) > 1e-9 * np.abs(signal).max():
        without_band = np.array([irregular, irregular, irregular])
        slots.append(Slot(0.7, partial(draw, "irregular", without_band, False)))
    name = str(observed.name)
    description = f"{name}: the smoothed path and its components"
    return Card(name, description, slots, width=width)


def curves_card(
    title: str, caption: str, x: Array, curves: Mapping[str, Array]
) -> Card:
    """Draw up to six `curves`, each under its label, over the same `x`."""

    def draw(panel: Panel) -> None:
        panel.caption = caption
        for color, (label, values) in zip(COLORS, curves.items()):
            panel.line(x, values, color, width=1.3, label=label)

    return Card(title, title, [Slot(1.6, draw)])


def _draw_state(rows: pd.DataFrame, panel: Panel) -> None:
    """Draw the data, the filtered state and the forecast, and ring the outliers."""
    times = panel.times(rows.index)
    observed = rows["observed"].to_numpy()
    panel.observations(times, observed)
    panel.line(times, rows["filtered"], BLUE, label="filtered")
    # The first forecast is only the prior's mean.
    forecast = rows["forecast"].to_numpy()[1:]
    panel.line(times[1:], forecast, ORANGE, dashes=DASHED, label="one-step forecast")
    outliers = np.flatnonzero(rows["outlier"])[:_MOST_OUTLIERS]
    panel.line(
        times[outliers],
        observed[outliers],
        INK,
        width=0,
        marker="o",
        size=6,
        hollow=True,
    )
    panel.band(times, rows["lower"], rows["upper"], BLUE, alpha=0.15)


def _draw_weight(weight: pd.Series, panel: Panel) -> None:
    panel.caption = "Transition weight"
    panel.line(panel.times(weight.index), weight.to_numpy(), BLUE)
    panel.ylim = (-0.05, 1.05)
