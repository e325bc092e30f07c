"""The figures of a VAR analysis, one card for each series."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import ForecastPath
from pyvarbridge.plots.axes import (
    BLUE,
    DASHED,
    GREY,
    INK,
    ORANGE,
    ShortNumbers,
    band,
    dress,
    legend,
    line,
    log_ticks,
    observations,
    time_axis,
)
from pyvarbridge.plots.figures import Card


def series_cards(
    given: pd.DataFrame, modelled: pd.DataFrame, captions: Sequence[str]
) -> list[Card]:
    """Draw each series as given and, if it has a caption, as modelled."""
    cards, modelled = [], modelled.reindex(given.index)
    for name, caption in zip(given.columns, captions):
        versions = {"As given": given} | ({caption: modelled} if caption else {})
        panels = [(1.05, partial(_series, c, v[name])) for c, v in versions.items()]
        description = f"{name} over time: {', '.join(versions).lower()}"
        cards.append(Card(str(name), description, panels))
    return cards


def residual_cards(
    residuals: pd.DataFrame, acf: pd.DataFrame, pacf: pd.DataFrame
) -> list[Card]:
    bound = 1.96 / np.sqrt(len(residuals))
    return [
        Card(
            str(name),
            f"Histogram, ACF and PACF of the residuals of {name}",
            [
                (0.8, partial(_histogram, residuals[name].to_numpy())),
                (0.7, partial(_correlogram, "ACF by lag", acf[name], bound)),
                (0.7, partial(_correlogram, "PACF by lag", pacf[name], bound)),
            ],
        )
        for name in residuals.columns
    ]


def innovation_cards(z: pd.DataFrame, acf: pd.DataFrame) -> list[Card]:
    return [
        Card(
            str(name),
            f"The standardised innovations of {name}, their histogram and their ACF",
            [
                (0.9, partial(_series, "Standardised innovations", column)),
                (0.8, partial(_histogram, column.dropna().to_numpy())),
                (
                    0.7,
                    partial(
                        _correlogram,
                        "ACF by lag",
                        acf[name],
                        1.96 / column.count() ** 0.5,
                    ),
                ),
            ],
        )
        for name, column in z.items()
    ]


def update_cards(
    observed: pd.DataFrame, predicted: Array, updated: Array, margin: Array | None
) -> list[Card]:
    """`margin` is half the band around `updated`, or None where that is the data."""
    cards = []
    for number, name in enumerate(observed.columns):
        own = (
            None
            if margin is None
            else np.array([updated[:, number], margin[:, number]])
        )
        paths = observed[name], predicted[:, number], own
        panels = [(1.35, partial(_paths, *paths)), (0.8, partial(_errors, *paths))]
        shown = (
            "Observed and predicted"
            if own is None
            else "Observed, predicted and updated"
        )
        description = f"{shown} {name}, with the errors"
        cards.append(Card(str(name), description, panels))
    return cards


def fan_cards(
    history: pd.DataFrame,
    index: pd.Index,
    levels: Array,
    path: ForecastPath,
    beside: pd.DataFrame | None = None,
) -> list[Card]:
    """`beside` holds the VAR's forecast, where the fans are another method's."""
    recent = history.iloc[-max(24, 4 * len(index)) :]
    cards = []
    for number, name in enumerate(history.columns):
        own = ForecastPath(*(values[..., number] for values in vars(path).values()))
        other = None if beside is None else beside.iloc[:, number].to_numpy()
        panel = partial(_fan, recent[name], index, levels, own, other)
        cards.append(Card(str(name), f"Forecast fan of {name}", [(1.7, panel)]))
    return cards


def roots_card(roots: np.ndarray) -> Card:
    def draw(axes: Any) -> None:
        dress(axes, "Real part across, imaginary part up")
        angles = np.linspace(0, 2 * np.pi, 181)
        axes.plot(np.cos(angles), np.sin(angles), color=GREY, linewidth=1)
        inside = np.abs(roots) < 1
        axes.plot(roots.real[inside], roots.imag[inside], "o", color=BLUE, markersize=5)
        axes.plot(roots.real[~inside], roots.imag[~inside], "X", color=ORANGE)
        reach = 1.1 * max(1, np.abs(roots).max())
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(ShortNumbers())
        axes.grid(axis="x", color="#eeeeee", linewidth=0.7)

    description = "The roots of the companion matrix and the unit circle"
    return Card("Roots and the unit circle", description, [(2.7, draw)])


def _series(caption: str, values: pd.Series, axes: Any) -> None:
    dress(axes, caption)
    times = time_axis(axes, values.index)
    line(axes, times, values.to_numpy(), color=BLUE)
    axes.set_xlim(times[0], times[-1])


def _histogram(values: Array, axes: Any) -> None:
    dress(axes, "Residuals, with a normal curve")
    counts, edges = np.histogram(values, int(np.clip(np.sqrt(len(values)) + 2, 5, 40)))
    axes.stairs(counts, edges, fill=True, color=BLUE, alpha=0.55)
    z = np.linspace(-3.2, 3.2, 81)
    height = len(values) * (edges[1] - edges[0]) / values.std() / np.sqrt(2 * np.pi)
    curve = values.mean() + z * values.std(), height * np.exp(-(z**2) / 2)
    axes.plot(*curve, color=INK, linewidth=0.9)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(ShortNumbers())
    axes.yaxis.set_major_locator(ticker.MaxNLocator(3, integer=True))


def _correlogram(caption: str, values: pd.Series, bound: float, axes: Any) -> None:
    dress(axes, caption)
    lags = time_axis(axes, values.index)
    axes.axhspan(-bound, bound, color=BLUE, alpha=0.12, linewidth=0)
    colors = [ORANGE if abs(value) > bound else BLUE for value in values]
    axes.vlines(lags, 0, values.to_numpy(), colors=colors, linewidth=2.2)
    axes.axhline(0, color=GREY, linewidth=0.6)
    reach = 1.25 * max(bound, values.abs().max())
    axes.set(xlim=(0.3, lags[-1] + 0.7), ylim=(-reach, reach))


def _paths(
    observed: pd.Series, predicted: Array, updated: Array | None, axes: Any
) -> None:
    dress(axes, "")
    times = time_axis(axes, observed.index)
    observations(axes, times, observed.to_numpy())
    line(axes, times, predicted, color=ORANGE, label="predicted", linestyle=DASHED)
    if updated is not None:
        path, margin = updated
        band(axes, times, path - margin, path + margin, color=BLUE, alpha=0.15)
        line(axes, times, path, color=BLUE, label="updated", zorder=1.9)
    legend(axes)


def _errors(
    observed: pd.Series, predicted: Array, updated: Array | None, axes: Any
) -> None:
    dress(
        axes,
        "Errors: observed less " + ("predicted" if updated is None else "each path"),
    )
    times, values = time_axis(axes, observed.index), observed.to_numpy()
    line(axes, times, values - predicted, color=ORANGE, linestyle=DASHED)
    if updated is not None:
        line(axes, times, values - updated[0], color=BLUE)


def _fan(
    history: pd.Series,
    index: pd.Index,
    levels: Array,
    path: ForecastPath,
    other: Array | None,
    axes: Any,
) -> None:
    times = time_axis(axes, history.index.append(index))
    past, ahead = times[: len(history)], times[len(history) - 1 :]
    last = history.iloc[-1:].to_numpy()  # If it is missing, the fan starts in the air.
    for number, level in reversed(list(enumerate(levels))):
        bounds = np.append(last, path.lower[number]), np.append(
            last, path.upper[number]
        )
        shade = ("#8fbfdc", "#b9d7ea", "#deecf5")[number]
        label = f"{100 * level:g}%"
        axes.fill_between(ahead, *bounds, color=shade, linewidth=0, label=label)
    line(axes, past, history.to_numpy(), color=INK)
    line(axes, ahead, np.append(last, path.mean), color=BLUE)
    if other is not None:
        line(
            axes,
            ahead,
            np.append(last, other),
            color=ORANGE,
            linestyle=DASHED,
            label="VAR",
        )
    # An interval undone from logs can dwarf the data, and a linear axis flatten them.
    low, high = min(path.lower.min(), history.min()), path.upper.max()
    logarithmic = low > 0 and high > 6 * history.max()
    if logarithmic:
        axes.set_yscale("log")
    dress(axes, "Log scale" * bool(logarithmic))
    if logarithmic:
        log_ticks(axes)
    legend(axes)
