"""A VAR's coefficients, apart from any data."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DivergenceError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import ExogLike, MatrixLike
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import (
    Array,
    companion_roots,
    covariance_root,
    finite_array,
    side_by_side,
)
from pyvarbridge.core.options import check_count
from pyvarbridge.core.records import lagged
from pyvarbridge.core.terms import Terms, term_names
from pyvarbridge.core.text import counted
from pyvarbridge.filters.linear import measure, propagate
from pyvarbridge.models.base import matrix_input
from pyvarbridge.models.base.result import Result, freeze
from pyvarbridge.models.base.sample import exog_on
from pyvarbridge.native.random import random_generator


@dataclass(frozen=True, eq=False, repr=False, init=False)
class VARProcess(Result):
    """A VAR with known coefficients, to simulate, filter or forecast.

    Y[t] = A1 Y[t-1] + ... + Ap Y[t-p] + d[t] + u[t], with u ~ N(0, sigma).
    There are k series. d[t] holds the intercept, trend, seasons and exog.

    Parameters
    ----------
    coefs
        (lags, k, k), where ``coefs[i][r, c]`` is the effect of series c, i + 1 steps
        back, on series r. Also (k, k) for one lag, (lags,) for one series, and
        (rows, lags, k, k) for coefficients that change: entry t then leads to row t.
    sigma
        The covariance of the shocks: a number, a diagonal or a matrix.
    ma
        Moving-average coefficients, as (lags, k, k) or in the shorter forms of `coefs`.
        They add ``ma[0] u[t-1] + ma[1] u[t-2]`` and so on. The shocks before the first
        row are drawn like any others.
    intercept
        (k,), or (rows, k) for any known path of d[t].
    trend
        (k,): the slopes of a trend that is 1 on the first row.
    seasonal
        (k, seasons - 1): the coefficients of centred dummies, as in vars.
    exog_coefs
        (k, m): the coefficients of m exogenous series.
    names, exog_names
        Labels by which tables are matched. Without them, columns go by position.
    index
        The times from the first row on, by which dated data find their place in the
        trend and the seasons.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> process = pvb.VARProcess([[0.5, 0.1], [0.0, 0.8]], 1.0, names=["a", "b"])
    >>> process.root_moduli.round(2).tolist()
    [0.8, 0.5]
    """

    coefs: Array
    sigma: Array
    intercept: Array
    trend: Array
    seasonal: Array
    exog_coefs: Array
    names: tuple[Hashable, ...] | None
    exog_names: tuple[Hashable, ...]
    _index: pd.Index | None
    ma: Array

    def __init__(
        self,
        coefs: MatrixLike,
        sigma: MatrixLike,
        *,
        ma: MatrixLike | None = None,
        intercept: MatrixLike | None = None,
        trend: MatrixLike | None = None,
        seasonal: MatrixLike | None = None,
        exog_coefs: MatrixLike | None = None,
        names: Sequence[Hashable] | None = None,
        exog_names: Sequence[Hashable] | None = None,
        index: pd.Index | None = None,
    ) -> None:
        coefs = as_pandas(coefs)
        matrices = _lag_matrices(coefs)
        size = matrices.shape[-1]
        labels = matrix_input.labels("names", names, "y", size)
        if isinstance(coefs, pd.DataFrame):
            matrices = _lag_matrices(matrix_input.by_name(coefs, labels))
        if exog_names is not None:
            exog_coefs = matrix_input.by_name(exog_coefs, exog_names, [1])
        exog = _per_equation("exog_coefs", exog_coefs, labels, wide=True)
        ma_matrices = _ma_matrices(ma, labels)
        sigma_matrix = matrix_input.covariance("sigma", sigma, labels)
        if (
            intercept is not None
            and matrix_input.dimensions("intercept", intercept) == 2
        ):
            by_series = np.transpose(as_pandas(intercept))
            intercepts = _per_equation("intercept", by_series, labels, wide=True).T
        else:
            intercepts = _per_equation("intercept", intercept, labels)
        # The class is frozen, so its fields cannot be assigned in the usual way.
        vars(self).update(
            coefs=matrices,
            ma=ma_matrices,
            sigma=sigma_matrix,
            intercept=intercepts,
            trend=_per_equation("trend", trend, labels),
            seasonal=_per_equation("seasonal", seasonal, labels, wide=True),
            exog_coefs=exog,
            names=None if names is None else labels,
            exog_names=matrix_input.labels(
                "exog_names", exog_names, "x", exog.shape[1]
            ),
            _index=None if index is None else pd.Index(index),
        )
        freeze(*vars(self).values())

    @property
    def lags(self) -> int:
        """The order of the autoregression."""
        return self.coefs.shape[-3]

    @property
    def root_moduli(self) -> Array:
        """The companion matrix's moduli, largest first. Stable means all below 1."""
        if self.coefs.ndim == 4:
            raise DataError(
                "Coefficients that change have no single set of roots. Make a process "
                "from one row of coefs."
            )
        return np.abs(companion_roots(self.coefs))

    def simulate(
        self,
        steps: int,
        *,
        noise: MatrixLike = 0.0,
        design: MatrixLike | None = None,
        exog: ExogLike | None = None,
        initial: MatrixLike | None = None,
        seed: int | np.random.Generator | None = None,
    ) -> tuple[Array, Array]:
        """Draw a path of the process, and noisy measurements of it.

        There is no burn-in, because the process need not be stationary.

        Parameters
        ----------
        steps
            The number of rows to draw.
        noise
            The variance of the measurement noise: a number, a diagonal or a matrix.
        design
            The matrix that turns the k series into n measurements: (n, k), or
            (steps, n, k) if it changes. The default is the identity.
        exog
            The values of any exogenous series, with one row for each step.
        initial
            The rows from which the path continues, oldest first. The default is zero.
        seed
            Makes the draws repeatable. For a given seed, `noise` and `design` do not
            change the true path.

        Returns
        -------
        tuple of numpy.ndarray
            The true path (steps, k), and its measurements (steps, n).

        Raises
        ------
        DivergenceError
            If the process is so explosive that its path overflows.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> process = pvb.VARProcess([[0.5, 0.1], [0.0, 0.8]], 1.0)
        >>> truth, measured = process.simulate(100, noise=0.5, seed=1)
        >>> measured.shape
        (100, 2)
        """
        steps = check_count("steps", steps, 1)
        check_limit(
            "values in a simulation",
            steps * len(self.sigma),
            "Simulate it in parts, each from the last rows of the one before.",
        )
        matrices = matrix_input.design_matrices(design, self._labels, steps)
        measured = self._labels if design is None else range(matrices.shape[1])
        noise_cov = matrix_input.covariance("noise", noise, measured)
        past = matrix_input.starting_rows("initial", initial, self.lags, self._labels)
        known = self._intercepts(pd.RangeIndex(steps), 0, exog)
        generator = random_generator(seed)

        def draw(covariance: Array, rows: int = steps) -> Array:
            shocks = generator.standard_normal((rows, len(covariance)))
            return shocks @ covariance_root(covariance)[0]

        order = len(self.ma)
        shocks = draw(self.sigma, order + steps)
        pushes = shocks[order:] + lagged(shocks, order) @ side_by_side(self.ma).T
        truth = propagate(self._coefs_for(steps), past, known + pushes)
        if not np.isfinite(truth).all():
            raise DivergenceError(
                "The process is explosive, and its path overflows. Simulate fewer "
                "steps, or check the coefficients."
            )
        return truth, measure(matrices, truth) + draw(noise_cov)

    @property
    def _labels(self) -> tuple[Hashable, ...]:
        """The series' names, or y1, y2 and so on if they have none."""
        return matrix_input.labels("names", self.names, "y", len(self.sigma))

    @property
    def _has_calendar(self) -> bool:
        """Whether d[t] depends on a row's position, through a trend or seasons."""
        return bool(self.trend.any() or self.seasonal.any())

    def _coefs_for(self, rows: int) -> Array:
        """Return the coefficients with a first axis of `rows`, or of 1 if constant."""
        if self.coefs.ndim == 3:
            return self.coefs[None]
        return matrix_input.per_row("coefs", self.coefs, rows)

    def _intercepts(self, index: pd.Index, start: int, exog: ExogLike | None) -> Array:
        """Return d[t] for rows that begin at position `start`; one row if constant."""
        rows = len(index)
        total = np.atleast_2d(self.intercept)
        if self.intercept.ndim == 2:
            matrix_input.per_row("intercept", total, rows)
        if self._has_calendar:
            terms = Terms("trend", self.seasonal.shape[1] + 1)
            if self._index is not None:
                terms = terms.on(self._index)
            weights = np.column_stack([self.trend, self.seasonal])
            total = total + terms.matrix(start, rows) @ weights.T
        values = exog_on(index, exog, self.exog_names)
        return total + values @ self.exog_coefs.T if self.exog_names else total

    def _headline(self) -> str:
        changing = self.coefs.ndim == 4
        over = f", changing over {counted(len(self.coefs), 'row')}" if changing else ""
        kind = (
            f"VARMA({self.lags}, {len(self.ma)})"
            if len(self.ma)
            else f"VAR({self.lags})"
        )
        return f"{kind} process of {len(self.sigma)} series{over}"

    def _table(self) -> pd.DataFrame | None:
        if self.coefs.ndim == 4:
            return None
        terms = term_names(self._labels, self.lags, Terms(), ())
        terms += [
            f"{name}.ma{lag + 1}"
            for lag in range(len(self.ma))
            for name in self._labels
        ]
        values = np.hstack([side_by_side(self.coefs), side_by_side(self.ma)])
        return pd.DataFrame(values, list(self._labels), terms)


