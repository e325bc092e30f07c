"""Figures of impulse responses and variance shares."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.panel import (
    COLORS,
    WIDTH,
    Card,
    Panel,
    Slot,
    headroom_for_key,
    shortened,
)

#: Values by (step, series, impulse), and their lower and upper bounds if they have any.
Bounds: TypeAlias = tuple[Array, Array | None, Array | None]

_MOST_IMPULSES = 4


def impulse_cards(
    names: Sequence[Hashable],
    bounds: Bounds,
    impulses: Sequence[int],
    responses: Sequence[int],
) -> list[Card]:
    """Draw a grid with a card for each impulse, and in it a panel for each response.

    The panels of one response share their vertical scale.
    """
    width = float(np.clip(11.2 / len(impulses), 1.9, WIDTH))
    height = 0.3 * width + 0.2
    curves = np.array([part for part in bounds if part is not None])
    drawn = curves[..., list(impulses)]
    cards = []
    for impulse in impulses:
        slots = []
        for response in responses:
            caption = shortened(str(names[response]), int(12 * width) - 6)
            selected = _select(bounds, response, [impulse])
            low = min(0, drawn[:, :, response].min())
            high = max(0, drawn[:, :, response].max())
            slots.append(
                Slot(height, partial(_draw_cell, caption, selected, low, high))
            )
        title = f"Shock: {names[impulse]}"
        description = f"Responses to a shock in {names[impulse]}"
        cards.append(Card(title, description, slots, width=width))
    return cards


def response_cards(
    names: Sequence[Hashable], kinds: Mapping[str, Bounds], first_step: int = 0
) -> list[Card]:
    """Draw a card for each series, with a panel for each of the `kinds` by its caption.

    A card shows the impulses that move its series most in the first kind.
    """
    leading, _, _ = next(iter(kinds.values()))
    cards = []
    for row, name in enumerate(names):
        peaks = np.abs(leading[:, row]).max(axis=0)
        shown = sorted(np.argsort(-peaks)[:_MOST_IMPULSES])
        labels = [str(names[impulse]) for impulse in shown]
        slots = []
        for caption, bounds in kinds.items():
            selected = _select(bounds, row, shown)
            draw = partial(_draw_responses, caption, selected, first_step, labels)
            slots.append(Slot(1.05, draw))
            labels = []  # Only the first panel has a key.
        description = f"{name}, by impulse: {', '.join(kinds).lower()}"
        headroom = headroom_for_key(len(shown))
        cards.append(Card(str(name), description, slots, headroom=headroom))
    return cards


def _select(bounds: Bounds, response: int, impulses: list[int]) -> Bounds:
    """Return one series' responses to the `impulses`, by (step, impulse)."""
    values, lower, upper = bounds
    place = np.s_[:, response, impulses]
    if lower is None or upper is None:
        return values[place], None, None
    return values[place], lower[place], upper[place]


def _draw_cell(
    caption: str, bounds: Bounds, low: float, high: float, panel: Panel
) -> None:
    """Draw one response of a grid, on a scale that holds `low` to `high`."""
    _draw_responses(caption, bounds, 0, [], panel)
    values, _, _ = bounds
    margin = 0.06 * (high - low) or 1.0
    panel.xlim = (0, len(values) - 1)
    panel.ylim = (low - margin, high + margin)


def _draw_responses(
    caption: str, bounds: Bounds, first_step: int, labels: list[str], panel: Panel
) -> None:
    """Draw a line for each impulse, with its band if it has one."""
    panel.caption = caption
    values, lower, upper = bounds
    steps = panel.times(pd.RangeIndex(first_step, first_step + len(values)))
    for column, color in zip(range(values.shape[1]), COLORS):
        label = shortened(labels[column], 22) if labels else ""
        panel.line(steps, values[:, column], color, label=label)
        if lower is not None and upper is not None:
            panel.band(steps, lower[:, column], upper[:, column], color, alpha=0.13)
    panel.key_height = 1.17
    panel.rule = 0
