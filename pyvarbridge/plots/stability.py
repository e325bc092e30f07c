"""Figures of a statistic over time, between its critical bounds."""

from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.plots.axes import BLUE, DASHED, ORANGE, dress, line, time_axis
from pyvarbridge.plots.figures import Card


def boundary_card(title: str, caption: str, path: pd.Series, bounds: Array) -> Card:
    """`bounds` has a column for each straight line that the path should not cross."""

    def draw(axes: Any) -> None:
        dress(axes, caption)
        times = time_axis(axes, path.index)
        line(axes, times, path.to_numpy(), color=BLUE)
        for bound in bounds.T:
            ends = np.flatnonzero(~np.isnan(bound))[[0, -1]]
            line(
                axes,
                times[ends],
                bound[ends],
                color=ORANGE,
                linestyle=DASHED,
                linewidth=1,
            )
        axes.set_xlim(times[0], times[-1])

    return Card(title, f"{title}: {caption}", [(1.2, draw)])
