"""Reduced-rank regression (Johansen 1995, chapters 6 to 8), by QR and SVD.

No moment matrix is formed, so the series' units and levels cost no digits. The spec's
lags are those of the VAR in levels, and its terms include the restricted one.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, side_by_side
from pyvarbridge.core.records import (
    RegressionTable,
    Relations,
    Statistic,
    VARSpec,
    lagged,
)
from pyvarbridge.native.distributions import chi_squared
from pyvarbridge.native.regression import regress, regression_table, residuals_of

_MOST_SWITCHES = 20_000
_NO_SETTLING = (
    "The restricted relations do not settle, so the data barely tell them from the "
    "free ones. Give H fewer columns."
)


@dataclass(frozen=True, eq=False)
class Vectors:
    """Eigenvalues, with a column of `beta` and of `alpha` for each, largest first."""

    eigenvalues: Array
    beta: Array
    alpha: Array


@dataclass(frozen=True, eq=False)
class RankTests(Vectors):
    """Also the two statistics, by the rank that the null allows, from 0."""

    trace: Array
    eigen: Array


@dataclass(frozen=True, eq=False)
class ErrorCorrection(RegressionTable):
    """The terms are the relations, a constant, exog, seasons and past changes."""

    beta: Array
    residuals: Array


def johansen(spec: VARSpec, restricted: str) -> RankTests:
    changes, levels = _concentrated(spec, restricted)
    values, beta = _canonical(changes, levels)
    beta, eigen = beta / beta[0], -spec.nobs * _log_unexplained(changes, levels)
    alpha = regress(changes, levels @ beta).params.T
    return RankTests(values, beta, alpha, np.cumsum(eigen[::-1])[::-1], eigen)


def vecm(spec: VARSpec, relations: Relations, form: str) -> ErrorCorrection:
    """Least squares given beta, whose first rows are made the identity."""
    beta, rank = _strongest(spec, relations), relations.rank
    beta = np.vstack([np.eye(rank), np.linalg.solve(beta[:rank].T, beta[rank:].T).T])
    changes, others, levels = _design(spec, relations.restricted, form)
    others = _exog_first(others, spec, relations.restricted)
    table, errors = regression_table(changes, np.hstack([levels @ beta, others]), False)
    return ErrorCorrection(**vars(table), beta=beta, residuals=errors)


def levels_form(spec: VARSpec, relations: Relations) -> tuple[Array, Array]:
    """The same model as a VAR in levels: its table like Bcoef, and its residuals."""
    size, (rank, restricted) = spec.size, (relations.rank, relations.restricted)
    beta = _strongest(spec, relations)
    changes, others, levels = _design(spec, restricted, "transitory")
    fit = regress(changes, np.hstack([levels @ beta, others]))
    cuts = [rank, len(fit.params) - size * (spec.lags - 1)]
    alpha, terms, short = np.split(fit.params.T, cuts, axis=1)
    pi, zero = alpha @ beta.T, np.zeros((size, size))
    gammas = np.swapaxes(short.reshape(size, spec.lags - 1, size), 0, 1)
    coefs = np.diff([-np.eye(size) - pi[:, :size], *gammas, zero], axis=0)
    if restricted != "none":
        terms = np.insert(terms, int(restricted == "trend"), pi[:, -1], axis=1)
    if restricted == "trend":  # Inside the relations it is one row behind.
        terms[:, 0] -= pi[:, -1]
    return np.hstack([side_by_side(coefs), terms]), fit.residuals


def restriction_test(
    spec: VARSpec, relations: Relations, H: Array | None, A: Array | None
) -> tuple[Statistic, Vectors]:
    """The likelihood ratio of beta = H phi and alpha = A psi. None is no restriction.

    Each vector begins with 1, in the first row that H leaves free.
    """
    (changes, levels), rank = _concentrated(spec, relations.restricted), relations.rank
    free = _log_unexplained(changes, levels)[:rank]
    sizes, spreads = changes.std(axis=0), np.linalg.norm(levels, axis=0)
    H = np.eye(levels.shape[1]) if H is None else H
    A = np.eye(spec.size) if A is None else A
    first = int(H.any(axis=1).argmax())
    span = (
        np.linalg.qr(H * spreads[:, None])[0]
        / spreads[:, None]
        * H.any(axis=1)[:, None]
    )
    turn = np.linalg.qr(A / sizes[:, None], mode="complete")[0]
    moved, unmoved = np.split(changes / sizes @ turn, [A.shape[1]], axis=1)
    moved, levels = residuals_of(moved, unmoved), residuals_of(levels, unmoved)
    values, phi = _canonical(moved, levels @ span)
    beta = span @ phi[:, :rank]
    beta /= beta[first].copy()
    psi = regress(moved, levels @ beta).params.T
    alpha = (sizes * A.any(axis=1))[:, None] * turn[:, : A.shape[1]] @ psi
    value = spec.nobs * np.sum(_log_unexplained(moved, levels @ span)[:rank] - free)
    df = rank * (len(H) - H.shape[1] + len(A) - A.shape[1])
    return chi_squared(value, df), Vectors(values[:rank], beta, alpha)


def partial_test(
    spec: VARSpec, relations: Relations, H: Array, count: int
) -> tuple[Statistic, Vectors]:
    """The likelihood ratio that `count` relations combine the columns of H.

    The two groups of relations are estimated in turn, each given the other (Johansen
    and Juselius 1992). The free ones are made orthogonal to the rest.
    """
    (changes, levels), rank = _concentrated(spec, relations.restricted), relations.rank
    spreads = np.linalg.norm(levels, axis=0)
    even, span = levels / spreads, np.linalg.qr(H * spreads[:, None])[0]

    def best(among: Array, given: Array, wanted: int) -> Array:
        left = (residuals_of(x, even @ given) for x in (changes, even @ among))
        return np.linalg.qr(among @ _canonical(*left)[1][:, :wanted])[0]

    tied = best(span, span[:, :0], count)
    for _ in range(_MOST_SWITCHES):
        free = best(scipy.linalg.null_space(tied.T), tied, rank - count)
        before, tied = tied, best(span, free, count)
        if np.abs(tied - before @ (before.T @ tied)).max() < 1e-13:
            break
    else:
        raise DataError(_NO_SETTLING)
    tied = _led_by_identity(tied / spreads[:, None] * H.any(axis=1)[:, None])
    free = _led_by_identity(residuals_of(free / spreads[:, None], tied))
    beta = np.hstack([tied, free])
    values = _canonical(changes, levels @ beta)[0]
    most = _log_unexplained(changes, levels)[:rank]
    value = spec.nobs * np.sum(_log_unexplained(changes, levels @ beta) - most)
    df = (len(H) - H.shape[1] - rank + count) * count
    alpha = regress(changes, levels @ beta).params.T
    return chi_squared(value, df), Vectors(values, beta, alpha)


def _led_by_identity(vectors: Array) -> Array:
    """The same span, with an identity matrix in its first independent rows."""
    sizes = np.abs(vectors).max(axis=1, keepdims=True)
    even = np.where(sizes > 1e-14 * sizes.max(), vectors, 0) / np.fmax(sizes, 1e-300)
    ranks = [np.linalg.matrix_rank(even[: n + 1], 1e-9) for n in range(len(even))]
    return vectors @ np.linalg.inv(vectors[np.diff([0, *ranks]) > 0])


def unrestricted_vecm(spec: VARSpec, restricted: str, form: str) -> RegressionTable:
    """The changes on their free regressors, and then on every level."""
    changes, others, levels = _design(spec, restricted, form)
    regressors = np.hstack([_exog_first(others, spec, restricted), levels])
    return regression_table(changes, regressors, False)[0]


def _exog_first(others: Array, spec: VARSpec, restricted: str) -> Array:
    """urca has the exogenous series before the seasons."""
    constant, terms = int(restricted != "const"), (spec.terms.season or 1) - 1
    seasons = np.s_[constant : constant + terms + spec.exog.shape[1]]
    others[:, seasons] = np.roll(others[:, seasons], -terms, axis=1)
    return others


def trend_test(spec: VARSpec, rank: int) -> Statistic:
    """The likelihood ratio of a constant inside the relations against a free one."""
    inside, free = (johansen(spec, one).trace[rank] for one in ("const", "none"))
    return chi_squared(inside - free, spec.size - rank)


def _design(spec: VARSpec, restricted: str, form: str) -> tuple[Array, Array, Array]:
    """The changes, their free regressors, and the levels with the restricted term."""
    changes, lags = np.diff(spec.values, axis=0), spec.lags
    back = 1 if form == "transitory" else lags
    terms, levels = spec.terms.matrix(lags, spec.nobs), spec.values[lags - back : -back]
    if restricted != "none":
        place = int(restricted == "trend")
        levels = np.column_stack([levels, terms[:, place] - place * back])
        terms = np.delete(terms, place, axis=1)
    others = np.hstack([terms, spec.exog[lags:], lagged(changes, lags - 1)])
    return changes[lags - 1 :], others, levels


def _concentrated(spec: VARSpec, restricted: str) -> tuple[Array, Array]:
    changes, others, levels = _design(spec, restricted, "transitory")
    return residuals_of(changes, others), residuals_of(levels, others)


def _canonical(changes: Array, levels: Array) -> tuple[Array, Array]:
    """Squared canonical correlations, and the combinations of `levels` for them."""
    basis, upper = np.linalg.qr(levels)
    left, values, _ = np.linalg.svd(basis.T @ np.linalg.qr(changes)[0], False)
    return values**2, scipy.linalg.solve_triangular(upper, left)


def _log_unexplained(changes: Array, levels: Array) -> Array:
    """Return log(1 - eigenvalue) for each eigenvalue, largest first.

    Near 1 the subtraction would lose digits, so there the share comes from residuals.
    """
    eigenvalues = _canonical(changes, levels)[0]
    residuals = residuals_of(np.linalg.qr(changes)[0], levels)
    sines = np.linalg.svd(residuals, compute_uv=False)[::-1][: len(eigenvalues)]
    small = np.log1p(-np.minimum(eigenvalues, 0.5))
    return np.where(eigenvalues < 0.5, small, 2 * np.log(sines))


def _strongest(spec: VARSpec, relations: Relations) -> Array:
    return _canonical(*_concentrated(spec, relations.restricted))[1][
        :, : relations.rank
    ]
