"""For each quantity, the usual call to statsmodels, and one with R's convention."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import linalg, special

from pyvarbridge.core.inputs import NoiseOption
from pyvarbridge.core.matrices import Array, companion
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.unitroot.dickey_fuller import adf
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.workflow.crosscheck.parts import Side
from pyvarbridge.workflow.job import attempt

if TYPE_CHECKING:
    from statsmodels.tsa.vector_ar.var_model import VAR, VARResults

_CRITERIA = {"AIC": "aic", "HQ": "hqic", "SC": "bic", "FPE": "fpe"}


@dataclass(frozen=True)
class Calls:
    """One quantity, named by its `kind` and `detail`, and two ways to ask for it."""

    kind: str
    detail: str
    ours: npt.ArrayLike
    default: Callable[[], npt.ArrayLike]
    aligned: Callable[[], npt.ArrayLike]


def calls_for(side: Side) -> Iterator[Calls]:
    """Fit the side's VAR in statsmodels, and yield the calls for each quantity."""
    from statsmodels.tsa.vector_ar.var_model import VAR

    fit = side["fit"]
    spec = fit._spec
    has_constant = spec.terms.has_constant
    trend = "c" if has_constant else "n"
    # statsmodels has no lone trend and no dummies, so those go in as exog.
    other_terms = spec.terms.matrix(0, len(spec.values))[:, int(has_constant) :]
    exog = np.hstack([other_terms, spec.exog])
    model = VAR(spec.values.copy(), exog if exog.size else None)
    theirs = model.fit(fit.lags, trend=trend)

    if isinstance(side["order_selection"], OrderSelection):
        yield from _lag_orders(side["order_selection"], model, trend)
    yield from _unit_roots(fit)
    yield _coefficient_pvalues(fit, theirs)
    moduli = np.sort(np.abs(theirs.roots))
    yield Calls("root modulus", "", fit.root_moduli, lambda: moduli, lambda: 1 / moduli)
    yield from _granger_tests(list(side["granger"].values()), fit, theirs)
    whiteness = side["diagnostics"]["portmanteau"]
    if isinstance(whiteness, HypothesisTest):
        yield Calls(
            "portmanteau p-value",
            "",
            whiteness.pvalue,
            default=lambda: theirs.test_whiteness().pvalue,
            aligned=partial(_portmanteau, theirs, whiteness, has_constant),
        )
    noise = side.options["noise"]
    yield Calls(
        "filter log-likelihood",
        "",
        fit._on_complete_rows().filter(noise=noise).loglik,
        default=partial(_filter_likelihood, fit, noise, aligned=False),
        aligned=partial(_filter_likelihood, fit, noise, aligned=True),
    )


def _lag_orders(ours: OrderSelection, model: "VAR", trend: str) -> Iterator[Calls]:
    most = len(ours.criteria)

    def by_default(criterion: str) -> int:
        return int(model.select_order(None, trend=trend).selected_orders[criterion])

    def from_lag_one(criterion: str) -> int:
        values = model.select_order(most, trend=trend).ics[criterion]
        return int(np.argmin(values[-most:])) + 1

    for criterion, lag in ours.selected.items():
        yield Calls(
            "lag order",
            f" by {criterion}",
            lag,
            default=partial(by_default, _CRITERIA[criterion]),
            aligned=partial(from_lag_one, _CRITERIA[criterion]),
        )


def _unit_roots(fit: VARFit) -> Iterator[Calls]:
    from statsmodels.tsa.stattools import adfuller

    def statistic(series: pd.Series, **settings: int | None) -> float:
        found = adfuller(series, **settings)  # A tuple, until statsmodels 0.16.
        return float(found.statistic if hasattr(found, "statistic") else found[0])

    for name, series in fit.transformed.items():
        test = attempt("ADF", partial(adf, series, engine=fit.engine))
        if not isinstance(test, Skipped):
            yield Calls(
                "ADF statistic",
                f", {name}",
                test.statistic,
                default=partial(statistic, series),
                aligned=partial(statistic, series, maxlag=1, autolag=None),
            )


def _coefficient_pvalues(fit: VARFit, theirs: "VARResults") -> Calls:
    def in_our_order(values: Array) -> Array:
        """statsmodels has a column for each equation, and the lags come last."""
        return np.roll(values, len(fit.names) * fit.lags, axis=0).T

    def from_students_t() -> Array:
        return 2 * special.stdtr(theirs.df_resid, -np.abs(theirs.tvalues))

    return Calls(
        "coefficient p-value",
        "",
        fit.pvalues,
        default=lambda: in_our_order(theirs.pvalues),
        aligned=lambda: in_our_order(from_students_t()),
    )


def _granger_tests(
    ours: list[HypothesisTest], fit: VARFit, theirs: "VARResults"
) -> Iterator[Calls]:
    def pvalue(effects: list[int], causes: list[int]) -> float:
        return float(theirs.test_causality(effects, causes).pvalue)

    for column, (name, test) in enumerate(zip(fit.names, ours)):
        others = [other for other in range(len(fit.names)) if other != column]
        yield Calls(
            "Granger p-value",
            f", {name}",
            test.pvalue,
            default=partial(pvalue, [column], others),
            aligned=partial(pvalue, others, [column]),
        )


def _portmanteau(
    theirs: "VARResults", ours: HypothesisTest, has_constant: bool
) -> float:
    """Return the p-value at our lags, from residuals that are not centred again."""
    from statsmodels.tsa.stattools import ccovf

    if has_constant:
        return float(theirs.test_whiteness(ours.lags).pvalue)
    residuals = theirs.resid.T
    by_pair = [[ccovf(a, b, False, False) for b in residuals] for a in residuals]
    covariances = np.array(by_pair).T
    inverse = np.linalg.inv(covariances[0])
    terms = [
        np.trace(lagged.T @ inverse @ lagged @ inverse)
        for lagged in covariances[1 : (ours.lags or 0) + 1]
    ]
    return float(special.chdtrc(ours.df, theirs.nobs * sum(terms)))


def _filter_likelihood(fit: VARFit, noise: NoiseOption, aligned: bool) -> float:
    """Run the updated VAR in statsmodels' Kalman filter."""
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    spec = fit._spec
    size = spec.size
    states = size * spec.lags
    sigma, noise_cov = fit._covariances(noise)
    transition = companion(fit.coefs)
    regressors = spec.regressors()
    intercepts = np.zeros((spec.nobs + 1, states))
    intercepts[:-1, :size] = (
        regressors[:, states:] @ fit.params.to_numpy()[:, states:].T
    )

    model = KalmanFilter(size, states, size)
    model.bind(np.array(spec.targets, order="C"))
    model["design"] = np.eye(size, states)
    model["obs_cov"] = noise_cov
    model["transition"] = transition
    model["selection"] = np.eye(states, size)
    model["state_cov"] = sigma.copy()
    model["state_intercept"] = intercepts[1:].T

    prior_mean = regressors[0, :states]
    prior_cov = linalg.block_diag(*(noise_cov for _ in range(spec.lags)))
    if aligned:
        prior_mean = transition @ prior_mean + intercepts[0]
        prior_cov = transition @ prior_cov @ transition.T
        prior_cov[:size, :size] += sigma
        # Its shortcut to a steady state depends on the data's units.
        model.tolerance = 0
    model.initialize_known(prior_mean, prior_cov)
    return float(model.loglike())
