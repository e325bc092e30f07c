"""The smooth-transition model, against a grid filter and its linear case."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import pyvarbridge as pvb
from tests.oracles import grid_filter
from tests.support import assert_close, assert_digits

NOISE = {"state_var": 0.09, "obs_var": 0.25}
ESTAR = pvb.STAR(psi1=1.5, psi2=0.2, gamma=0.5, threshold=0, **NOISE)
LSTAR = pvb.STAR(kind="logistic", psi1=0.9, psi2=-0.5, gamma=4, threshold=0.2, **NOISE)
MAPS = {
    ESTAR: lambda x: 0.2 * x + 1.3 * x * np.exp(-0.5 * x**2),
    LSTAR: lambda x: 0.9 * x - 1.4 * x * special.expit(4 * (x - 0.2)),
}


def rmse(estimate, truth):
    return np.sqrt(np.mean((np.ravel(estimate) - np.ravel(truth)) ** 2))


@pytest.mark.parametrize("model", MAPS, ids=["estar", "lstar"])
def test_the_filters_come_close_to_the_grid(model):
    truth, observed = model.simulate(4000, seed=1)
    assert np.std(truth[1:] - MAPS[model](truth[:-1])) == pytest.approx(0.3, rel=0.03)
    means, loglik = grid_filter(MAPS[model], 0.09, 0.25, 0.34, observed[:, 0])
    best = rmse(means, truth)
    for method in ("ukf", "particle"):
        assert rmse(model.filter(observed, method=method).filtered, truth) < 1.02 * best
    particle = model.filter(observed, method="particle")
    assert rmse(particle.filtered, means) < 0.01
    assert particle.loglik == pytest.approx(loglik, abs=3)


@pytest.mark.parametrize("model", MAPS, ids=["estar", "lstar"])
def test_the_extended_filter_uses_the_maps_slope(model):
    found = replace(model, prior_mean=0.7, prior_var=0.3).filter([np.nan], method="ekf")
    slope = (MAPS[model](0.7 + 1e-6) - MAPS[model](0.7 - 1e-6)) / 2e-6
    assert_digits(found.predicted, MAPS[model](0.7))
    assert_digits(found.predicted_cov, slope**2 * 0.3 + 0.09)


@pytest.mark.parametrize("method", ["ukf", "ekf"])
@pytest.mark.parametrize("kind", ["exponential", "logistic"])
def test_equal_regimes_are_the_kalman_filter(method, kind, engine):
    start = {"design": 2, "prior_mean": 1}
    model = replace(ESTAR, kind=kind, psi1=0.8, psi2=0.8, prior_var=5, **start)
    observed = model.simulate(200, seed=2)[1]
    observed[[0, 50, 51]] = np.nan
    linear = pvb.StateSpace(
        transition=0.8, state_cov=0.09, obs_cov=0.25, prior_cov=5, **start
    )
    found, expected = model.filter(observed, method=method), linear.filter(
        observed, engine=engine
    )
    for name in ("filtered", "filtered_cov", "predicted", "innovations", "loglik"):
        assert_close(getattr(found, name), getattr(expected, name))
    assert (
        rmse(model.filter(observed, method="particle").filtered, expected.filtered)
        < 0.005
    )
    # A quantile of 100,000 draws has a standard error under 0.01 here.
    ahead, exact = model.forecast(observed, 4), linear.forecast(observed, 4)
    np.testing.assert_allclose(ahead.to_frame(), exact.to_frame(), atol=0.04)


def test_the_particle_filter_follows_its_seed():
    observed = ESTAR.simulate(50, seed=1)[1]
    first, again, other = (
        ESTAR.filter(observed, method="particle", seed=s) for s in (1, 1, 2)
    )
    assert first.loglik == again.loglik != other.loglik
    assert_close(first.weight, 1 - np.exp(-0.5 * first.filtered**2))


def test_as_published_is_equations_13_31_and_32():
    model = replace(ESTAR, threshold=0.4, prior_mean=1, prior_var=2)
    rest = np.exp(-0.5 * 0.6**2)
    root = np.sqrt((0.4 + (0.5 * 0.16 + 2) * 1.3 * rest) / (0.5 * 1.3 * rest))
    for branch in (1, -1):
        found = model.filter([0.3], method="as_published", branch=branch)
        ahead, variance = 1.5 * (-0.4 + branch * root) / 2, 2.25 * 2 + 0.09
        assert_digits(
            found.filtered, ahead + variance / (variance + 0.25) * (0.3 - ahead)
        )
    truth, observed = ESTAR.simulate(4000, seed=1)
    assert rmse(ESTAR.filter(observed, method="as_published").filtered, truth) > rmse(
        observed, truth
    )
    with pytest.raises(pvb.DivergenceError, match="as published is unstable"):
        ESTAR.filter([1, 100, 1, 1], method="as_published")


@pytest.mark.slow
@pytest.mark.parametrize("model", MAPS, ids=["estar", "lstar"])
def test_estimates_recover_the_parameters(model):
    fit = pvb.STAR(kind=model.kind).fit(model.simulate(20_000, seed=1)[1], starts=2)
    assert fit.converged and fit.preferred == "star" and fit.loglik > fit.linear_loglik
    assert fit.params["state_var"] == pytest.approx(0.09, abs=0.015)
    assert fit.params["obs_var"] == pytest.approx(0.25, abs=0.015)
    states = np.linspace(-1.5, 1.5, 7) if model is ESTAR else np.linspace(-1, 0.4, 7)
    psi1, psi2 = fit.params[["psi1", "psi2"]]
    estimated = states * (psi1 + (psi2 - psi1) * fit.model.weight(states))
    np.testing.assert_allclose(estimated, MAPS[model](states), atol=0.06)
    if model is ESTAR:
        assert not fit.gamma_weak
        np.testing.assert_allclose(fit.params[:4], [1.5, 0.2, 0.5, 0], atol=0.15)


def test_on_linear_data_gamma_is_weak_and_aic_says_so():
    observed = replace(ESTAR, psi1=0.7, psi2=0.7).simulate(400, seed=3)[1]
    fit = pvb.STAR(threshold=0).fit(observed)
    assert fit.gamma_weak and fit.preferred == "linear"
    assert (
        fit.linear.psi1 == pytest.approx(0.7, abs=0.15)
        and "threshold" not in fit.params
    )
    assert_digits(fit.linear_aic, 6 - 2 * fit.linear.filter(observed).loglik)
    assert "weakly identified" in repr(fit)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: replace(ESTAR, gamma=0), "gamma must be a number above zero"),
        (lambda: replace(ESTAR, gamma=-1), "gamma must be a number above zero"),
        (lambda: replace(ESTAR, obs_var=-1), "obs_var must be"),
        (lambda: replace(ESTAR, psi1=np.nan), "psi1 must be a finite"),
        (lambda: replace(ESTAR, kind="linear"), "kind must be"),
        (lambda: pvb.STAR(psi1=1).filter([1]), "lacks 'psi2'"),
        (lambda: ESTAR.filter(np.ones((5, 2))), "one series"),
        (lambda: ESTAR.fit([1, 2, 3]), "at least 12 values"),
        (lambda: LSTAR.filter([1], method="as_published"), "kind='exponential'"),
        (
            lambda: replace(ESTAR, psi2=2).filter([1], method="as_published"),
            "psi1 > psi2",
        ),
        (
            lambda: replace(ESTAR, threshold=-1).filter([1], method="as_published"),
            "needs threshold >= 0",
        ),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(pvb.DataError, match=message):
        make()
