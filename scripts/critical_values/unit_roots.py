"""Unit-root statistics for many samples at once, written apart from the package.

Each row of an array is one sample, so time runs along the last axis. `terms` counts the
powers of time in a regression: 0 for none, 1 for a constant, 2 to add a linear trend.
"""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[np.float64]


def dot(first: Array, second: Array) -> Array:
    """Return the inner product of each pair of rows."""
    return np.einsum("...t,...t->...", first, second)


def time_basis(rows: int, terms: int) -> Array:
    """Return orthonormal columns that span the first `terms` powers of time."""
    powers = np.linspace(-1, 1, rows)[:, None] ** np.arange(max(terms, 1))
    return np.linalg.qr(powers)[0][:, :terms]


def detrend(values: Array, terms: int) -> Array:
    """Return what is left of each row after a regression on the powers of time."""
    if terms == 0:
        return values
    basis = time_basis(values.shape[-1], terms)
    return values - (values @ basis) @ basis.T


def project_out(values: Array, regressor: Array) -> Array:
    """Return what is left of each row after a regression on its own regressor."""
    slope = dot(values, regressor) / dot(regressor, regressor)
    return values - slope[..., None] * regressor


def regress(
    target: Array, regressor: Array, terms: int, others: Sequence[Array] = ()
) -> tuple[Array, Array, Array]:
    """Return the coefficient of `regressor`, its t statistic, and the residuals."""
    columns = [detrend(one, terms) for one in (target, regressor, *others)]
    while len(columns) > 2:
        last = columns.pop()
        columns = [project_out(one, last) for one in columns]
    target, regressor = columns
    squares = dot(regressor, regressor)
    slope = dot(target, regressor) / squares
    residuals = target - slope[:, None] * regressor
    df = target.shape[1] - terms - len(others) - 1
    variance = dot(residuals, residuals) / df
    return slope, slope * np.sqrt(squares / variance), residuals


def long_run_variance(errors: Array, window: int) -> Array:
    """Return Newey and West's estimate, with Bartlett's weights."""
    total = dot(errors, errors)
    for lag in range(1, window + 1):
        weight = 1 - lag / (window + 1)
        total = total + 2 * weight * dot(errors[:, lag:], errors[:, :-lag])
    return total / errors.shape[1]


def dickey_fuller(levels: Array, terms: int, lags: int = 0) -> dict[str, Array]:
    """Return tau, alpha and, with no lags, the phi statistics that `terms` allow."""
    changes = np.diff(levels)
    past = [changes[:, lags - lag : -lag] for lag in range(1, lags + 1)]
    target = changes[:, lags:]
    rows = target.shape[1]
    slope, tau, residuals = regress(target, levels[:, lags:-1], terms, past)
    found = {"tau": tau, "alpha": rows * slope}
    if lags > 0:
        return found
    unexplained = dot(residuals, residuals)
    variance = unexplained / (rows - terms - 1)
    gain = dot(target, target) - unexplained
    if terms == 1:
        found["phi1"] = gain / 2 / variance
    if terms == 2:
        found["phi2"] = gain / 3 / variance
        found["phi3"] = (gain - rows * target.mean(axis=1) ** 2) / 2 / variance
    return found


def phillips_perron(levels: Array, terms: int, window: int) -> dict[str, Array]:
    """Return Z-tau and Z-alpha, with the moments of the current level as in urca."""
    rows = levels.shape[1] - 1
    slope, tau, residuals = regress(np.diff(levels), levels[:, :-1], terms)
    short = long_run_variance(residuals, 0)
    long = long_run_variance(residuals, window)
    current = detrend(levels[:, 1:], terms)
    moment = dot(current, current) / rows**2
    if terms == 2:
        moment *= 1 - 1 / rows**2
    bias = (long - short) / 2
    return {
        "tau": np.sqrt(short / long) * tau - bias / np.sqrt(long * moment),
        "alpha": rows * slope - bias / moment,
    }


def kpss(values: Array, terms: int, window: int = 0) -> Array:
    """Return the statistic of Kwiatkowski, Phillips, Schmidt and Shin."""
    residuals = detrend(values, terms)
    sums = residuals.cumsum(axis=1)
    rows = values.shape[1]
    return dot(sums, sums) / rows**2 / long_run_variance(residuals, window)


