"""Linear state-space models, on both engines."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import stats
from statsmodels.datasets import macrodata, nile

import pyvarbridge as pvb
from pyvarbridge import StateSpace
from tests.oracles import dense_filter, precise_smoother
from tests.support import assert_close, assert_digits, random_covariance, rscript

NILE = nile.load_pandas().data
ROWS, STEPS = 12, 3


def random_model(k, n, moving, singular):
    rng, length = np.random.default_rng([k, n, moving]), ROWS + STEPS

    def each(make):
        return np.array([make() for _ in range(length)]) if moving else make()

    matrices = {
        "transition": each(lambda: rng.normal(size=(k, k)) * 0.6),
        "state_cov": each(lambda: random_covariance(rng, k)),
        "design": each(lambda: rng.normal(size=(n, k))),
        "obs_cov": each(lambda: random_covariance(rng, n)),
        "prior_mean": rng.normal(size=k),
        "prior_cov": random_covariance(rng, k),
    }
    if singular:
        matrices["state_cov"][..., 0, :] = matrices["state_cov"][..., :, 0] = 0
    observed = rng.normal(size=(ROWS, n))
    observed[rng.random(observed.shape) < 0.2] = observed[3] = np.nan
    return matrices, observed


def oracle(matrices, observed):
    def whole(name):
        matrix = matrices[name]
        return (
            matrix[: len(observed)]
            if matrix.ndim == 3
            else np.array([matrix] * len(observed))
        )

    return dense_filter(
        whole("transition")[:, None],
        np.zeros((len(observed), len(matrices["prior_mean"]))),
        whole("state_cov"),
        whole("design"),
        whole("obs_cov"),
        matrices["prior_mean"][None],
        matrices["prior_cov"],
        observed,
    )


@pytest.mark.parametrize("k, n", [(1, 1), (2, 1), (3, 2), (2, 3)])
@pytest.mark.parametrize(
    "moving, singular", list(itertools.product([False, True], repeat=2))
)
def test_filter_smoother_and_forecast_are_the_joint_gaussians(
    k, n, moving, singular, engine
):
    matrices, observed = random_model(k, n, moving, singular)
    model, expected = StateSpace(**matrices), oracle(matrices, observed)
    found = model.smooth(observed, engine=engine)
    for name, values in expected.items():
        assert_close(getattr(found, name), values)
    assert type(model.filter(observed, engine=engine)) is pvb.results.FilterResult

    longer = oracle(matrices, np.vstack([observed, np.full((STEPS, n), np.nan)]))
    F = np.broadcast_to(matrices["design"], (ROWS + STEPS, n, k))
    spread = F @ longer["predicted_cov"] @ np.swapaxes(F, 1, 2) + matrices["obs_cov"]
    mean = np.einsum("tnk,tk->tn", F, longer["predicted"])
    deviation = np.sqrt(np.einsum("tii->ti", spread))
    forecast = model.forecast(observed, STEPS, level=0.8, engine=engine)
    assert_close(forecast.mean, mean[ROWS:])
    assert_close(forecast.upper, (mean + stats.norm.ppf(0.9) * deviation)[ROWS:])
    assert_close(
        found.standardized_innovations, (observed - mean[:ROWS]) / deviation[:ROWS]
    )


def test_the_smoother_takes_a_state_that_is_known_exactly():
    matrices, observed = random_model(3, 2, False, True)
    matrices["transition"][0] = [1, 0, 0]
    matrices["prior_cov"][0] = matrices["prior_cov"][:, 0] = 0
    found, expected = StateSpace(**matrices).smooth(observed), oracle(
        matrices, observed
    )
    assert_close(found.smoothed, expected["smoothed"])
    assert_close(found.smoothed_cov, expected["smoothed_cov"])


def test_awe_and_adepojus_local_level(kenya, engine):
    """The values are dlmFilter's."""
    crops = (kenya["Crops"] - kenya["Crops"].mean()) / kenya["Crops"].std()
    model = StateSpace.local_level(
        obs_var=3, level_var=0.2, prior_mean=0, prior_var=1000
    )
    found = model.filter(crops, engine=engine)
    assert_digits(
        found.filtered[[0, 1, -1]], [-1.2024146426, -1.2007015350, 0.9816091627]
    )
    assert_digits(found.loglik, -39.29800092)


