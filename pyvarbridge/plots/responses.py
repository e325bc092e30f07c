"""Figures of impulse responses and variance shares."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.axes import COLORS, GREY, band, dress, line, named_key, time_axis
from pyvarbridge.plots.figures import Card

Bounds = tuple[Array, Array | None, Array | None]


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
    caption: str, bounds: list[Any], first: int, labels: list[str], axes: Any
) -> None:
    dress(axes, caption)
    values, lower, upper = bounds
    steps = time_axis(axes, pd.RangeIndex(first, first + len(values)))
    for column, color in zip(range(values.shape[1]), COLORS):
        line(axes, steps, values[:, column], color=color)
        if lower is not None:
            band(
                axes, steps, lower[:, column], upper[:, column], color=color, alpha=0.13
            )
    if labels:
        named_key(axes, labels, 1.17)
    axes.axhline(0, color=GREY, linewidth=0.6)
