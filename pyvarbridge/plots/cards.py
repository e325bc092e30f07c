"""The figures of a VAR analysis, one card for each series."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import ForecastPath
from pyvarbridge.plots.panel import BLUE, DASHED, GREY, INK, ORANGE, Card, Panel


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
    def draw(panel: Panel) -> None:
        panel.caption = "Real part across, imaginary part up"
        angles = np.linspace(0, 2 * np.pi, 181)
        panel.line(np.cos(angles), np.sin(angles), GREY, width=1)
        inside = np.abs(roots) < 1
        for own, color, marker in (
            (roots[inside], BLUE, "o"),
            (roots[~inside], ORANGE, "x"),
        ):
            panel.line(own.real, own.imag, color, width=0, marker=marker, size=5)
        reach = 1.1 * max(1, np.abs(roots).max())
        panel.xlim = panel.ylim = -reach, reach
        panel.square = True

    description = "The roots of the companion matrix and the unit circle"
    return Card("Roots and the unit circle", description, [(2.7, draw)])


def _series(caption: str, values: pd.Series, panel: Panel) -> None:
    panel.caption = caption
    times = panel.times(values.index)
    panel.line(times, values.to_numpy(), color=BLUE)
    panel.xlim = times[0], times[-1]


def _histogram(values: Array, panel: Panel) -> None:
    panel.caption = "Residuals, with a normal curve"
    counts, edges = np.histogram(values, int(np.clip(np.sqrt(len(values)) + 2, 5, 40)))
    tops = np.repeat(counts, 2)
    panel.band(np.repeat(edges, 2)[1:-1], 0 * tops, tops, BLUE, alpha=0.55)
    z = np.linspace(-3.2, 3.2, 81)
    height = len(values) * (edges[1] - edges[0]) / values.std() / np.sqrt(2 * np.pi)
    curve = values.mean() + z * values.std(), height * np.exp(-(z**2) / 2)
    panel.line(*curve, INK, width=0.9)
    panel.up, panel.ylim = "whole", (0, 1.05 * max(height, counts.max()))


def _correlogram(caption: str, values: pd.Series, bound: float, panel: Panel) -> None:
    panel.caption = caption
    lags = panel.times(values.index)
    panel.xlim, heights = (0.3, lags[-1] + 0.7), values.to_numpy()
    panel.band(panel.xlim, [-bound] * 2, [bound] * 2, BLUE, alpha=0.12)
    for color, own in ((BLUE, abs(heights) <= bound), (ORANGE, abs(heights) > bound)):
        bars = np.outer(heights[own], [0, 1, np.nan]).ravel()
        panel.line(np.repeat(lags[own], 3), bars, color, width=2.2)
    reach = 1.25 * max(bound, values.abs().max())
    panel.rule, panel.ylim = 0, (-reach, reach)


def _paths(
    observed: pd.Series, predicted: Array, updated: Array | None, panel: Panel
) -> None:
    times = panel.times(observed.index)
    panel.observations(times, observed.to_numpy())
    panel.line(times, predicted, color=ORANGE, label="predicted", dashes=DASHED)
    if updated is not None:
        path, margin = updated
        panel.band(times, path - margin, path + margin, color=BLUE, alpha=0.15)
        panel.line(times, path, color=BLUE, label="updated", layer=1.9)


def _errors(
    observed: pd.Series, predicted: Array, updated: Array | None, panel: Panel
) -> None:
    panel.caption = "Errors: observed less " + (
        "predicted" if updated is None else "each path"
    )
    times, values = panel.times(observed.index), observed.to_numpy()
    panel.line(times, values - predicted, color=ORANGE, dashes=DASHED)
    if updated is not None:
        panel.line(times, values - updated[0], color=BLUE)


def _fan(
    history: pd.Series,
    index: pd.Index,
    levels: Array,
    path: ForecastPath,
    other: Array | None,
    panel: Panel,
) -> None:
    times = panel.times(history.index.append(index))
    past, ahead = times[: len(history)], times[len(history) - 1 :]
    last = history.iloc[-1:].to_numpy()  # If it is missing, the fan starts in the air.
    for number, level in reversed(list(enumerate(levels))):
        bounds = np.append(last, path.lower[number]), np.append(
            last, path.upper[number]
        )
        shade = ("#8fbfdc", "#b9d7ea", "#deecf5")[number]
        label = f"{100 * level:g}%"
        panel.band(ahead, *bounds, shade, label=label)
    panel.line(past, history.to_numpy(), color=INK)
    panel.line(ahead, np.append(last, path.mean), color=BLUE)
    if other is not None:
        panel.line(
            ahead,
            np.append(last, other),
            color=ORANGE,
            dashes=DASHED,
            label="VAR",
        )
    # An interval undone from logs can dwarf the data, and a linear axis flatten them.
    low, high = min(path.lower.min(), history.min()), path.upper.max()
    panel.log = bool(low > 0 and high > 6 * history.max())
    panel.caption = "Log scale" * panel.log
