"""Reduced-rank regression (Johansen 1995, chapter 6), by QR and SVD.

No moment matrix is formed, so the series' units and levels cost no digits. A spec's
lags are those of the VAR in levels, and its terms include the restricted one.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Restricted
from pyvarbridge.core.records import VARSpec, lagged
from pyvarbridge.native.regression import residuals_of

#: Where the levels stand in the regression: one row back, or as many as the lags.
Form: TypeAlias = Literal["transitory", "longrun"]


@dataclass(frozen=True, eq=False)
class Vectors:
    """Eigenvalues, with a column of `beta` and of `alpha` for each, largest first."""

    eigenvalues: Array
    beta: Array
    alpha: Array


class Design(NamedTuple):
    """The variables of the error-correction form.

    `levels` end with the restricted term. The `free` regressors are the other
    deterministic terms, the exogenous series and the past changes, in that order.
    """

    changes: Array
    free: Array
    levels: Array


class Canonical(NamedTuple):
    """Squared canonical correlations, largest first, and a vector for each."""

    eigenvalues: Array
    vectors: Array


def build_design(spec: VARSpec, restricted: Restricted, form: Form) -> Design:
    """Arrange the series of `spec` in error-correction form."""
    lags = spec.lags
    back = 1 if form == "transitory" else lags
    changes = np.diff(spec.values, axis=0)
    levels = spec.values[lags - back : -back]
    terms = spec.terms.matrix(lags, spec.nobs)
    if restricted == "const":
        levels = np.column_stack([levels, terms[:, 0]])
        terms = np.delete(terms, 0, axis=1)
    elif restricted == "trend":
        levels = np.column_stack([levels, terms[:, 1] - back])
        terms = np.delete(terms, 1, axis=1)
    free = np.hstack([terms, spec.exog[lags:], lagged(changes, lags - 1)])
    return Design(changes[lags - 1 :], free, levels)


def concentrate(spec: VARSpec, restricted: Restricted) -> tuple[Array, Array]:
    """Return the changes and the levels, with the free regressors taken out of both."""
    design = build_design(spec, restricted, "transitory")
    changes = residuals_of(design.changes, design.free)
    levels = residuals_of(design.levels, design.free)
    return changes, levels


def canonical_correlations(changes: Array, levels: Array) -> Canonical:
    """Find the combinations of `levels` that are most correlated with `changes`."""
    levels_basis, upper = np.linalg.qr(levels)
    changes_basis = np.linalg.qr(changes)[0]
    overlap = levels_basis.T @ changes_basis
    rotation, correlations, _ = np.linalg.svd(overlap, full_matrices=False)
    return Canonical(correlations**2, scipy.linalg.solve_triangular(upper, rotation))


def log_unexplained(changes: Array, levels: Array) -> Array:
    """Return log(1 - eigenvalue) for each eigenvalue, largest first.

    Near 1 the subtraction would lose digits, so there the share comes from residuals.
    """
    eigenvalues = canonical_correlations(changes, levels).eigenvalues
    residuals = residuals_of(np.linalg.qr(changes)[0], levels)
    sines = np.linalg.svd(residuals, compute_uv=False)[::-1][: len(eigenvalues)]
    by_subtraction = np.log1p(-np.minimum(eigenvalues, 0.5))
    return np.where(eigenvalues < 0.5, by_subtraction, 2 * np.log(sines))
