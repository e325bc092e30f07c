"""Johansen's estimates from moment matrices in 80-digit arithmetic.

This follows the textbook route, which in ordinary arithmetic loses twice the digits
that QR does. It shares no code with the package.
"""

import decimal

import numpy as np

as_decimal = np.vectorize(decimal.Decimal, otypes=[object])


def cholesky(matrix):
    lower = np.zeros_like(matrix)
    for column in range(len(matrix)):
        known = lower[column:, :column] @ lower[column, :column]
        rest = matrix[column:, column] - known
        lower[column:, column] = rest / rest[0].sqrt()
    return lower


def inverse_of_lower(lower):
    inverse = np.zeros_like(lower)
    for row, unit in enumerate(np.eye(len(lower), dtype=int).astype(object)):
        inverse[row] = (unit - lower[row, :row] @ inverse[:row]) / lower[row, row]
    return inverse


def least_squares(targets, regressors):
    root = inverse_of_lower(cholesky(regressors.T @ regressors))
    return root.T @ (root @ (regressors.T @ targets))


def residuals_of(targets, regressors):
    if not regressors.shape[1]:
        return targets
    return targets - regressors @ least_squares(targets, regressors)


def canonical(changes, levels):
    """Return log(1 - eigenvalue) and the vectors, strongest first."""
    size = changes.shape[1]
    both = np.hstack([levels, changes])
    lower = cholesky(both.T @ both)
    ratio = inverse_of_lower(lower[-size:, -size:]) @ lower[-size:, :-size]
    _, values, right = np.linalg.svd(ratio.astype(float), full_matrices=False)
    vectors = inverse_of_lower(lower[:-size, :-size]).T @ as_decimal(right.T)
    return -np.log1p(values**2), vectors


def design(values, lags, restricted):
    """Return the changes, their free regressors, and the levels, with a row to come.

    The last row of the regressors and the levels belongs to the first forecast.
    """
    changes = np.diff(values, axis=0)
    rows = len(values) - lags + 1
    ones = as_decimal(np.ones((rows, 1)))
    trend = as_decimal(np.arange(lags, lags + rows, dtype=float)[:, None])
    free = [ones[:, :0] if restricted == "const" else ones]
    free += [changes[lags - 1 - lag :][:rows] for lag in range(1, lags)]
    inside = {"none": ones[:, :0], "const": ones, "trend": trend}[restricted]
    levels = np.hstack([values[lags - 1 :], inside])
    return changes[lags - 1 :], np.hstack(free), levels


def johansen(data, lags, restricted, H, A):
    """Return the trace statistics and, at rank 1, the estimates, a forecast and tests.

    `A` must be columns of an identity matrix.
    """
    with decimal.localcontext() as context:
        context.prec = 80
        values = as_decimal(np.asarray(data, dtype=float))
        changes, free, levels = design(values, lags, restricted)
        own_changes = residuals_of(changes, free[:-1])
        own_levels = residuals_of(levels[:-1], free[:-1])
        logs, vectors = canonical(own_changes, own_levels)
        beta = vectors[:, :1] / vectors[0, 0]
        regressors = np.hstack([levels @ beta, free])
        params = least_squares(changes, regressors[:-1])
        beta_logs = canonical(own_changes, own_levels @ as_decimal(H))[0]
        moved = A.any(axis=1)
        unmoved = own_changes[:, ~moved]
        alpha_logs = canonical(
            residuals_of(own_changes[:, moved], unmoved),
            residuals_of(own_levels, unmoved),
        )[0]
        rows = len(changes)
        return {
            "trace": -rows * np.cumsum(logs[::-1])[::-1],
            "beta": beta.astype(float),
            "params": params.T.astype(float),
            "residuals": (changes - regressors[:-1] @ params).astype(float),
            "forecast": (values[-1] + regressors[-1] @ params).astype(float),
            "test_beta": rows * (beta_logs[0] - logs[0]),
            "test_alpha": rows * (alpha_logs[0] - logs[0]),
        }
