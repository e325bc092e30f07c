"""Figures of a statistic over time, between its critical bounds."""

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.panel import BLUE, DASHED, ORANGE, Card, Panel, Slot


def boundary_card(title: str, caption: str, path: pd.Series, bounds: Array) -> Card:
    """Draw a statistic's `path` and its critical bounds.

    `bounds` has a column for each straight line that the path should not cross.
    """

    def draw(panel: Panel) -> None:
        panel.caption = caption
        times = panel.times(path.index)
        panel.line(times, path.to_numpy(), BLUE)
        for bound in bounds.T:
            ends = np.flatnonzero(~np.isnan(bound))[[0, -1]]
            panel.line(times[ends], bound[ends], ORANGE, dashes=DASHED, width=1)
        panel.xlim = (times[0], times[-1])

    return Card(title, f"{title}: {caption}", [Slot(1.2, draw)])
