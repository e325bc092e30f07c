"""Figures of impulse responses and variance shares."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.panel import COLORS, Card, Panel, shortened

Bounds = tuple[Array, Array | None, Array | None]


def impulse_cards(
    names: Sequence[Hashable],
    bounds: Bounds,
    impulses: Sequence[int],
    responses: Sequence[int],
) -> list[Card]:
    """The columns of a grid. The panels of one response share their vertical scale."""
    width = float(np.clip(11.2 / len(impulses), 1.9, 3.7))
    drawn = np.array([one for one in bounds if one is not None])[..., list(impulses)]
    cards = []
    for impulse in impulses:
        panels = []
        for row in responses:
            own = [None if x is None else x[:, row, [impulse]] for x in bounds]
            low, high = min(0, drawn[:, :, row].min()), max(0, drawn[:, :, row].max())
            caption = shortened(str(names[row]), int(12 * width) - 6)
            panels.append((0.3 * width + 0.2, partial(_cell, caption, own, low, high)))
        title = f"Shock: {names[impulse]}"
        description = f"Responses to a shock in {names[impulse]}"
        cards.append(Card(title, description, panels, width=width))
    return cards


def _cell(
    caption: str, bounds: list[Any], low: float, high: float, panel: Panel
) -> None:
    _panel(caption, bounds, 0, [], panel)
    margin = 0.06 * (high - low) or 1.0
    panel.xlim, panel.ylim = (0, len(bounds[0]) - 1), (low - margin, high + margin)


def response_cards(
    names: Sequence[Hashable], kinds: Mapping[str, Bounds], first_step: int = 0
) -> list[Card]:
    """One card per series, with a panel for each kind of (steps, series, impulse)."""
    cards, leading = [], next(iter(kinds.values()))[0]
    for row, name in enumerate(names):
        shown = sorted(np.argsort(-np.abs(leading[:, row]).max(axis=0))[:4])
        labels, panels = [str(names[impulse]) for impulse in shown], []
        for caption, bounds in kinds.items():
            own = [None if x is None else x[:, row][:, shown] for x in bounds]
            panels.append((1.05, partial(_panel, caption, own, first_step, labels)))
            labels = []
        description = f"{name}, by impulse: {', '.join(kinds).lower()}"
        cards.append(
            Card(str(name), description, panels, headroom=0.16 * -(-len(shown) // 2))
        )
    return cards


def _panel(
    caption: str, bounds: list[Any], first: int, labels: list[str], panel: Panel
) -> None:
    panel.caption = caption
    values, lower, upper = bounds
    steps = panel.times(pd.RangeIndex(first, first + len(values)))
    for column, color in zip(range(values.shape[1]), COLORS):
        label = shortened(labels[column], 22) if labels else ""
        panel.line(steps, values[:, column], color, label=label)
        if lower is not None:
            panel.band(
                steps, lower[:, column], upper[:, column], color=color, alpha=0.13
            )
    panel.key_height = 1.17
    panel.rule = 0