def _lag_matrices(coefs: MatrixLike, name: str = "coefs") -> Array:
    """Return coefficients as (lags, k, k), or as (rows, lags, k, k) if they change."""
    array = finite_array(name, coefs)
    if array.ndim < 2:
        array = array.reshape(-1, 1, 1)
    if array.ndim > 4 or array.size == 0 or array.shape[-1] != array.shape[-2]:
        raise DataError(
            f"{name} must have the shape (lags, k, k), or (rows, lags, k, k) if they "
            f"change, not {array.shape}."
        )
    return array[None] if array.ndim == 2 else array


def _ma_matrices(ma: MatrixLike | None, labels: Sequence[Hashable]) -> Array:
    """Return the moving-average coefficients as (lags, k, k). None is no lags."""
    size = len(labels)
    ma = as_pandas(ma)
    if ma is None or np.size(ma) == 0:
        return np.empty((0, size, size))
    matrices = _lag_matrices(matrix_input.by_name(ma, labels), "ma")
    if matrices.shape[1:] != (size, size):
        raise DataError(
            f"ma must have the shape (lags, {size}, {size}), not {matrices.shape}."
        )
    return matrices


def _per_equation(
    name: str, value: MatrixLike | None, labels: Sequence[Hashable], wide: bool = False
) -> Array:
    """Return (k,), or if `wide` (k, any). None is zero, or no columns."""
    size = len(labels)
    if value is None:
        return np.zeros((size, 0) if wide else size)
    array = finite_array(name, matrix_input.by_name(value, labels, [0]))
    if array.ndim == 0:
        array = np.full(size, array)
    most_axes = 2 if wide else 1
    if len(array) != size or array.ndim > most_axes:
        raise DataError(
            f"{name} must have one entry for each of the {size} series, but its shape "
            f"is {np.shape(value)}."
        )
    return array[:, None] if wide and array.ndim == 1 else array
