"""Whether a regression can be estimated, checked once for both engines.

R would answer most of these cases with NA, minus infinity or an unrelated message.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, triangle
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.text import listed

# R's lm drops a column that the earlier ones explain to within 1e-7 of its length.
# Twice that leaves no case that one engine fits and the other does not.
_COLLINEAR = 2e-7


def largest(most: int, works: Callable[[int], bool]) -> int:
    """Count up from 1 to `most`, and return the last number that works, or 0."""
    found = 0
    while found < most and works(found + 1):
        found += 1
    return found


def spare_rows(spec: VARSpec, lags: int) -> int:
    """Return how many rows a VAR with `lags` could lose, or if negative, lacks.

    A sigma of full rank needs as many residual degrees of freedom as there are series.
    """
    trial = replace(spec, lags=lags)
    return trial.nobs - trial.width - trial.size


def default_max_lags(spec: VARSpec) -> int:
    """Return the largest lag, up to 10, that leaves two rows for each coefficient."""

    def roomy(lags: int) -> bool:
        trial = replace(spec, lags=lags)
        return trial.nobs >= 2 * trial.width and spare_rows(spec, lags) >= 0

    return max(1, largest(10, roomy))


def check_length(spec: VARSpec, diff: int, rows: int, option: str) -> None:
    """Refuse a sample that is too short, and say how many rows or lags would do.

    `rows` counts the data before their `diff` differences. `option` is the name of the
    argument that set ``spec.lags``.
    """
    short = -spare_rows(spec, spec.lags)
    if short <= 0:
        return
    works = largest(spec.lags, lambda lags: spare_rows(spec, lags) >= 0)
    remedy = (
        f"The largest {option} that works is {works}."
        if works
        else "Give more rows, or fewer series or terms."
    )
    needed = len(spec.values) + diff + short
    raise ShortSampleError(
        f"A VAR({spec.lags}) of {spec.size} series needs at least {needed:,} "
        f"rows here, and there are {rows:,}. {remedy}"
    )


def check_cells(rows: int, width: int) -> None:
    """Refuse a regression that is too large for the memory."""
    check_limit(
        "cells in a regression", rows * width, "Use fewer rows, series or lags."
    )


def first_dependence(columns: Array) -> tuple[int, list[int]] | None:
    """Return the first column that earlier ones explain, and which of them do.

    Return None if the columns are independent.
    """
    upper = triangle(columns)
    peak = np.abs(upper).max(axis=0)
    upper /= np.where(peak > 0, peak, 1.0)
    upper /= np.maximum(np.linalg.norm(upper, axis=0), 1.0)
    weak = np.flatnonzero(np.abs(np.diag(upper)) < _COLLINEAR)
    if len(weak) == 0:
        return None
    last = int(weak[0])
    if last == 0:
        return last, []
    weights = np.abs(
        scipy.linalg.solve_triangular(upper[:last, :last], upper[:last, last])
    )
    return last, np.flatnonzero(weights > 1e-5 * weights.max()).tolist()


def check_rank(spec: VARSpec, series: Sequence[str], terms: Sequence[str]) -> None:
    """Refuse collinear regressors, and series that are fitted without error."""
    found = first_dependence(np.hstack([spec.regressors(), spec.targets]))
    if found is None:
        return
    lagged_series = [name for _ in range(spec.lags) for name in series]
    owners = [repr(name) for name in (*lagged_series, *terms, *series)]
    column, parents = found
    name = owners[column]
    others = list(dict.fromkeys(owners[parent] for parent in parents))
    if not parents:
        raise DataError(
            f"{name} is zero on every row that the model uses. Leave it out, or use "
            "fewer lags."
        )
    if name in others:
        raise DataError(
            f"{name} follows from its own past and the other terms, to seven digits, "
            "so it has no shocks to model. Leave it out; or, if it only varies "
            "little around a large value, difference it or subtract that value."
        )
    raise DataError(
        f"{name} is collinear with {listed(others)}: one follows from the others, to "
        "seven digits, as a total does from its parts. Leave one out; or, if it only "
        "varies little around a large value, difference it or subtract that value."
    )


def check_varies(values: Array, names: Sequence[object], scale: str) -> None:
    """Refuse constant series, and those whose squares floating point cannot hold."""
    columns = np.ascontiguousarray(values.T)
    lows = columns.min(axis=1).tolist()
    highs = columns.max(axis=1).tolist()
    for name, low, high in zip(names, lows, highs):
        peak = max(-low, high)
        if high - low <= 1e-12 * peak:
            raise DataError(
                f"Column {str(name)!r} is constant in {scale}, so there is nothing to "
                "model. Leave it out."
            )
        if not 1e-100 < peak < 1e100:
            raise DataError(
                f"Column {str(name)!r} is of the order {peak:.0e}, outside 1e-100 to "
                "1e100. Change its units."
            )
