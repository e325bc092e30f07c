"""Johansen's rank tests, and the error-correction model of a given rank."""

from dataclasses import dataclass

import numpy as np

from pyvarbridge.core.matrices import Array, side_by_side
from pyvarbridge.core.options import Restricted
from pyvarbridge.core.records import RegressionTable, Relations, Statistic, VARSpec
from pyvarbridge.native.cointegration.reduced_rank import (
    Form,
    Vectors,
    build_design,
    canonical_correlations,
    concentrate,
    log_unexplained,
)
from pyvarbridge.native.distributions import chi_squared
from pyvarbridge.native.regression import regress, regression_table


@dataclass(frozen=True, eq=False)
class RankTests(Vectors):
    """The vectors, and the two statistics for each rank that a null allows, from 0."""

    trace: Array
    eigen: Array


@dataclass(frozen=True, eq=False)
class ErrorCorrection(RegressionTable):
    """A fitted VECM, whose terms are the relations and then the free regressors.

    Those are a constant, the exogenous series, the seasons and the past changes.
    """

    beta: Array
    residuals: Array


def johansen(spec: VARSpec, restricted: Restricted) -> RankTests:
    """Return the trace and eigenvalue statistics, with vectors that begin with 1."""
    changes, levels = concentrate(spec, restricted)
    found = canonical_correlations(changes, levels)
    beta = found.vectors / found.vectors[0]
    eigen = -spec.nobs * log_unexplained(changes, levels)
    return RankTests(
        eigenvalues=found.eigenvalues,
        beta=beta,
        alpha=regress(changes, levels @ beta).params.T,
        trace=np.cumsum(eigen[::-1])[::-1],
        eigen=eigen,
    )


def trend_test(spec: VARSpec, rank: int) -> Statistic:
    """Test a constant inside the relations against a free one, by likelihood ratio."""
    restricted = johansen(spec, "const").trace[rank]
    free = johansen(spec, "none").trace[rank]
    return chi_squared(restricted - free, spec.size - rank)


def vecm(spec: VARSpec, relations: Relations, form: Form) -> ErrorCorrection:
    """Fit by least squares given beta, whose first rows are made an identity matrix."""
    rank = relations.rank
    top, rest = np.vsplit(_strongest_vectors(spec, relations), [rank])
    beta = np.vstack([np.eye(rank), np.linalg.solve(top.T, rest.T).T])
    design = build_design(spec, relations.restricted, form)
    free = _in_urcas_order(design.free, spec, relations.restricted)
    regressors = np.hstack([design.levels @ beta, free])
    table, residuals = regression_table(design.changes, regressors, False)
    return ErrorCorrection(**vars(table), beta=beta, residuals=residuals)


def unrestricted_vecm(
    spec: VARSpec, restricted: Restricted, form: Form
) -> RegressionTable:
    """Regress the changes on their free regressors, and then on every level."""
    design = build_design(spec, restricted, form)
    free = _in_urcas_order(design.free, spec, restricted)
    table, _ = regression_table(design.changes, np.hstack([free, design.levels]), False)
    return table


def levels_form(spec: VARSpec, relations: Relations) -> tuple[Array, Array]:
    """Return the VECM as a VAR in levels: a table like Bcoef, and the residuals."""
    size = spec.size
    beta = _strongest_vectors(spec, relations)
    design = build_design(spec, relations.restricted, "transitory")
    fit = regress(design.changes, np.hstack([design.levels @ beta, design.free]))
    first_past_change = len(fit.params) - size * (spec.lags - 1)
    alpha, terms, short_run = np.hsplit(
        fit.params.T, [relations.rank, first_past_change]
    )

    # With G[0] = -(I + Pi) and G[p] = 0, lag j of the levels has G[j] - G[j - 1].
    pi = alpha @ beta.T
    gammas = np.swapaxes(short_run.reshape(size, spec.lags - 1, size), 0, 1)
    first = -np.eye(size) - pi[:, :size]
    coefs = np.diff([first, *gammas, np.zeros((size, size))], axis=0)

    restricted_term = pi[:, -1]
    if relations.restricted == "const":
        terms = np.insert(terms, 0, restricted_term, axis=1)
    elif relations.restricted == "trend":
        terms = np.insert(terms, 1, restricted_term, axis=1)
        terms[:, 0] -= restricted_term  # Inside the relations it is one row behind.
    return np.hstack([side_by_side(coefs), terms]), fit.residuals


def _strongest_vectors(spec: VARSpec, relations: Relations) -> Array:
    changes, levels = concentrate(spec, relations.restricted)
    return canonical_correlations(changes, levels).vectors[:, : relations.rank]


def _in_urcas_order(free: Array, spec: VARSpec, restricted: Restricted) -> Array:
    """Return the free regressors with the exogenous series before the seasons."""
    constants = 0 if restricted == "const" else 1
    dummies = (spec.terms.season or 1) - 1
    ends = np.cumsum([constants, dummies, spec.exog.shape[1]])
    constant, seasons, exog, past_changes = np.hsplit(free, ends)
    return np.hstack([constant, exog, seasons, past_changes])
