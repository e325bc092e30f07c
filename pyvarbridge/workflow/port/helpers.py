"""Functions that a ported file may need. Their source is copied into it."""

from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path()


def read(name: str, frequency: str | None = None) -> pd.DataFrame:
    """Read an input that was saved from R. Without a calendar, rows count from 1."""
    table = pd.read_csv(DATA / f"{name}.csv", index_col=0, float_precision="round_trip")
    if frequency is None:
        return table.set_axis(pd.RangeIndex(1, len(table) + 1))
    return table.set_axis(pd.PeriodIndex(table.index.astype(str), freq=frequency))


def over_time(fixed: object, columns: object, table: pd.DataFrame) -> np.ndarray:
    """A matrix for each row, as dlm's JFF and its like: `columns` count from 1."""
    places = np.array(columns, ndmin=2)
    return np.where(places > 0, table.to_numpy()[:, places - 1], np.array(fixed))


def stationary(raw: object) -> np.ndarray:
    """AR coefficients whose partial autocorrelations are tanh(raw)."""
    found = np.empty(0)
    for partial in np.tanh(np.array(raw, ndmin=1)):
        found = np.append(found - partial * found[::-1], partial)
    return found
