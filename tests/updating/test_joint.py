"""Joint estimation of the state and the coefficients."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.oracles import textbook_ekf
from tests.support import assert_close, assert_digits, noise_table, random_covariance

MODEL_3_48 = [[[0.5, 0.1], [0.4, 0.5]], [[0, 0], [0.25, 0]]]


@pytest.mark.parametrize(
    "coefs, sigma, noise, most",
    [
        ([-0.2], 0.01, 0.001, 0.025),
        ([-0.2, 0.2], 0.01, 0.001, 0.025),
        (MODEL_3_48, [0.09, 0.04], [0.09, 0.04], 0.045),
    ],
    ids=["4.4", "4.6", "3.48"],
)
def test_the_thesis_models_are_recovered_with_honest_bands(coefs, sigma, noise, most):
    process = pvb.VARProcess(coefs, sigma)
    errors, covered = [], []
    for seed in range(40):
        _, observed = process.simulate(5000, noise=noise, seed=seed)
        found = pvb.joint_estimate(
            observed, lags=process.lags, sigma=sigma, noise=noise
        )
        lower, upper = found.bands()
        errors.append(found.coefs - process.coefs)
        covered.append((lower[-1] <= process.coefs) & (process.coefs <= upper[-1]))
    assert np.sqrt(np.mean(np.square(errors))) <= most
    assert 0.90 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("k, lags", [(1, 1), (1, 3), (2, 2), (3, 1)])
@pytest.mark.parametrize("noise, drift", [(0.3, 0), (0.3, 1e-3), (0, 1e-3)])
def test_it_is_the_textbook_extended_kalman_filter(k, lags, noise, drift):
    rng = np.random.default_rng([k, lags])
    observed, exog = rng.normal(size=(40, k)), rng.normal(size=40)
    observed[lags:][rng.random((40 - lags, k)) < 0.2] = np.nan
    sigma, noise = random_covariance(rng, k), noise * random_covariance(rng, k)
    rows = np.arange(40)
    known = np.column_stack([np.ones(40), rows + 1, 0.5 - rows % 2, exog])
    path, std = textbook_ekf(observed, known, lags, sigma, noise, 0.25, drift)
    terms = {"deterministic": "both", "season": 2, "exog": exog}
    found = pvb.joint_estimate(
        observed, lags=lags, sigma=sigma, noise=noise, drift=drift, **terms
    )
    assert_close(found.param_path[lags:], path)
    assert_digits(found.param_std_path[lags:], std)
    assert found.coef_path.shape == (40, lags, k, k)
    assert not found.coef_path[:lags].any() and (found.coef_std_path[0] == 0.5).all()


@pytest.mark.r
@pytest.mark.parametrize("drift", [0, 1e-4])
@pytest.mark.parametrize("prior", ["normal", "minnesota", "fit"])
def test_with_zero_noise_it_is_dlm(canada, prior, drift):
    data = canada.diff().iloc[1:]
    options = {"lags": 2, "deterministic": "const", "prior": prior, "drift": drift}
    if prior == "fit":
        options["prior"], data = pvb.fit_var(data.iloc[:30], lags=2), data.iloc[30:]
    ours, in_r = (
        pvb.joint_estimate(data, engine=e, **options) for e in ("native", "r")
    )
    assert in_r.engine == "r"
    assert_close(ours.param_path, in_r.param_path)
    assert_digits(ours.param_std_path, in_r.param_std_path)
    assert_digits(ours.loglik, in_r.loglik)


def test_from_a_fit_it_ends_on_the_full_fit(seeded, engine):
    model = {"lags": 2, "deterministic": "both", "season": 4, "exog": ["x", "z"]}
    early, full = (pvb.fit_var(seeded.iloc[:n], **model) for n in (41, 120))
    found = pvb.joint_estimate(
        seeded.iloc[41:, ::-1],
        prior=early,
        sigma=full.sigma,
        exog=["x", "z"],
        engine=engine,
    )
    assert_digits(found.params, full.params)
    assert_digits(found.std_errors, full.std_errors)
    assert list(found.params.columns) == list(full.params.columns)


def test_minnesota_is_the_stated_prior_and_takes_fewer_rows_than_coefficients():
    data = noise_table(6, "abc") * [1, 10, 100]
    prior = pvb.Minnesota(tightness=0.3, cross=0.4, decay=2, own=1)
    found = pvb.joint_estimate(data, lags=2, prior=prior, sigma=[1, 100, 10_000])
    assert_close(found.coef_path[0], [np.eye(3), np.zeros((3, 3))])
    assert_digits(found.coef_std_path[0, 0, 1], [0.3 * 0.4 * 10, 0.3, 0.3 * 0.4 / 10])
    assert_digits(found.coef_std_path[0, 1], found.coef_std_path[0, 0] / 4)
    assert (found.coef_std < found.coef_std_path[0]).all()


def test_drift_follows_a_coefficient_that_changes():
    coefs = np.where(np.arange(2000) < 1000, 0.7, -0.3).reshape(-1, 1, 1, 1)
    _, observed = pvb.VARProcess(coefs, 1).simulate(2000, seed=1)
    moving, fixed = (pvb.joint_estimate(observed, sigma=1, drift=d) for d in (1e-4, 0))
    assert np.abs(moving.coef_path.ravel()[[999, -1]] - [0.7, -0.3]).max() < 0.15
    assert fixed.coefs.item() > 0.2


def test_missing_first_rows_and_the_plots():
    data = noise_table(80, ["_a $x$", "b"])
    data.iloc[0, 0] = data.iloc[1] = np.nan
    found = pvb.joint_estimate(data, lags=2, noise=0.1)
    assert np.isfinite(found.param_path).all() and np.isfinite(found.filtered).all()
    figure = found.plot(terms=["_a $x$.l1", "b.l2"])
    figure.canvas.draw()
    assert len(figure.axes) == 4
    assert figure.axes[0].get_legend().get_texts()[0].get_text() == "_a $x$.l1"


@pytest.mark.parametrize(
    "options, message",
    [
        ({"prior_var": 0}, "prior_var must be above zero"),
        ({"prior": "flat"}, "prior must be"),
        ({"prior": "minnesota", "prior_var": 1}, "belong to prior='normal'"),
        ({"drift": -1}, "drift is a variance"),
        ({"drift": [1, 2]}, "drift must be a number, or 4 by 4"),
        ({"sigma": 0}, "sigma must be positive definite"),
        ({"lags": 84}, "at least 85 rows"),
        pytest.param(
            {"noise": 1, "engine": "r"}, "only with zero", marks=pytest.mark.r
        ),
    ],
)
def test_bad_arguments_are_named(canada, options, message):
    with pytest.raises(pvb.DataError, match=message):
        pvb.joint_estimate(canada, **options)


def test_a_fits_own_rows_are_not_counted_twice(canada):
    with pytest.raises(pvb.DataError, match="right after its own, at 1990Q1"):
        pvb.joint_estimate(canada, prior=pvb.fit_var(canada.iloc[:40]))
    with pytest.raises(pvb.DataError, match="not in logs"):
        pvb.joint_estimate(
            canada.iloc[40:], prior=pvb.fit_var(canada.iloc[:40], log=True)
        )


@pytest.mark.parametrize("option", ["prior_mean", "prior_var", "drift"])
def test_a_table_for_the_coefficients_is_matched_by_its_labels(seeded, option):
    data = seeded[["a", "b"]]
    values = [[0.1, 0.2], [0.3, 0.4]]
    shuffled = pd.DataFrame(values, ["a", "b"], ["a.l1", "b.l1"]).iloc[::-1, ::-1]
    by_position = pvb.joint_estimate(data, **{option: values})
    by_label = pvb.joint_estimate(data, **{option: shuffled})
    np.testing.assert_array_equal(by_label.coef_path, by_position.coef_path)
    with pytest.raises(pvb.DataError, match="Correct the labels"):
        pvb.joint_estimate(data, **{option: shuffled.rename(index={"a": "z"})})
