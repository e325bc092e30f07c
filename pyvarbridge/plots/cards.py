"""The figures of a VAR analysis, one card for each series."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import ForecastPath
from pyvarbridge.plots.panel import BLUE, DASHED, GREY, INK, ORANGE, Card, Panel, Slot

# From the narrowest interval of a fan to the widest.
_FAN_SHADES = ("#8fbfdc", "#b9d7ea", "#deecf5")


class _UpdatedPath(NamedTuple):
    """A filtered series, and half the width of the band around it."""

    mean: Array
    margin: Array


def series_cards(
    given: pd.DataFrame, modelled: pd.DataFrame, captions: Sequence[str]
) -> list[Card]:
    """Draw each series as given and, if it has a caption, as modelled."""
    modelled = modelled.reindex(given.index)
    cards = []
    for name, caption in zip(given.columns, captions):
        slots = [Slot(1.05, partial(_draw_series, "As given", given[name]))]
        description = f"{name} over time: as given"
        if caption:
            slots.append(Slot(1.05, partial(_draw_series, caption, modelled[name])))
            description += f", {caption.lower()}"
        cards.append(Card(str(name), description, slots))
    return cards


def residual_cards(
    residuals: pd.DataFrame, acf: pd.DataFrame, pacf: pd.DataFrame
) -> list[Card]:
    """Draw the histogram and both correlograms of each equation's residuals."""
    bound = 1.96 / np.sqrt(len(residuals))
    cards = []
    for name, column in residuals.items():
        slots = [
            Slot(0.8, partial(_draw_histogram, column.to_numpy())),
            Slot(0.7, partial(_draw_correlogram, "ACF by lag", acf[name], bound)),
            Slot(0.7, partial(_draw_correlogram, "PACF by lag", pacf[name], bound)),
        ]
        description = f"Histogram, ACF and PACF of the residuals of {name}"
        cards.append(Card(str(name), description, slots))
    return cards


def innovation_cards(standardized: pd.DataFrame, acf: pd.DataFrame) -> list[Card]:
    """Draw each series' standardised innovations, their histogram and their ACF."""
    cards = []
    for name, column in standardized.items():
        bound = 1.96 / column.count() ** 0.5
        slots = [
            Slot(0.9, partial(_draw_series, "Standardised innovations", column)),
            Slot(0.8, partial(_draw_histogram, column.dropna().to_numpy())),
            Slot(0.7, partial(_draw_correlogram, "ACF by lag", acf[name], bound)),
        ]
        description = (
            f"The standardised innovations of {name}, their histogram and their ACF"
        )
        cards.append(Card(str(name), description, slots))
    return cards


def update_cards(
    observed: pd.DataFrame, predicted: Array, updated: Array, margin: Array | None
) -> list[Card]:
    """Draw each series with its predicted and updated paths, and their errors.

    `margin` is half the band around `updated`. It is None where the updated path is
    the data themselves, and that path is then not drawn.
    """
    cards = []
    for column, name in enumerate(observed.columns):
        if margin is None:
            path = None
            shown = "Observed and predicted"
        else:
            path = _UpdatedPath(updated[:, column], margin[:, column])
            shown = "Observed, predicted and updated"
        slots = [
            Slot(
                1.35, partial(_draw_paths, observed[name], predicted[:, column], path)
            ),
            Slot(
                0.8, partial(_draw_errors, observed[name], predicted[:, column], path)
            ),
        ]
        cards.append(Card(str(name), f"{shown} {name}, with the errors", slots))
    return cards


def fan_cards(
    history: pd.DataFrame,
    index: pd.Index,
    levels: Array,
    path: ForecastPath,
    beside: pd.DataFrame | None = None,
) -> list[Card]:
    """Draw each series' last rows, and its forecast for `index` as a fan of intervals.

    `beside` holds the VAR's forecast, where the fans are another method's.
    """
    recent = history.iloc[-max(24, 4 * len(index)) :]
    cards = []
    for column, name in enumerate(history.columns):
        forecast = ForecastPath(
            mean=path.mean[..., column],
            lower=path.lower[..., column],
            upper=path.upper[..., column],
        )
        var_mean = None if beside is None else beside.iloc[:, column].to_numpy()
        draw = partial(_draw_fan, recent[name], index, levels, forecast, var_mean)
        cards.append(Card(str(name), f"Forecast fan of {name}", [Slot(1.7, draw)]))
    return cards


def fan_card(
    heading: str, history: pd.Series, index: pd.Index, levels: Array, path: ForecastPath
) -> Card:
    """Draw the last rows of one series, and its fan, under a heading of its own."""
    recent = history.iloc[-max(24, 4 * len(index)) :]
    draw = partial(_draw_fan, recent, index, levels, path, None)
    return Card(heading, f"Forecast fan. {heading}", [Slot(1.7, draw)])


