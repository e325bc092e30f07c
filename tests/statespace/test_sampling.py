"""Draws beside exact moments. Each bound is some Monte Carlo standard errors."""

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge import StateSpace as S
from pyvarbridge.native.sampling import effective_size
from tests.support import assert_digits, nile_flow, us_macro

Y = 100 * np.log(us_macro("realinv")["realinv"][:24].to_numpy() / 300)
Y[[1, 9]] = np.nan
MODEL = S.integrated_random_walk(obs_var=9, slope_var=2, prior_var=100) + S.seasonal(
    4, var=1, prior_var=100
)


def assert_moments(draws, means, variances):
    errors = np.sqrt(variances / len(draws))
    assert (np.abs(draws.mean(axis=0) - means) < 4.5 * errors).all()
    assert (
        np.abs(draws.var(axis=0) / variances - 1) < 4.5 * np.sqrt(2 / len(draws))
    ).all()


@pytest.mark.parametrize(
    "model, engine",
    [
        (MODEL, "native"),
        (MODEL.diffuse(), "native"),
        pytest.param(MODEL, "r", marks=pytest.mark.r),
    ],
)
def test_states_have_the_smoothers_moments(model, engine):
    count = 600 if engine == "r" else 20_000
    draws, smooth = model.sample_states(Y, count, seed=1, engine=engine), model.smooth(
        Y
    )
    assert draws.shape == (count, 24, 5)
    assert_moments(draws, smooth.smoothed, np.einsum("tii->ti", smooth.smoothed_cov))
    total = draws[..., 0] + draws[..., 2]
    weights = model.design[0]
    assert_moments(
        total, smooth.smoothed @ weights, weights @ smooth.smoothed_cov @ weights
    )
    # The level has no shock of its own, but for the floor that dlm needs.
    floor = 1e-3 if engine == "r" else 1e-9
    assert np.abs(np.diff(draws[..., 0]) - draws[:, :-1, 1]).max() < floor
    again = model.sample_states(Y, 30, seed=1, engine=engine)
    assert np.array_equal(again, draws[:30])


def test_futures_have_the_forecasts_moments(engine):
    draws = MODEL.sample_forecasts(Y, 6, 20_000, seed=2, engine=engine)
    forecast = MODEL.forecast(Y, 6)
    deviations = (forecast.upper - forecast.mean).to_numpy() / 1.959963984540054
    assert_moments(draws, forecast.mean.to_numpy(), deviations**2)
    assert np.corrcoef(draws[:, 4, 0], draws[:, 5, 0])[0, 1] > 0.7


@pytest.mark.slow
@pytest.mark.parametrize(
    "prior_var, engine",
    [
        (None, "native"),
        ("diffuse", "native"),
        pytest.param(None, "r", marks=pytest.mark.r),
    ],
)
def test_gibbs_finds_the_posterior_that_a_grid_gives(prior_var, engine):
    y, priors = nile_flow()[:40], {"level_var": (3, 4000), "obs_var": (2, 20000)}
    grid = np.exp(
        np.stack(np.meshgrid(np.linspace(5, 11, 31), np.linspace(8, 11.5, 31)), -1)
    ).reshape(-1, 2)
    smooths = [
        S.local_level(level_var=w, obs_var=v, prior_var=prior_var or 1e7).smooth(y)
        for w, v in grid
    ]
    shapes, rates = np.transpose(list(priors.values()))
    logs = [one.loglik for one in smooths] - (shapes * np.log(grid) + rates / grid).sum(
        axis=1
    )
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    model = S.local_level(prior_var=prior_var)
    found = model.gibbs(y, 3000, burn=100, priors=priors, seed=3, engine=engine)
    table = found.to_frame()
    assert (np.abs(table["mean"] - weights @ grid) < 4 * table["mc_error"]).all()
    assert (table["mc_error"] < 0.08 * table["mean"]).all()
    # An autoregression with the chain's first autocorrelation would be worth this much.
    # Later lags only add to the dependence.
    first = found.variances.apply(lambda chain: chain.autocorr())
    assert (found.ess < 1.2 * 3000 * (1 - first) / (1 + first)).all()
    level = weights @ [one.smoothed[:, 0] for one in smooths]
    assert np.abs(found.states.mean(axis=0)[:, 0] - level).max() < 12
    assert len(found.plot().axes) == 2 and "Gibbs sampler" in repr(found)


def test_gibbs_keeps_ties_takes_gaps_and_repeats():
    model = S.local_level() + S.trigonometric(4)
    first, second = (model.gibbs(Y, 20, burn=5, seed=1) for _ in range(2))
    assert list(first.variances) == ["level_var", "trigonometric_var", "obs_var"]
    assert first.variances.equals(second.variances) and "mixes slowly" in repr(first)
    assert not first.variances.equals(model.gibbs(Y, 20, burn=5, seed=2).variances)
    waves = np.diag(first.model.state_cov)[1:]
    assert_digits(waves, np.full(3, first.variances["trigonometric_var"].mean()))
    with pytest.raises(pvb.DataError, match="Give 'arma' its coefficients"):
        (S.local_level() + S.arma(ar=[None])).gibbs(Y)


def test_the_effective_size_of_an_autoregression():
    chain = pvb.VARProcess(0.8, 1).simulate(100_000, seed=1)[0][:, 0]
    assert effective_size(chain) == pytest.approx(100_000 * 0.2 / 1.8, rel=0.1)
