"""Matrices as users give them: in several shapes, and sometimes with labels."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, as_covariance, finite_array
from pyvarbridge.core.text import counted


def by_name(value: Any, names: Sequence[Hashable]) -> Any:
    """Put each axis that is labelled with exactly `names` into their order."""
    if isinstance(value, dict):
        value = pd.Series(value)
    if isinstance(value, (pd.Series, pd.DataFrame)):
        for axis, labels in enumerate(value.axes):
            if len(labels) == len(names) and set(labels) == set(names):
                value = value.reindex(list(names), axis=axis)
    return value


def covariance(name: str, value: Any, names: Sequence[Hashable]) -> Array:
    """Return a number, a diagonal or a matrix as the covariance of `names`."""
    return as_covariance(name, by_name(value, names), len(names))


def design_matrices(design: Any, names: Sequence[Hashable], rows: int) -> Array:
    """Return P as (1, n, k) or (rows, n, k). None is the identity."""
    size = len(names)
    if design is None:
        return np.eye(size)[None]
    matrices = finite_array("design", by_name(design, names))
    if matrices.ndim > 3 or matrices.size == 0 or (matrices.shape or (1,))[-1] != size:
        raise DataError(
            f"design must be n by {size}, or one such matrix per row, but its shape "
            f"is {matrices.shape}."
        )
    if matrices.ndim < 3:
        return matrices.reshape(1, -1, size)
    return per_row("design", matrices, rows)


def per_row(name: str, values: Array, rows: int) -> Array:
    """Check that a time-varying argument has an entry for each row."""
    if len(values) != rows:
        raise DataError(
            f"{name} varies over {counted(len(values), 'row')}, but there are "
            f"{rows:,}. Give one entry for each row."
        )
    return values


def starting_rows(name: str, value: Any, lags: int, names: Sequence[Hashable]) -> Array:
    """Return the p rows before the first, oldest first. None is zero."""
    shape = (lags, len(names))
    rows = finite_array(name, 0.0 if value is None else by_name(value, names))
    if shape[1] == 1 and rows.shape == (lags,):
        rows = rows[:, None]
    if rows.shape not in ((), shape[1:], shape):
        raise DataError(
            f"{name} must be a number, one value per series, or {shape[0]} by "
            f"{shape[1]} with the oldest row first, but its shape is {rows.shape}."
        )
    return np.broadcast_to(rows, shape).copy()