def _gls(levels: Array, terms: int, root: float) -> tuple[Array, Array]:
    """Return the levels detrended by GLS at `root`, and the sum of squared errors."""

    def quasi_difference(values: Array) -> Array:
        return np.hstack([values[:, :1], values[:, 1:] - root * values[:, :-1]])

    powers = time_basis(levels.shape[1], terms).T
    design = quasi_difference(powers)
    target = quasi_difference(levels)
    weights = target @ np.linalg.pinv(design)
    errors = target - weights @ design
    return levels - weights @ powers, dot(errors, errors)


def _local_root(rows: int, terms: int) -> float:
    return 1 - {1: 7.0, 2: 13.5}[terms] / rows


def dfgls(levels: Array, terms: int, lags: int = 0) -> Array:
    """Return the DF-GLS statistic of Elliott, Rothenberg and Stock."""
    detrended, _ = _gls(levels, terms, _local_root(levels.shape[1], terms))
    return dickey_fuller(detrended, 0, lags)["tau"]


def point_optimal(levels: Array, terms: int) -> dict[str, Array]:
    """Return their P statistic, with the variance estimated and with it known."""
    rows = levels.shape[1]
    root = _local_root(rows, terms)
    gap = _gls(levels, terms, root)[1] - root * _gls(levels, terms, 1.0)[1]
    residuals = regress(np.diff(levels), levels[:, :-1], 1)[2]
    variance = dot(residuals, residuals) / (rows - 3)
    return {"estimated": gap / variance, "known": gap}


def schmidt_phillips(levels: Array, degree: int, window: int = 0) -> dict[str, Array]:
    """Return tau and rho of the score test, around a polynomial of `degree`."""
    changes = np.diff(levels)
    shocks = detrend(changes, degree)
    slope, tau, _ = regress(shocks, shocks.cumsum(axis=1) - shocks, degree)
    rho = levels.shape[1] * slope
    if window == 0:
        return {"tau": tau, "rho": rho}
    errors = regress(changes, levels[:, :-1], degree + 1)[2]
    ratio = long_run_variance(errors, window) / long_run_variance(errors, 0)
    return {"tau": tau * np.sqrt(ratio), "rho": rho * ratio}


def zivot_andrews(levels: Array, change: str) -> Array:
    """Return the t statistic for a break after each row but the first and last two.

    The product of a series with a step or a ramp is a sum taken from the end, so every
    break costs only a few operations.
    """
    target = detrend(np.diff(levels), 2)
    regressor = detrend(levels[:, :-1], 2)
    rows = target.shape[1]
    since = np.arange(rows) - np.arange(2, rows - 1)[:, None] + 1.0
    step = detrend(1.0 * (since > 0), 2)
    ramp = detrend(np.maximum(since, 0), 2)

    def coordinates(values: Array) -> list[Array]:
        """Return the products of `values` with each break's orthonormal shifts."""
        from_end = values[:, ::-1].cumsum(axis=1)
        with_step = from_end[:, ::-1][:, 2:-1]
        with_ramp = from_end.cumsum(axis=1)[:, ::-1][:, 2:-1]
        if change == "const":
            return [with_step / np.sqrt(step_squares)]
        if change == "trend":
            return [with_ramp / np.sqrt(ramp_squares)]
        own_ramp = with_ramp - with_step * cross / step_squares
        own_squares = ramp_squares - cross**2 / step_squares
        return [with_step / np.sqrt(step_squares), own_ramp / np.sqrt(own_squares)]

    step_squares = dot(step, step)
    ramp_squares = dot(ramp, ramp)
    cross = dot(step, ramp)
    y = coordinates(target)
    x = coordinates(regressor)
    xx = dot(regressor, regressor)[:, None] - sum(one**2 for one in x)
    yy = dot(target, target)[:, None] - sum(one**2 for one in y)
    xy = dot(regressor, target)[:, None] - sum(a * b for a, b in zip(x, y))
    return xy * np.sqrt((rows - 3 - len(x)) / (xx * yy - xy**2))