@pytest.mark.parametrize("shocks", [(1e-6, 1e-8), (0, 1e-10), (1e-2, 1e-4)])
def test_a_diffuse_prior_and_tiny_noise_cost_no_digits(shocks):
    rng = np.random.default_rng(0)
    observed = 5 + 0.3 * np.arange(40) + 1e-3 * rng.normal(size=40)
    variances = {"level_var": shocks[0], "slope_var": shocks[1]}
    found = StateSpace.local_linear_trend(obs_var=1e-6, **variances).smooth(observed)
    expected = precise_smoother(
        [[1, 1], [0, 1]], np.diag(shocks), [1, 0], 1e-6, 1e7 * np.eye(2), observed
    )
    for name, means, covariances in (
        ("filtered", *expected[:2]),
        ("smoothed", *expected[2:]),
    ):
        assert_digits(getattr(found, name), means)
        assert_digits(
            *(
                np.einsum("tii->ti", x)
                for x in (getattr(found, f"{name}_cov"), covariances)
            )
        )


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_units_only_scale_the_answer(scale, engine):
    def run(unit, engine):
        prior = {"prior_mean": [1000 * unit, 0], "prior_var": 1e6 * unit**2}
        data = NILE["volume"] * unit
        fit = StateSpace.integrated_random_walk(**prior).fit(data, engine=engine)
        given = {"obs_var": 15000 * unit**2, "slope_var": 2 * unit**2}
        return fit, StateSpace.integrated_random_walk(**given, **prior).smooth(
            data, engine=engine
        )

    (fit, found), (plain_fit, plain) = run(scale, engine), run(1, "native")
    assert_close(found.smoothed / scale, plain.smoothed)
    assert_close(found.filtered_cov / scale**2, plain.filtered_cov)
    assert_digits(found.loglik, plain.loglik - 100 * np.log(scale))
    assert_digits(fit.variances / scale**2, plain_fit.variances, 1e-3)


def test_maximum_likelihood_on_the_nile(engine):
    """dlmMLE gives 15099.8 and 1468.4."""
    fit = StateSpace.local_level().fit(NILE, engine=engine)
    assert_digits(fit.variances[["obs_var", "level_var"]], [15099.8, 1468.4], 1e-4)
    assert (fit.converged, fit.at_boundary, fit.engine) == (True, (), engine)
    assert_digits(fit.aic, 4 - 2 * fit.model.filter(NILE).loglik)
    from_values = StateSpace.local_level(obs_var=1, level_var=1).fit(
        NILE, engine=engine
    )
    assert_digits(from_values.variances, fit.variances, 1e-4)
    partly = StateSpace.local_level(obs_var=15099.8).fit(NILE, engine=engine)
    assert dict(partly.variances) == {"level_var": pytest.approx(1468.4, rel=1e-4)}


def test_the_higher_of_two_maxima_is_found(engine):
    """From one start, dlmMLE can stop on the lower one and report success."""
    people = macrodata.load_pandas().data["pop"]
    model = StateSpace.local_linear_trend(prior_mean=[177, 0], prior_var=10)
    lower = StateSpace.integrated_random_walk(prior_mean=[177, 0], prior_var=10).fit(
        people
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pvb.RWarning)
        fit = model.fit(people, engine=engine)
    assert fit.loglik > lower.loglik + 6 and fit.at_boundary == ("obs_var",)


def test_a_variance_at_zero_is_reported(engine):
    """A level that never moves leaves the sample variance, as the prior is diffuse."""
    observed = np.resize([1.0, -1.2, 0.7, -0.5], 60)
    fit = StateSpace.local_level().fit(observed, engine=engine)
    assert fit.at_boundary == ("level_var",) and fit.model.state_cov[0, 0] == 0
    assert_digits(fit.variances["obs_var"], observed.var(ddof=1), 1e-4)
    assert "at zero: level_var" in repr(fit)


def test_a_search_that_runs_out_of_room_is_reported(engine):
    model = StateSpace.local_level(level_var=0, prior_mean=0, prior_var=1e-9)
    with pytest.warns(pvb.ConvergenceWarning, match="obs_var ran to the edge"):
        assert not model.fit(1e6 + NILE["volume"] / 1e3, engine=engine).converged


