"""The updated VAR, on both engines, against oracles that need no R."""

import itertools

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.oracles import algorithm_2, dense_filter
from tests.support import assert_close, assert_digits, random_covariance

ROWS = 14
SHAPES = [(1, 1, 1), (1, 3, 1), (3, 1, 3), (2, 2, 2), (3, 2, 2), (2, 3, 4)]
CASES = [
    (*shape, noise, moving, gaps)
    for shape, noise, moving, gaps in itertools.product(
        SHAPES, (1, 1e-9, 0), (False, True), (False, True)
    )
    if noise == 1 or shape[2] <= shape[0]
]


def random_model(k, lags, n, noise, moving, gaps):
    """Return the oracles' arguments, and filter_var's."""
    rng = np.random.default_rng([k, lags, n, moving, gaps])
    length = ROWS if moving else 1
    coefs = rng.normal(size=(length, lags, k, k)) * 0.5 / np.sqrt(k * lags)
    intercept = 3 * rng.normal(size=(length, k))
    design = np.eye(n, k) + 0.3 * rng.normal(size=(length, n, k))
    sigma, cov0 = random_covariance(rng, k), random_covariance(rng, k)
    noise, mean0 = noise * random_covariance(rng, n), rng.normal(size=(lags, k))
    observed = 3 * rng.normal(size=(ROWS, n))
    if gaps:
        observed[rng.random(observed.shape) < 0.25] = np.nan
        observed[[0, 6, 7]] = np.nan
    whole = [np.repeat(x, ROWS // length, axis=0) for x in (coefs, intercept, design)]
    given = whole if moving else [x[0] for x in whole]
    return (*whole[:2], sigma, whole[2], noise, mean0, cov0, observed), {
        "process": pvb.VARProcess(given[0], sigma, intercept=given[1]),
        "observed": observed,
        "design": given[2],
        "noise": noise,
        "prior_mean": mean0,
        "prior_cov": cov0,
    }


@pytest.mark.parametrize("case", CASES, ids=str)
def test_exact_is_the_conditional_of_the_joint_gaussian(case, engine):
    model, arguments = random_model(*case)
    expected = dense_filter(*model)
    found = pvb.filter_var(**arguments, engine=engine)
    for name in ("predicted", "predicted_cov", "filtered"):
        assert_close(getattr(found, name), expected[name])
    floor = 1e-8 * expected["predicted_cov"].max()
    np.testing.assert_allclose(found.filtered_cov, expected["filtered_cov"], 0, floor)
    assert_digits(found.loglik, expected["loglik"])
    implied = np.einsum("tnk,tk->tn", model[3], expected["predicted"])
    assert_close(found.innovations, arguments["observed"] - implied)


@pytest.mark.filterwarnings("ignore::pyvarbridge.StabilityWarning")
@pytest.mark.parametrize("recursion", ["per_lag", "as_published"])
@pytest.mark.parametrize("case", [c for c in CASES if c[3] != 1e-9 and c[5]], ids=str)
def test_the_thesis_recursions_are_its_algorithm_2(case, recursion, engine):
    model, arguments = random_model(*case)
    expected = algorithm_2(*model, misprint=recursion == "as_published")
    found = pvb.filter_var(**arguments, recursion=recursion, engine=engine)
    assert_close(found.filtered, expected["filtered"])
    assert_close(found.filtered_cov, expected["filtered_cov"])


@pytest.mark.parametrize("noise", [[0.5, 0.5], [0, 0.5]])
def test_a_prior_that_is_partly_exact(noise, engine):
    """Given this as it stands, dlmFilter is wrong in the first digit."""
    model, arguments = random_model(2, 2, 2, 1, False, False)
    given = {"noise": np.diag(noise), "prior_cov": np.diag([0, 0.5])}
    expected = dense_filter(
        *model[:4], given["noise"], model[5], given["prior_cov"], model[7]
    )
    assert_close(
        pvb.filter_var(**arguments | given, engine=engine).filtered,
        expected["filtered"],
    )


def test_rows_go_on_the_models_calendar(canada):
    fit = pvb.fit_var(canada)
    with pytest.warns(pvb.DataWarning, match="1980Q2"):
        found = pvb.filter_var(fit.process, canada.iloc[:7:2], noise=0.1)
    gaps = canada.iloc[:7].mask(np.resize([False, True], (7, 1)).repeat(4, 1))
    assert found.loglik == pvb.filter_var(fit.process, gaps, noise=0.1).loglik
    months = canada.set_axis(pd.period_range("2000-01", periods=84, freq="M"))
    with pytest.raises(pvb.DataError, match="not on the model's calendar"):
        pvb.filter_var(fit.process, months)


def test_labels_count_wherever_they_are_given():
    coefs = pd.DataFrame([[0.1, 0.2], [0.3, 0.4]], ["b", "a"], ["b", "a"])
    effects = pd.DataFrame([[1, 2], [3, 4]], ["b", "a"], ["z", "x"])
    process = pvb.VARProcess(
        coefs, 1, names="a b".split(), exog_coefs=effects, exog_names=["x", "z"]
    )
    assert process.coefs[0].tolist() == [[0.4, 0.3], [0.2, 0.1]]
    assert process.exog_coefs.tolist() == [[4, 3], [2, 1]]
    plain = pvb.VARProcess(coefs, 1, names=["a", "b"])
    assert pvb.filter_var(plain, {"b": [1.0], "a": [2.0]}).filtered.tolist() == [[2, 1]]
    with pytest.raises(pvb.DataError, match="labelled 'B' and 'a'"):
        pvb.filter_var(plain, np.ones((3, 2)), noise={"B": 5, "a": 1})


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("noise", [1, 0])
def test_units_only_scale_the_answer(scale, noise, engine):
    model, arguments = random_model(2, 2, 2, noise, False, True)
    expected, process = dense_filter(*model), arguments["process"]
    units = np.array([scale, 1])
    both, ratio = np.outer(units, units), np.outer(units, 1 / units)
    found = pvb.filter_var(
        pvb.VARProcess(
            process.coefs * ratio,
            process.sigma * both,
            intercept=process.intercept * units,
        ),
        arguments["observed"] * units,
        design=arguments["design"] * ratio,
        noise=arguments["noise"] * both,
        prior_mean=arguments["prior_mean"] * units,
        prior_cov=arguments["prior_cov"] * both,
        engine=engine,
    )
    assert_close(found.filtered / units, expected["filtered"])
    assert_close(found.filtered_cov / both, expected["filtered_cov"])


def test_without_noise_the_filter_is_the_fitted_var(seeded, engine):
    fit = pvb.fit_var(
        seeded, exog=["x", "z"], lags=3, deterministic="both", season=4, engine=engine
    )
    found = fit.filter(engine=engine)
    assert_close(found.filtered, fit.transformed.iloc[3:])
    assert_close(found.innovations, fit.residuals)
    assert_close(found.predicted_cov[-1], fit.sigma)
    assert list(found.to_frame().columns) == ["a", "b", "c"]
    assert found.index.equals(fit.residuals.index)


def test_dated_rows_find_their_place_in_trend_and_season(canada):
    whole = pvb.fit_var(canada.iloc[:70], deterministic="both", season=4)
    later = canada.iloc[73:, ::-1]
    found = pvb.filter_var(whole.process, later)
    by_hand = whole.params.to_numpy() @ [*canada.iloc[73], 1, 75, -0.25, -0.25, 0.75]
    assert_close(found.predicted[1], by_hand)
    positional = pvb.filter_var(whole.process, canada.to_numpy()[73:], start=73)
    assert_close(positional.predicted, found.predicted)
    with pytest.raises(pvb.DataError, match="not on that calendar"):
        pvb.filter_var(whole.process, later.reset_index(drop=True))


def test_exog_is_matched_by_name_in_the_filter(seeded):
    fit = pvb.fit_var(seeded, exog=["x", "z"])
    series = seeded[["a", "b", "c"]]
    for observed, exog in [
        (seeded, ["z", "x"]),
        (series, seeded[["z", "x"]]),
        (series.to_numpy(), seeded[["x", "z"]].to_numpy()),
    ]:
        found = pvb.filter_var(fit.process, observed, exog=exog)
        assert_close(found.innovations[1:], fit.residuals)
    with pytest.raises(pvb.DataError, match="needs 'x' and 'z'"):
        pvb.filter_var(fit.process, series)


def test_a_skipped_period_is_a_missing_row(canada):
    process = pvb.fit_var(canada).process
    with pytest.warns(pvb.DataWarning, match="1982Q3"):
        found = pvb.filter_var(process, canada.drop(canada.index[10]))
    assert np.isnan(found.innovations[10]).all()
    assert_close(
        found.filtered[10], process.intercept + process.coefs[0] @ canada.iloc[9]
    )


def test_labelled_noise_is_matched_by_name(canada):
    fit, noise = pvb.fit_var(canada), {"U": 4.0, "e": 1.0, "rw": 3.0, "prod": 2.0}
    expected = fit.filter(noise=[1, 2, 3, 4]).filtered
    assert_close(fit.filter(noise=pd.Series(noise)).filtered, expected)


def test_a_repeated_exact_measurement_adds_nothing_but_must_agree():
    process, values = pvb.VARProcess(0.5, 1), np.array([0.3, -1.2, 0.7])
    twice = {"design": [[1], [3]], "prior_cov": 0}
    found = pvb.filter_var(process, np.outer(values, [1, 3]), **twice)
    assert_close(found.filtered, values)
    shocks = np.array([0.3, -1.35, 1.3])
    assert_digits(found.loglik, -(3 * np.log(2 * np.pi) + shocks @ shocks) / 2)
    with pytest.raises(pvb.DataError, match="Row 2 .* positive noise"):
        pvb.filter_var(process, [[1, 3], [1, 3.1]], **twice)


@pytest.mark.r
def test_r_refuses_what_dlm_cannot_filter():
    with pytest.raises(pvb.RError, match="neither noise nor a shock"):
        pvb.filter_var(pvb.VARProcess(0.5, 1), [[1, 3]], design=[[1], [3]], engine="r")


@pytest.mark.parametrize(
    "coefs, variance, expected",
    [
        ([0.9999], [0.001], (0.0250, 0.0250, 0.0250)),
        (
            [[[0.5, 0.1], [0.4, 0.5]], [[0, 0], [0.25, 0]]],
            [0.09, 0.04],
            (0.185, 0.185, 0.210),
        ),
        (
            [[0.19, 0.38, -0.74], [0.38, -0.21, -0.14], [0.01, 0.05, 0.99]],
            [0.001] * 3,
            (0.0236, 0.0236, 0.0265),
        ),
    ],
    ids=["3.44", "3.48", "3.49"],
)
def test_simulated_thesis_models(coefs, variance, expected):
    """The figures are from a plain numpy filter; 3% is three standard errors."""
    process = pvb.VARProcess(coefs, variance)
    truth, observed = process.simulate(5000, noise=variance, seed=1)
    for recursion, rmse in zip(("exact", "per_lag", "as_published"), expected):
        found = pvb.filter_var(process, observed, noise=variance, recursion=recursion)
        errors = found.filtered - truth
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(rmse, rel=0.03)
        if recursion == "exact":
            deviations = np.sqrt(np.einsum("tii->ti", found.filtered_cov))
            assert 0.94 < np.mean(np.abs(errors) < 1.96 * deviations) < 0.96


def test_as_published_warns_when_unstable_and_raises_on_overflow(kenya, engine):
    fit = pvb.fit_var(kenya, log=True, diff=2, deterministic="trend", engine="native")
    process = pvb.VARProcess(fit.coefs, fit.sigma_centered)
    _, observed = process.simulate(2500, noise=0.001, seed=1)
    options = {"noise": 0.001, "recursion": "as_published", "engine": engine}
    with pytest.warns(pvb.StabilityWarning, match="factor of 1.18 a row"):
        assert np.isfinite(pvb.filter_var(process, observed[:200], **options).loglik)
    with pytest.warns(pvb.StabilityWarning):
        with pytest.raises(pvb.DivergenceError, match="use the default one"):
            pvb.filter_var(process, observed, **options)


def test_simulation_follows_the_equations():
    process = pvb.VARProcess([0.5, 0.25], 0, intercept=1, trend=2)
    truth, observed = process.simulate(3, initial=[4, 8], design=[[1], [10]])
    assert truth.ravel().tolist() == [8, 11, 14.5]
    assert observed[:, 1].tolist() == [80, 110, 145]
    sigma = [[2, -1], [-1, 1]]
    white = pvb.VARProcess(np.zeros((2, 2)), sigma)
    truth, observed = white.simulate(100_000, noise=[0.5, 3], seed=2)
    np.testing.assert_allclose(np.cov(truth.T), sigma, atol=0.03)
    np.testing.assert_allclose(np.var(observed - truth, axis=0), [0.5, 3], rtol=0.02)
    assert np.array_equal(truth, white.simulate(100_000, seed=2)[0])
    with pytest.raises(pvb.DivergenceError, match="explosive"):
        pvb.VARProcess(2, 1).simulate(2000, seed=1)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"noise": -1}, "noise holds a negative variance"),
        ({"noise": [1, 2, 3]}, "noise must be a number, 2 variances"),
        ({"noise": [[1, 2], [2, 1]]}, "noise is not positive semi-definite"),
        ({"noise": [[1, 0.5], [0, 1]]}, "noise is not symmetric"),
        ({"noise": np.nan}, "noise holds a missing"),
        ({"prior_cov": "big"}, "prior_cov must hold real numbers"),
        ({"prior_mean": [1, 2, 3]}, "prior_mean must be"),
        ({"design": [[1, 2], [3]]}, "design must hold real numbers"),
        ({"design": np.eye(3)}, "design must be n by 2"),
        ({"design": np.ones((4, 2, 2))}, "design varies over 4 rows"),
        ({"design": [[1, 1]]}, "observed has 2 columns, but the model measures 1"),
        ({"observed": np.ones((2, 5))}, "Put time along the rows"),
        ({"observed": [[1, np.inf]]}, "not a finite number"),
        ({"recursion": "fast"}, "recursion must be"),
        ({"engine": "julia"}, "engine must be"),
        ({"exog": np.arange(5)}, "no exogenous series"),
        ({"process": np.eye(2)}, "process must be a VARProcess"),
    ],
)
def test_bad_arguments_are_named(change, message):
    good = {"process": pvb.VARProcess(np.eye(2), 1), "observed": np.ones((5, 2))}
    with pytest.raises(pvb.DataError, match=message):
        pvb.filter_var(**good | change)
