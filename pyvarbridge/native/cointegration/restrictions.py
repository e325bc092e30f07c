"""Likelihood-ratio tests of beta and alpha (Johansen 1995, chapters 7 and 8)."""

import numpy as np
import scipy

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import Relations, Statistic, VARSpec
from pyvarbridge.native.cointegration.reduced_rank import (
    Vectors,
    canonical_correlations,
    concentrate,
    log_unexplained,
)
from pyvarbridge.native.distributions import chi_squared
from pyvarbridge.native.regression import regress, residuals_of

_MOST_SWITCHES = 20_000


def restriction_test(
    spec: VARSpec, relations: Relations, H: Array | None, A: Array | None
) -> tuple[Statistic, Vectors]:
    """Test that beta = H phi and alpha = A psi. None stands for no restriction.

    Each vector begins with 1, in the first row that H does not set to zero.
    """
    rank = relations.rank
    changes, levels = concentrate(spec, relations.restricted)
    unrestricted = log_unexplained(changes, levels)[:rank]
    if H is None:
        H = np.eye(levels.shape[1])
    if A is None:
        A = np.eye(spec.size)

    # Both spans get a basis that is orthonormal where all the series are of like size.
    level_scales = np.linalg.norm(levels, axis=0)[:, None]
    change_scales = changes.std(axis=0)
    in_relations = H.any(axis=1)
    span = np.linalg.qr(H * level_scales)[0] / level_scales * in_relations[:, None]
    rotation = np.linalg.qr(A / change_scales[:, None], mode="complete")[0]

    # The changes outside the span of A do not adjust, so they become regressors.
    adjusting, exogenous = np.hsplit(changes / change_scales @ rotation, [A.shape[1]])
    adjusting = residuals_of(adjusting, exogenous)
    levels = residuals_of(levels, exogenous)
    allowed = levels @ span
    found = canonical_correlations(adjusting, allowed)

    beta = span @ found.vectors[:, :rank]
    beta = beta / beta[in_relations.argmax()]
    psi = regress(adjusting, levels @ beta).params.T
    alpha = (change_scales * A.any(axis=1))[:, None] * rotation[:, : A.shape[1]] @ psi
    restricted = log_unexplained(adjusting, allowed)[:rank]
    value = spec.nobs * np.sum(restricted - unrestricted)
    df = rank * (len(H) - H.shape[1] + len(A) - A.shape[1])
    return chi_squared(value, df), Vectors(found.eigenvalues[:rank], beta, alpha)


def partial_test(
    spec: VARSpec, relations: Relations, H: Array, count: int
) -> tuple[Statistic, Vectors]:
    """Test that `count` of the relations combine the columns of H.

    Those come first in beta, and the free ones are made orthogonal to them.
    """
    rank = relations.rank
    changes, levels = concentrate(spec, relations.restricted)
    scales = np.linalg.norm(levels, axis=0)[:, None]
    span = np.linalg.qr(H * scales)[0]
    tied, free = _switch(changes, levels / scales.T, span, count, rank - count)
    tied = _led_by_identity(tied / scales * H.any(axis=1)[:, None])
    free = _led_by_identity(residuals_of(free / scales, tied))
    beta = np.hstack([tied, free])

    errors = levels @ beta
    unrestricted = log_unexplained(changes, levels)[:rank]
    value = spec.nobs * np.sum(log_unexplained(changes, errors) - unrestricted)
    df = (len(H) - H.shape[1] - rank + count) * count
    vectors = Vectors(
        eigenvalues=canonical_correlations(changes, errors).eigenvalues,
        beta=beta,
        alpha=regress(changes, errors).params.T,
    )
    return chi_squared(value, df), vectors


def _switch(
    changes: Array, levels: Array, span: Array, tied_count: int, free_count: int
) -> tuple[Array, Array]:
    """Return the relations that are tied to `span`, and the free ones.

    The two groups are estimated in turn, each given the other, until the tied ones stop
    moving (Johansen and Juselius 1992).
    """

    def best_relations(among: Array, given: Array, count: int) -> Array:
        known = levels @ given
        found = canonical_correlations(
            residuals_of(changes, known), residuals_of(levels @ among, known)
        )
        return np.linalg.qr(among @ found.vectors[:, :count])[0]

    tied = best_relations(span, span[:, :0], tied_count)
    for _ in range(_MOST_SWITCHES):
        previous = tied
        free = best_relations(scipy.linalg.null_space(tied.T), tied, free_count)
        tied = best_relations(span, free, tied_count)
        if np.abs(tied - previous @ (previous.T @ tied)).max() < 1e-13:
            return tied, free
    raise DataError(
        "The restricted relations do not settle, so the data barely tell them from the "
        "free ones. Give H fewer columns."
    )


def _led_by_identity(vectors: Array) -> Array:
    """Return the same span, with an identity matrix in its first independent rows."""
    row_sizes = np.abs(vectors).max(axis=1, keepdims=True)
    without_rounding = np.where(row_sizes > 1e-14 * row_sizes.max(), vectors, 0)
    scaled = without_rounding / np.fmax(row_sizes, 1e-300)
    ranks = [np.linalg.matrix_rank(scaled[:n], 1e-9) for n in range(1, len(scaled) + 1)]
    raises_the_rank = np.diff([0, *ranks]) > 0
    return vectors @ np.linalg.inv(vectors[raises_the_rank])
