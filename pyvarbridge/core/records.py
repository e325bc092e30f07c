"""Unlabelled records that go into an engine and come out of it.

Arrays are float64 with time along the first axis. There are k series, p lags and
n measurements. An engine may assume that its input has been checked.
"""

from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from pyvarbridge.core.matrices import Array, ComplexArray
from pyvarbridge.core.options import Restricted
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform

#: Column numbers of the causing series, and of the affected ones.
Partition: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True)
class Relations:
    """`rank` cointegrating relations, with the `restricted` term inside them."""

    rank: int
    restricted: Restricted


@dataclass(frozen=True, eq=False)
class VARSpec:
    """A VAR to estimate. `exog` has a row for each row of `values`.

    It may have one constraint: `keep`, laid out like Bcoef, is 0 for a coefficient that
    is left out, and `relations` make it the levels form of an error-correction model.
    """

    values: Array
    lags: int
    terms: Terms
    exog: Array
    keep: Array | None = None
    relations: Relations | None = None

    @property
    def constrained(self) -> bool:
        """Whether coefficients are left out, or tied by a cointegration rank."""
        return self.keep is not None or self.relations is not None

    @property
    def size(self) -> int:
        """The number of series."""
        return self.values.shape[1]

    @property
    def nobs(self) -> int:
        """The number of rows that are fitted: all except the first `lags`."""
        return len(self.values) - self.lags

    @property
    def width(self) -> int:
        """The number of coefficients in each equation."""
        return self.size * self.lags + self.terms.count + self.exog.shape[1]

    @property
    def targets(self) -> Array:
        """The left-hand sides of the equations."""
        return self.values[self.lags :]

    def regressors(self) -> Array:
        """Return the lags, the deterministic terms and exog, in Bcoef's order."""
        return np.hstack(
            [
                lagged(self.values, self.lags),
                self.terms.matrix(self.lags, self.nobs),
                self.exog[self.lags :],
            ]
        )


def lagged(values: Array, lags: int) -> Array:
    """Return lags 1 to `lags` side by side, for every row that has them all."""
    rows = len(values)
    blocks = [values[lags - lag : rows - lag] for lag in range(1, lags + 1)]
    return np.hstack([np.empty((rows - lags, 0)), *blocks])


@dataclass(frozen=True, eq=False)
class RegressionTable:
    """What ``summary.lm`` prints, with one row per equation.

    A term that is left out has the coefficient 0 and NaN beside it. The columns of
    `goodness` are `GOODNESS`, and are NaN for a model that is no regression.
    """

    params: Array
    std_errors: Array
    pvalues: Array
    goodness: Array


GOODNESS = [
    "residual_se",
    "df",
    "rsquared",
    "rsquared_adj",
    "f_statistic",
    "f_df",
    "f_pvalue",
]


@dataclass(frozen=True, eq=False)
class VAREstimate(RegressionTable):
    """A fitted VAR: its equations, residuals and companion matrix's `roots`.

    `sigma` is the residuals' covariance about zero, and `sigma_centered` about their
    means.
    """

    residuals: Array
    sigma: Array
    sigma_centered: Array
    loglik: float
    roots: ComplexArray


@dataclass(frozen=True, eq=False)
class OrderCriteria:
    """AIC, HQ, SC and FPE for each lag from 1, and the lag that each picks."""

    values: Array
    selected: tuple[int, ...]


@dataclass(frozen=True)
class Statistic:
    """A chi-squared (one entry in `df`) or F (two entries) statistic."""

    value: float
    pvalue: float
    df: tuple[int, ...]


@dataclass(frozen=True)
class UnitRootStatistic:
    """A statistic with its 1%, 5% and 10% critical values."""

    value: float
    pvalue: float
    critical_values: tuple[float, ...]
    lags: int
    nobs: int


@dataclass(frozen=True, eq=False)
class ForecastSpec:
    """A forecast of ``len(exog)`` steps, with `transform` undone from `history`."""

    exog: Array
    levels: Array
    transform: Transform
    history: Array


@dataclass(frozen=True, eq=False)
class ForecastPath:
    """The point (steps, k), and bounds (levels, steps, k)."""

    mean: Array
    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class FilterSpec:
    """The model that the filters run::

        Y[t] = A1 Y[t-1] + ... + Ap Y[t-p] + d[t] + u,   u ~ N(0, state_cov)
        X[t] = P[t] Y[t] + e,                            e ~ N(0, noise)

    `coefs` (., p, k, k), `intercept` (., k), `design` (., n, k) and the two covariances
    have a first axis of length 1 if constant, and otherwise an entry per row. The prior
    stands before the first row: `prior_mean` (p, k) is oldest first, and each of the
    p rows independently has `prior_cov`.
    """

    coefs: Array
    intercept: Array
    state_cov: Array
    design: Array
    noise: Array
    prior_mean: Array
    prior_cov: Array

    def rows(self, first: int, stop: int | None = None) -> "FilterSpec":
        """Return the same model for the rows from `first` up to `stop`."""

        def cut(values: Array) -> Array:
            return values[first:stop] if len(values) > 1 else values

        return replace(
            self,
            coefs=cut(self.coefs),
            intercept=cut(self.intercept),
            state_cov=cut(self.state_cov),
            design=cut(self.design),
            noise=cut(self.noise),
        )


@dataclass(frozen=True, eq=False)
class FilterPath:
    """Moments of Y[t] before and after X[t] is seen, and the full log-likelihood.

    Under a diffuse start, the first rows also have an infinite variance along the rows
    of `diffuse`, which is (those rows, before and after, k, k).
    """

    predicted: Array
    predicted_cov: Array
    filtered: Array
    filtered_cov: Array
    innovations: Array
    loglik: float
    diffuse: Array | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class SmoothedPath(FilterPath):
    """Also the moments of Y[t] given every row."""

    smoothed: Array
    smoothed_cov: Array


@dataclass(frozen=True, eq=False)
class VarianceSearch:
    """Which variances to estimate: positions on the diagonal of state_cov, then noise.

    Each is ``scale * exp(x)``, for an x within `bounds` that begins at `start`.
    """

    free: npt.NDArray[np.intp]
    scale: Array
    start: Array
    bounds: tuple[float, float] = (-25.0, 15.0)


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where a search ended, and the optimiser's own word on why."""

    point: Array
    converged: bool
    message: str


@dataclass(frozen=True, eq=False)
class Pattern:
    """What identifies structural shocks e in A u = B e. NaN is a free element.

    `long_run` has zeros where a shock has no lasting effect. In a VAR without
    cointegration it is lower triangular, and then the only restriction.
    """

    A: Array
    B: Array
    long_run: Array | None


@dataclass(frozen=True, eq=False)
class Structure:
    """A pattern with its estimates."""

    pattern: Pattern
    A: Array
    B: Array


@dataclass(frozen=True, eq=False)
class ResponseSpec:
    """Responses at steps 0 to `steps`: to unit errors, or to `orthogonal` shocks.

    Those are the shocks of `structure`, or without one of the Cholesky factor.
    """

    steps: int
    orthogonal: bool
    cumulative: bool
    structure: Structure | None = None
