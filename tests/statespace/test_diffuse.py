"""The exact diffuse start, and the warning that leads to it."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.statespace.structural import UnobservedComponents

import pyvarbridge as pvb
from pyvarbridge import StateSpace as S
from pyvarbridge.io.documents import to_json
from tests.oracles import dense_diffuse
from tests.support import (
    assert_close,
    assert_digits,
    nile_flow,
    noise_table,
    random_covariance,
    strict_json,
    us_macro,
)


def far_from_zero():
    generator = np.random.default_rng(0)
    x = 1000 + generator.normal(size=80).cumsum() / 2
    return x, 100 - 42 * (x - 1000) + 20 * generator.normal(size=80)


def test_it_is_statsmodels_with_gaps():
    y = 100 * np.log(us_macro("realinv")["realinv"][:80].to_numpy())
    y[[0, 3, 4, 7, 30, 79]] = np.nan
    model = S.local_linear_trend(obs_var=2, level_var=3, slope_var=0.1) + S.seasonal(
        4, var=0.2
    )
    ours = (model + S.arma(ar=[0.6], var=4)).diffuse().smooth(y)
    peer = UnobservedComponents(
        y, "lltrend", seasonal=4, autoregressive=1, use_exact_diffuse=True
    )
    theirs = peer.smooth([2, 3, 0.1, 0.2, 4, 0.6])
    assert_digits(ours.loglik, theirs.llf, 1e-10)
    assert_close(ours.filtered, theirs.filtered_state.T)
    assert_close(ours.smoothed, theirs.smoothed_state.T)
    assert_close(ours.smoothed_cov, theirs.smoothed_state_cov.T)
    rows = theirs.nobs_diffuse
    assert_close(ours.filtered_cov[rows:], theirs.filtered_state_cov.T[rows:])
    assert (
        np.isinf(ours.predicted_cov[rows - 1]).any()
        and np.isfinite(ours.filtered_cov[rows - 1 :]).all()
    )
    assert np.isinf(ours.innovation_var[~np.isnan(y)]).sum() == 5


def random_model(seed, noise):
    generator = np.random.default_rng(seed)
    G = np.triu(generator.normal(size=(4, 4)) / 2, 1) + np.diag([1, 0.9, 1, 0.5])
    F, y = generator.normal(size=(15, 2, 4)), generator.normal(size=(15, 2))
    F[:6, :, 0] = y[1, 0] = 0
    y[generator.random(y.shape) < 0.25] = np.nan
    W, V = random_covariance(generator, 4), noise * random_covariance(generator, 2)
    return G, W, F, V, y


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("noise", [1, 0])
def test_it_is_the_dense_gaussian(seed, noise):
    G, W, F, V, y = random_model(seed, noise)
    ours = S(
        transition=G, state_cov=W, design=F, obs_cov=V, prior_cov=[np.inf] * 3 + [2]
    ).smooth(y)
    C0, flat = np.diag([0, 0, 0, 2.0]), [0, 1, 2]
    means, covs, loglik = dense_diffuse(G, W, F, V, C0, flat, y)
    assert_close(ours.smoothed, means)
    assert_close(ours.smoothed_cov, covs)
    assert_digits(ours.loglik, loglik)
    means, covs, _ = dense_diffuse(G, W, F[:11], V, C0, flat, y[:11])
    assert_close(ours.filtered[10], means[-1])
    assert_close(ours.filtered_cov[10], covs[-1])


@pytest.mark.parametrize("of_x, of_y", [(1, 1), (1e9, 1e-6), (1e-9, 1e12)])
def test_fixed_coefficients_end_at_least_squares_in_any_units(of_x, of_y):
    x, y = far_from_zero()
    x[1] = x[0]
    model = S.dynamic_regression(x * of_x, coef_var=0, prior_var="diffuse")
    fit = model.fit(y * of_y)
    (slope, constant), [squares], *_ = np.polyfit(x, y, 1, full=True)
    smooth = fit.model.smooth(y * of_y)
    assert_digits(smooth.smoothed, np.tile([constant * of_y, slope * of_y / of_x], 80))
    assert_digits(fit.variances, squares / 78 * of_y**2, 1e-4)
    assert np.isinf(smooth.innovation_var[:4, 0]).tolist() == [True, False, True, False]


def test_the_warning_goes_by_the_priors_effect():
    x, y = far_from_zero()
    model = S.dynamic_regression(x, obs_var=400, coef_var=0)
    with pytest.warns(pvb.DataWarning, match="'regression'.*prior_var='diffuse'"):
        assert model.filter(y).filtered[-1, 1] > np.polyfit(x, y, 1)[0] + 2
    assert_digits(model.diffuse().filter(y).filtered[-1, 1], np.polyfit(x, y, 1)[0])
    # Large data that are measured finely leave the prior nothing to move.
    y = 1e5 + noise_table(50, "y")["y"].cumsum()
    level = S.local_level(obs_var=1, level_var=1)
    assert_close(
        level.smooth(y).smoothed - 1e5, level.diffuse().smooth(y).smoothed - 1e5, 1e-2
    )
    # So does a regressor that is centred. A warning would be an error here.
    x, y = far_from_zero()
    centred = S.dynamic_regression(x - 1000, obs_var=400, coef_var=0).filter(y)
    assert_digits(centred.filtered[-1, 1], np.polyfit(x, y, 1)[0], 1e-5)


def test_what_it_refuses(tmp_path):
    model = S.local_linear_trend(
        obs_var=1, level_var=1, slope_var=1, prior_var="diffuse"
    )
    with pytest.raises(pvb.DataError, match="do not determine 'trend'"):
        model.filter([1.0, np.nan])
    assert model.filter([1.0, 3.0]).filtered[-1].tolist() == pytest.approx([3, 2])
    assert_close(model.forecast([1.0, 3.0], 2).mean, [5, 7])
    with pytest.raises(pvb.DataError, match="dlm has no diffuse start"):
        model.filter([1.0, 2, 3], engine="r")
    with pytest.raises(pvb.DataError, match="dlm has no diffuse start"):
        pvb.write_rds(model, tmp_path / "m.rds")
    with pytest.raises(pvb.DataError, match="'diffuse'"):
        S.local_level(prior_var="flat")


def test_smoothed_tables_plots_and_diagnostics():
    y = nile_flow()
    ours = S.local_level(obs_var=15099, level_var=1469.1, prior_var="diffuse").smooth(y)
    theirs = UnobservedComponents(
        y.to_numpy(), "llevel", use_exact_diffuse=True
    ).smooth([15099, 1469.1])
    table = ours.to_frame()
    assert table.index.equals(y.index)
    assert_close(table["level"], theirs.filtered_state)
    assert_close(table["level_smoothed"], theirs.smoothed_state)
    upper = theirs.smoothed_state[0] + 1.959963984540054 * np.sqrt(
        theirs.smoothed_state_cov[0, 0]
    )
    assert_close(
        [table["level_smoothed_upper"], ours.component_bands()[1]["level"]], [upper] * 2
    )
    assert_close(ours.irregular, theirs.smoothed_measurement_disturbance)
    assert_close(ours.plot().axes[0].lines[1].get_ydata(), theirs.smoothed_state)
    tests = ours.diagnostics(lags=9).set_index("test")[["statistic", "pvalue"]]
    box = theirs.test_serial_correlation("ljungbox", 9)[0, 0, 8]
    assert_digits(tests.loc["Ljung-Box"], [box, stats.chi2(9).sf(box)])
    assert_digits(tests.loc["Jarque-Bera"], theirs.test_normality("jarquebera")[0, :2])
    assert_digits(
        tests.loc["Variance ratio"], theirs.test_heteroskedasticity("breakvar")[0]
    )
    assert len(ours.plot_diagnostics().axes) == 3
    written = strict_json(to_json(ours))["components"]
    assert_close(written["data"], theirs.smoothed_state)


def test_a_start_that_takes_every_row_of_a_changing_model():
    """Only the last value tells of the state, so the rest follows by hand."""
    moves, y = np.full((2, 1, 1), 0.9), [np.nan, 1.8]
    model = S(transition=moves, state_cov=1, design=1, obs_cov=1, prior_cov="diffuse")
    found = model.smooth(y)
    assert_close(found.smoothed, [2, 1.8])
    assert_close(found.smoothed_cov, [2 / 0.81, 1])
    assert_digits(found.loglik, -np.log(0.9 * np.sqrt(2 * np.pi)))
