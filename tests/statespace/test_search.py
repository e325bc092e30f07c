"""The search for a maximum, against other optimisers on other likelihoods."""

import numpy as np
import pytest
import scipy
from statsmodels.tsa.api import SARIMAX, UnobservedComponents

import pyvarbridge as pvb
from pyvarbridge import StateSpace as S
from pyvarbridge.models.statespace import estimation
from pyvarbridge.native.scoring import Scoring
from tests.support import assert_close, assert_digits, nile_flow, r_series, us_macro

TIME = np.arange(60.0)


def in_percent(name):
    return 100 * np.log(us_macro(name)[name].to_numpy())


def polished(peer, start):
    """statsmodels' likelihood, climbed on the deviations until nothing moves."""
    found = scipy.optimize.minimize(
        lambda x: -peer.loglike(x**2),
        np.sqrt(start),
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10, "maxfev": 3000},
    )
    return found.x**2, -found.fun


@pytest.mark.parametrize("name", ["realgdp", "cpi", "m1"])
def test_a_diffuse_trend_ends_on_statsmodels_maximum(name):
    y = in_percent(name)
    y[[1, 50]] = np.nan
    peer = UnobservedComponents(y, "lltrend", use_exact_diffuse=True)
    variances, loglik = polished(peer, [0.1, 0.1, 0.1])
    fit = S.local_linear_trend().diffuse().fit(y)
    assert_close(np.roll(fit.variances, 1), variances, 1e-4)
    assert_digits(fit.loglik, loglik, 1e-8)


@pytest.mark.r
def test_waves_share_their_variance():
    y = 100 * np.log(r_series("UKgas", "1960Q1", "Q").to_numpy())
    waves = [{"period": 4, "harmonics": 1}]
    peer = UnobservedComponents(
        y, "llevel", freq_seasonal=waves, use_exact_diffuse=True
    )
    variances, loglik = polished(peer, [1, 1, 1])
    fit = (S.local_level() + S.trigonometric(4, harmonics=1)).diffuse().fit(y)
    assert fit.variances.iloc[1] > 0
    assert_close(np.roll(fit.variances, 1), variances, 1e-4)
    assert_digits(fit.loglik, loglik, 1e-8)


def test_a_wide_prior_that_differs_from_a_flat_one_is_not_trusted(monkeypatch):
    """Durbin and Koopman (2012, 2.10) give the Nile's variances."""
    narrow = S.local_level(prior_var=1e3)
    monkeypatch.setattr(estimation, "_with_wide_prior", lambda *given: narrow)
    fit = S.local_level().diffuse().fit(nile_flow())
    assert_digits(fit.variances, [1469.1, 15099], 1e-4)


def test_another_optimiser_takes_over_where_scoring_stalls(monkeypatch):
    monkeypatch.setattr(Scoring, "_score", lambda self, here: self._optimum(here, ""))
    fit = S.local_level().diffuse().fit(nile_flow())
    assert fit.converged
    assert_digits(fit.variances, [1469.1, 15099], 1e-4)


@pytest.mark.parametrize(
    "model, y",
    [
        (S.local_linear_trend(), 3 + TIME / 2),
        (S.local_linear_trend().diffuse(), 3 + TIME / 2),
        (S.dynamic_regression(np.sin(TIME)), np.sin(TIME)),
        (S.local_level() + S.seasonal(4), np.tile([1.0, 3, 2, 7], 15)),
    ],
)
def test_an_exact_fit_has_no_maximum(model, y):
    with pytest.warns(pvb.ConvergenceWarning, match="fits the data exactly"):
        fit = model.fit(y)
    assert not fit.converged and not fit.variances.any()


def test_tiny_noise_is_found_or_said_to_be_out_of_reach():
    model, errors = S.local_linear_trend().diffuse(), np.sin(TIME**2)
    fit = model.fit(TIME + 1e-4 * errors)
    assert fit.converged
    # A diffuse trend ignores a straight line, so only the units differ.
    assert_close(fit.variances, 1e-8 * model.fit(errors).variances, 1e-3)
    with pytest.warns(pvb.ConvergenceWarning, match="obs_var ran to the edge"):
        model.fit(TIME + 1e-7 * errors)


def test_the_default_priors_pull_on_an_ar_is_named():
    growth = np.diff(in_percent("realgdp"))
    growth -= growth.mean()
    with pytest.warns(pvb.DataWarning, match="pulls the last AR coefficient"):
        pulled = S.arma(ar=[None, None]).fit(growth).coefficients
    free = S.arma(ar=[None, None], prior_var="stationary").fit(growth).coefficients
    peer = SARIMAX(growth, order=(2, 0, 0))
    expected = peer.fit(disp=0, method="nm", xtol=1e-8, maxiter=2000).params[:2]
    assert_close(free, expected, 1e-4)
    assert abs(pulled["ar2"]) < expected[1] - 0.02


def test_bounds_may_fix_every_parameter():
    def build(x):
        return S.local_level(obs_var=x[0], level_var=x[1], prior_var="diffuse")

    fixed = [1e4, 1e3]
    found = S.maximize(build, nile_flow(), fixed, lower=fixed, upper=fixed, starts=1)
    peer = UnobservedComponents(
        nile_flow().to_numpy(), "llevel", use_exact_diffuse=True
    )
    assert_digits(found.loglik, peer.loglike(fixed))
    assert list(found.params) == fixed
    assert np.isinf(found.std_errors).all()
