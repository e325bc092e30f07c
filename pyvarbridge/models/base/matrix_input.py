"""Matrices as users give them: in several shapes, and sometimes with labels."""

from collections.abc import Hashable, Sequence, Sized
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import Names
from pyvarbridge.core.matrices import Array, as_covariance, finite_array
from pyvarbridge.core.tables import check_names
from pyvarbridge.core.text import counted, quoted

#: What a user gave for a matrix, before it is checked: it may be anything at all.
Unchecked: TypeAlias = Any


def labels(
    option: str, names: Sequence[Hashable] | None, prefix: str, count: int
) -> tuple[Hashable, ...]:
    """Check `count` names or, if there are none, number them after `prefix`."""
    if names is None:
        return tuple(f"{prefix}{number + 1}" for number in range(count))
    if not isinstance(names, Sized) or len(names) != count:
        raise DataError(f"{option} must hold {counted(count, 'name')}, not {names!r}.")
    check_names(names)
    return tuple(names)


def by_name(
    value: Unchecked, names: Sequence[Hashable], axes: Sequence[int] = (0, 1)
) -> Unchecked:
    """Put those `axes` of a table that are labelled with `names` into their order.

    A value without labels is returned as it is.
    """
    value = as_pandas(value)
    is_dict = isinstance(value, dict)
    if is_dict:
        value = pd.Series(value)
    if not isinstance(value, (pd.Series, pd.DataFrame)):
        return value
    for axis in {axis % value.ndim for axis in axes if axis < value.ndim}:
        own = value.axes[axis]
        # Whole numbers may be mere positions, which happen to match some names.
        partly_named = set(own) & set(names) and own.dtype.kind != "i"
        if len(own) == len(names) and set(own) == set(names):
            value = value.reindex(list(names), axis=axis)
        elif is_dict or partly_named:
            raise DataError(
                f"Values for {quoted(names)} are labelled {quoted(own)}. Correct the "
                "labels."
            )
    return value


def dimensions(name: str, value: Unchecked) -> int:
    """Return the number of axes of an argument that may be None or a dict."""
    if value is None:
        return 0
    if isinstance(value, dict):
        return 1
    return finite_array(name, as_pandas(value)).ndim


def covariance(name: str, value: Unchecked, names: Sequence[Hashable]) -> Array:
    """Return a number, a diagonal or a matrix as the covariance of `names`."""
    return as_covariance(name, by_name(value, names), len(names))


def design_matrices(design: Unchecked, names: Sequence[Hashable], rows: int) -> Array:
    """Return P as (1, n, k) or (rows, n, k). None is the identity."""
    size = len(names)
    if design is None:
        return np.eye(size)[None]
    matrices = finite_array("design", by_name(design, names, [-1]))
    width = matrices.shape[-1] if matrices.ndim else 1
    if matrices.ndim > 3 or matrices.size == 0 or width != size:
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


def starting_rows(
    name: str, value: Unchecked, lags: int, names: Sequence[Hashable]
) -> Array:
    """Return the p rows before the first, oldest first. None is zero."""
    shape = (lags, len(names))
    if value is None:
        return np.zeros(shape)
    rows = finite_array(name, by_name(value, names, [-1]))
    if shape[1] == 1 and rows.shape == (lags,):
        rows = rows[:, None]
    if rows.shape not in ((), shape[1:], shape):
        raise DataError(
            f"{name} must be a number, one value per series, or {shape[0]} by "
            f"{shape[1]} with the oldest row first, but its shape is {rows.shape}."
        )
    return np.broadcast_to(rows, shape).copy()


def open_covariance(name: str, value: Unchecked, names: Sequence[Hashable]) -> Array:
    """Return a covariance, or one for each row. NaN or None is an unknown variance."""
    try:
        matrix = np.array(by_name(value, names), dtype=np.float64)
    except (TypeError, ValueError):  # covariance() will say what is wrong with it.
        return covariance(name, value, names)
    if matrix.ndim == 3:
        # Checking is slow, so a matrix that repeats the one before is not checked.
        changes = np.ones(len(matrix), dtype=bool)
        changes[1:] = (matrix[1:] != matrix[:-1]).any(axis=(1, 2))
        distinct = np.array([covariance(name, one, names) for one in matrix[changes]])
        return distinct[np.cumsum(changes) - 1]
    checked = covariance(name, np.where(np.isnan(matrix), 0.0, matrix), names)
    variances = np.diag(matrix) if matrix.ndim == 2 else matrix
    unknown = np.flatnonzero(np.broadcast_to(np.isnan(variances), len(names)))
    if matrix.ndim == 2 and np.isnan(matrix).sum() > len(unknown):
        raise DataError(f"Only variances can be unknown in {name}, not covariances.")
    checked[unknown, unknown] = np.nan
    return checked


def positions(names: Sequence[Hashable], given: Names, role: str) -> tuple[int, ...]:
    """Return the column numbers of one name or of a list of names, without repeats."""
    if isinstance(given, (list, set, pd.Index, np.ndarray)):
        wanted = list(given)
    elif isinstance(given, tuple) and given not in names:  # A name may be a tuple.
        wanted = list(given)
    else:
        wanted = [given]
    unknown = [name for name in wanted if name not in names]
    if unknown or not wanted:
        raise DataError(
            f"{role} must name one or more of {quoted(names)}, not {given!r}."
        )
    return tuple(dict.fromkeys(names.index(name) for name in wanted))