def test_a_regression_whose_coefficients_stand_still_is_least_squares(seeded, engine):
    model = StateSpace.dynamic_regression(
        seeded[["x", "z"]], obs_var=1, coef_var=0, prior_var=1e6
    )
    found = model.filter(seeded["a"].iloc[:115], engine=engine)
    design = np.column_stack([np.ones(120), seeded[["x", "z"]]])
    normal = design[:115].T @ design[:115] + 1e-6 * np.eye(3)
    expected = np.linalg.solve(normal, design[:115].T @ seeded["a"].iloc[:115])
    assert_close(found.filtered[-1], expected)
    assert found.names == ("const", "x", "z")
    assert_close(
        model.forecast(seeded["a"].iloc[:115], 5, engine=engine).mean,
        design[115:] @ expected,
    )
    with pytest.raises(pvb.DataError, match="design changes over 120 rows, but 121"):
        model.forecast(seeded["a"], 1, engine=engine)


@pytest.mark.r
def test_the_builders_are_dlms():
    code = """suppressMessages(library(dlm)); y <- as.vector(Nile);
    for (m in list(dlmModPoly(2, 15000, c(900, 3)), dlmModPoly(2, 15000, c(0, 3)),
                   dlmModReg(sqrt(1:100), dV = 15000, dW = c(900, 3))))
      cat(sprintf("%.15g", dlmSmooth(y, m)$s[51, ]), "")"""
    models = [
        StateSpace.local_linear_trend(obs_var=15000, level_var=900, slope_var=3),
        StateSpace.integrated_random_walk(obs_var=15000, slope_var=3),
        StateSpace.dynamic_regression(
            np.sqrt(np.arange(1, 101)), obs_var=15000, coef_var=[900, 3]
        ),
    ]
    expected = np.array(rscript("-e", " ".join(code.split("\n"))).split(), dtype=float)
    assert_digits([model.smooth(NILE).smoothed[49] for model in models], expected)


def test_outliers_are_flagged_with_their_date():
    data = NILE.copy()
    data.loc[data["year"] == 1950, "volume"] = 2000
    (found,) = (
        StateSpace.local_level(obs_var=15000, level_var=1500)
        .filter(data)
        .outliers()
        .itertuples()
    )
    assert (str(found.time), found.series, found.value) == ("1950", "volume", 2000)


def test_the_default_prior_warns_on_large_data(kenya):
    with pytest.warns(pvb.DataWarning, match="too narrow"):
        StateSpace.local_level(obs_var=1e8, level_var=1e8).filter(kenya["Crops"])
    with pytest.warns(pvb.DataWarning, match="too narrow"):
        StateSpace.dynamic_regression([1e-4, 2e-4], obs_var=1, coef_var=0).filter(
            [np.nan, 5]
        )


def test_dated_regressors_must_begin_with_the_data(canada):
    model = StateSpace.dynamic_regression(canada[["e"]], obs_var=1, coef_var=0)
    with pytest.raises(pvb.DataError, match="begin at 1980Q1, and the data at 1981Q1"):
        model.filter(canada["U"].iloc[4:])


GOOD = {"transition": np.eye(2), "state_cov": 1, "design": [1, 0], "obs_cov": 1}


@pytest.mark.parametrize(
    "make, message",
    [
        (
            lambda: StateSpace(**GOOD | {"transition": np.ones((2, 3))}),
            "transition must",
        ),
        (
            lambda: StateSpace(**GOOD | {"state_cov": [[1, 2], [2, 1]]}),
            "state_cov is not pos",
        ),
        (
            lambda: StateSpace(**GOOD | {"state_cov": [[1, None], [None, 1]]}),
            "Only variances",
        ),
        (lambda: StateSpace(**GOOD | {"design": [1, 0, 0]}), "design must be n by 2"),
        (lambda: StateSpace(**GOOD | {"obs_cov": np.eye(2)}), "obs_cov must be"),
        (
            lambda: StateSpace(**GOOD | {"obs_cov": -np.ones((9, 1, 1))}),
            "obs_cov holds a neg",
        ),
        (lambda: StateSpace(**GOOD, prior_mean=[1, 2, 3]), "prior_mean must"),
        (lambda: StateSpace(**GOOD, prior_cov=-1), "prior_cov holds a negative"),
        (lambda: StateSpace(**GOOD).filter(np.ones((5, 2))), "observed has 2 columns"),
        (lambda: StateSpace.local_level(level_var=-1), "level_var must be"),
        (lambda: StateSpace.local_level(prior_var=-1), "prior_var holds"),
        (lambda: StateSpace.local_level().filter([1, 2]), "unknown variances"),
        (lambda: StateSpace.local_level().fit([1, 2, 3]), "at least 4 values"),
        (lambda: StateSpace.local_level().fit(np.ones(9)), "'y1' is constant"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(pvb.DataError, match=message):
        make()