def roots_card(roots: np.ndarray) -> Card:
    """Draw the roots of the companion matrix, and mark those that are not stable."""

    def draw(panel: Panel) -> None:
        panel.caption = "Real part across, imaginary part up"
        angles = np.linspace(0, 2 * np.pi, 181)
        panel.line(np.cos(angles), np.sin(angles), GREY, width=1)
        stable = np.abs(roots) < 1
        inside = roots[stable]
        outside = roots[~stable]
        panel.line(inside.real, inside.imag, BLUE, width=0, marker="o", size=5)
        panel.line(outside.real, outside.imag, ORANGE, width=0, marker="x", size=5)
        reach = 1.1 * max(1, np.abs(roots).max())
        panel.xlim = (-reach, reach)
        panel.ylim = (-reach, reach)
        panel.square = True

    description = "The roots of the companion matrix and the unit circle"
    return Card("Roots and the unit circle", description, [Slot(2.7, draw)])


def _draw_series(caption: str, values: pd.Series, panel: Panel) -> None:
    panel.caption = caption
    times = panel.times(values.index)
    panel.line(times, values.to_numpy(), BLUE)
    panel.xlim = (times[0], times[-1])


def _draw_histogram(values: Array, panel: Panel) -> None:
    """Draw a histogram, and the normal curve with the same mean and variance."""
    panel.caption = "Residuals, with a normal curve"
    bins = int(np.clip(np.sqrt(len(values)) + 2, 5, 40))
    counts, edges = np.histogram(values, bins)
    corners = np.repeat(edges, 2)[1:-1]
    tops = np.repeat(counts, 2)
    panel.band(corners, np.zeros_like(tops), tops, BLUE, alpha=0.55)

    z = np.linspace(-3.2, 3.2, 81)
    bin_width = edges[1] - edges[0]
    peak = len(values) * bin_width / values.std() / np.sqrt(2 * np.pi)
    curve = peak * np.exp(-(z**2) / 2)
    panel.line(values.mean() + z * values.std(), curve, INK, width=0.9)
    panel.y_ticks = "whole"
    panel.ylim = (0, 1.05 * max(peak, counts.max()))


def _draw_correlogram(
    caption: str, correlations: pd.Series, bound: float, panel: Panel
) -> None:
    """Draw a bar for each lag, in another colour if it goes beyond the `bound`."""
    panel.caption = caption
    lags = panel.times(correlations.index)
    heights = correlations.to_numpy()
    panel.xlim = (0.3, lags[-1] + 0.7)
    panel.band(panel.xlim, [-bound, -bound], [bound, bound], BLUE, alpha=0.12)
    by_color = {BLUE: abs(heights) <= bound, ORANGE: abs(heights) > bound}
    for color, chosen in by_color.items():
        # Each bar is a line from zero to its height, and NaN lifts the pen.
        bars = np.outer(heights[chosen], [0, 1, np.nan]).ravel()
        panel.line(np.repeat(lags[chosen], 3), bars, color, width=2.2)
    reach = 1.25 * max(bound, correlations.abs().max())
    panel.rule = 0
    panel.ylim = (-reach, reach)


def _draw_paths(
    observed: pd.Series, predicted: Array, updated: _UpdatedPath | None, panel: Panel
) -> None:
    times = panel.times(observed.index)
    panel.observations(times, observed.to_numpy())
    panel.line(times, predicted, ORANGE, label="predicted", dashes=DASHED)
    if updated is not None:
        mean, margin = updated
        panel.band(times, mean - margin, mean + margin, BLUE, alpha=0.15)
        panel.line(times, mean, BLUE, label="updated", layer=1.9)


def _draw_errors(
    observed: pd.Series, predicted: Array, updated: _UpdatedPath | None, panel: Panel
) -> None:
    paths = "predicted" if updated is None else "each path"
    panel.caption = f"Errors: observed less {paths}"
    times = panel.times(observed.index)
    values = observed.to_numpy()
    panel.line(times, values - predicted, ORANGE, dashes=DASHED)
    if updated is not None:
        panel.line(times, values - updated.mean, BLUE)


def _draw_fan(
    history: pd.Series,
    index: pd.Index,
    levels: Array,
    path: ForecastPath,
    var_mean: Array | None,
    panel: Panel,
) -> None:
    """Draw one series' fan, which opens from its last value."""
    times = panel.times(history.index.append(index))
    past = times[: len(history)]
    ahead = times[len(history) - 1 :]
    # If the last value is missing, the fan starts a step later.
    last = history.iloc[-1:].to_numpy()
    for number, level in reversed(list(enumerate(levels))):
        lower = np.append(last, path.lower[number])
        upper = np.append(last, path.upper[number])
        panel.band(ahead, lower, upper, _FAN_SHADES[number], label=f"{100 * level:g}%")
    panel.line(past, history.to_numpy(), INK)
    panel.line(ahead, np.append(last, path.mean), BLUE)
    if var_mean is not None:
        panel.line(ahead, np.append(last, var_mean), ORANGE, dashes=DASHED, label="VAR")
    # An interval undone from logs can dwarf the data, and a linear axis flatten them.
    lowest = min(path.lower.min(), history.min())
    if lowest > 0 and path.upper.max() > 6 * history.max():
        panel.log = True
        panel.caption = "Log scale"
