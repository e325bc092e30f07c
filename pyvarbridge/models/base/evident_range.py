"""Find forecast intervals that reach where a series evidently does not go.

A normal interval knows no bounds. But a count is never negative, and a share is never
above 1, or above 100 in percent.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.time.index import label_at

# Fewer values than this say too little about a series' range.
_FEWEST_VALUES = 10
_CEILINGS = {1: "a share", 100: "a percentage"}


@dataclass(frozen=True)
class Breach:
    """A series' interval first passes `bound` at `time`, and reaches `extreme`."""

    name: Hashable
    bound: int
    time: str
    extreme: float

    def describe(self, forecast: str = "the forecast") -> str:
        """Say so in sentences. Only the reader knows if the bound is a true one."""
        if self.bound == 0:
            past = "has never been below zero in these data"
            condition = "it cannot be negative"
        else:
            past = f"has stayed between 0 and {self.bound} in these data"
            condition = f"it is {_CEILINGS[self.bound]}"
        return (
            f"{self.name} {past}, but the interval of {forecast} passes {self.bound} "
            f"in {self.time}, and reaches {self.extreme:.3g}. If {condition}, that "
            "part of the interval is impossible, and the rest is only a rough guide."
        )


def find_breaches(
    history: pd.DataFrame,
    lower: pd.DataFrame,
    upper: pd.DataFrame,
    logged: bool | tuple[bool, ...],
) -> list[Breach]:
    """Return at most one breach for each series.

    A series whose logs were taken is treated as an amount, which has no ceiling.
    """
    breaches = []
    has_no_ceiling = np.broadcast_to(logged, history.shape[1])
    for column, name in enumerate(history.columns):
        past = history.iloc[:, column].dropna()
        if len(past) < _FEWEST_VALUES or past.min() < 0:
            continue
        lows = lower.iloc[:, column]
        highs = upper.iloc[:, column]
        ceiling = next((one for one in _CEILINGS if past.max() <= one), None)
        if lows.min() < 0:
            breaches.append(Breach(name, 0, _first_time(lows < 0), lows.min()))
        elif ceiling and not has_no_ceiling[column] and highs.max() > ceiling:
            time = _first_time(highs > ceiling)
            breaches.append(Breach(name, ceiling, time, highs.max()))
    return breaches


def _first_time(marks: pd.Series) -> str:
    return label_at(marks.index, int(marks.to_numpy().argmax()))
