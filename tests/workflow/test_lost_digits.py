"""Where R's packages lose digits or fail, the right number is shown and checked."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge.bridge import session
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from tests.oracles import precise_smoother
from tests.support import (
    assert_checked,
    assert_close,
    noise_table,
    r_series,
    r_table,
    us_macro,
)
from tests.workflow.faults import corrupt, fail_in_r, scaled, spoil_in_r

pytestmark = pytest.mark.r
LOST_DIGITS = "dlm keeps fewer than 8 digits"
IN_DLM = "where = asNamespace('dlm')"


def failed(check):
    return set(check.table["quantity"][check.table["verdict"] == "failed"])


def test_the_fluctuation_process_of_series_of_unlike_size(engine):
    """The value is from arithmetic of 50 digits. strucchange gives 1.040."""
    data = r_table("as.data.frame(Seatbelts)[c('kms', 'PetrolPrice')]")
    found = pvb.fit_var(data, lags=2, engine=engine).stability(kind="fluctuation")
    assert np.abs(found.process["kms"] - 1.0596192370848296).min() < 1e-11
    assert pvb.crosscheck(found).table["tolerance"].max() == 1e-8


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_the_fluctuation_test_agrees_with_a_small_series_first(unit):
    data = r_table("as.data.frame(Seatbelts)[c('PetrolPrice', 'kms')]") * [unit, 1]
    assert_checked(pvb.fit_var(data, lags=3).stability(kind="fluctuation"))


def quadratic_trend(first):
    return pvb.StateSpace(
        transition=[[1, 1, 0], [0, 1, 1], [0, 0, 1]],
        design=[[1, 0, 0]],
        state_cov=[0, 0, 2.5e5],
        obs_cov=6e4,
        prior_mean=[first, 0, 0],
        prior_cov=[0, 0, 1e7],
    )


@pytest.mark.filterwarnings(f"ignore:.*{LOST_DIGITS}")
def test_a_prior_with_variances_of_zero(engine):
    """The plain Kalman recursion gives 678.1664, and dlmFilter 679.1697."""
    miles = r_table("data.frame(y = c(airmiles))")["y"]
    found = quadratic_trend(miles[0]).smooth(miles, engine=engine)
    assert found.filtered[2, 0] == pytest.approx(678.1664, abs=5e-5)
    assert_checked(found)


@pytest.mark.parametrize(
    "shocks, noise, prior", [([1, 1e-3], 1e-4, 1e12), ([1, 0], 0, 1e9)]
)
def test_r_keeps_the_digits_that_dlm_loses_and_says_so(shocks, noise, prior):
    observed = noise_table(30, "y")["y"].cumsum()
    transition = np.array([[1.0, 1], [0, 1]])
    model = pvb.StateSpace(
        transition=transition,
        design=[[1, 0.3]],
        state_cov=shocks,
        obs_cov=noise,
        prior_cov=prior,
    )
    with pytest.warns(pvb.RWarning, match=f"{LOST_DIGITS}.* only the units change"):
        found = model.smooth(observed, engine="r")
    filtered, _, smoothed, smoothed_cov = precise_smoother(
        transition,
        np.diag(shocks),
        np.array([1, 0.3]),
        noise,
        prior * np.eye(2),
        observed.to_numpy(),
    )
    assert_close(found.filtered, filtered, 1e-10)
    assert_close(found.smoothed, smoothed, 1e-10)
    assert_close(found.smoothed_cov, smoothed_cov, 1e-9)


def run_in_r(folder, code):
    """Run code in the R that the bridge uses."""
    (folder / "code.R").write_text(code)
    session.call("sys.source", file=str(folder / "code.R"))


def test_dlm_is_not_set_aside_for_an_error_that_it_repeats(tmp_path):
    """A fault inside R's call of dlm is no loss of digits, and must fail the check."""
    found = pvb.StateSpace.local_level(obs_var=1, level_var=1).filter([1, 3, 2, 5])
    fault = "quote(y <- 1.01 * y)"
    run_in_r(tmp_path, f"trace('dlmFilter', {fault}, print = FALSE, {IN_DLM})")
    try:
        check = pvb.crosscheck(found)
    finally:
        run_in_r(tmp_path, f"untrace('dlmFilter', {IN_DLM})")
    assert "filtered means" in failed(check) and not check.findings


@pytest.fixture
def nottingham():
    return r_series("nottem", "1920-01", "M").to_frame("temp")


@pytest.mark.slow
def test_a_seasonal_model_with_variances_at_zero(nottingham):
    check = pvb.filter_columns(nottingham, model="seasonal").crosscheck
    assert check.passed and check.unchecked.empty, check.reason
    paths = check.table[check.table["part"] == "results"]
    assert paths["tolerance"].max() == 1e-8
    assert f"Finding for temp: {LOST_DIGITS}" in check.summary


@pytest.mark.parametrize("side", ["native", "r"])
def test_a_fault_on_either_side_fails_where_dlm_loses_digits(monkeypatch, side):
    def check():
        given = {"obs_var": 0, "level_var": 1e-3, "slope_var": 0}
        data = us_macro("realgdp")[:60]
        return pvb.filter_columns(data, model="local-trend", **given).crosscheck

    right = check()
    assert right.passed and LOST_DIGITS in right.findings[0]
    if side == "native":
        corrupt(monkeypatch, "smooth", "smoothed")
    else:
        change = partial(scaled, path=("smoothed",), factor=1 + 1e-6)
        spoil_in_r(monkeypatch, "smoothed_column", change)
    assert "realgdp: smoothed means" in failed(check())


@pytest.mark.slow
def test_dlmmle_gets_through_a_trend_without_noise():
    check = pvb.filter_columns(us_macro("pop", "m1"), model="local-trend").crosscheck
    assert check.passed and check.unchecked.empty, check


def prices_and_inflation():
    data = us_macro("cpi", "infl")[1:60]
    return data.assign(cpi=np.log(data["cpi"]))


@pytest.mark.slow
def test_the_noise_of_nearly_collinear_series():
    options = {"diff": 0, "lags": 2, "noise": "mle", "runs": 0}
    check = pvb.crosscheck(prices_and_inflation(), **options)
    assert check.passed and "estimated noise" in set(check.table["quantity"]), check


@pytest.mark.slow
def test_a_noise_that_is_off_the_maximum_fails(monkeypatch):
    original = EstimatedVAR._covariances

    def misled(fit, noise):
        sigma, found = original(fit, noise)
        return sigma, found * 1.01

    monkeypatch.setattr(EstimatedVAR, "_covariances", misled)
    data = pvb.VARProcess([[0.9, 0], [0.2, 0.7]], 1).simulate(70, noise=1, seed=5)[1]
    check = pvb.crosscheck(data, diff=0, lags=1, noise="mle", runs=0)
    assert "estimated noise" in failed(check)


def test_grangers_test_of_prices_and_their_inflation(engine):
    """The F test of two regressions, in exact fractions. vars keeps five digits."""
    options = {"lags": 4, "deterministic": "none", "engine": engine}
    fit = pvb.fit_var(prices_and_inflation(), **options)
    exact = np.vectorize(Fraction, otypes=[object])
    table = exact(np.column_stack([fit._spec.regressors(), fit._spec.targets[:, 1]]))

    def sum_of_squares(columns):
        moments = table[:, columns].T @ table[:, columns]
        for row in range(len(columns) - 1):
            moments -= np.outer(moments[:, row], moments[row] / moments[row, row])
        return moments[-1, -1]

    free = sum_of_squares(list(range(9)))
    expected = (sum_of_squares([1, 3, 5, 7, 8]) - free) / 4 / (free / (fit.nobs - 8))
    assert fit.granger("cpi").statistic == pytest.approx(float(expected), rel=1e-8)


@pytest.mark.slow
def test_digits_that_the_data_do_not_determine_are_no_disagreement(monkeypatch):
    """But a fault in such a quantity is one, even if it is small."""
    options = {"diff": 0, "lags": 4, "deterministic": "none", "runs": 3, "steps": 1}
    check = pvb.crosscheck(prices_and_inflation(), **options)
    reasons = check.unchecked.set_index("quantity")["reason"]
    assert check.passed, check.reason
    assert "rounding allows no more" in reasons["joint coefficient paths"]
    spoil_in_r(monkeypatch, "learning", partial(scaled, path=["params"], factor=1.0001))
    corrupt(monkeypatch, "estimate", "loglik")
    check = pvb.crosscheck(prices_and_inflation(), **options)
    assert {"joint coefficient paths", "log-likelihood"} <= failed(check)


def test_a_failure_of_dlmmle_voids_only_that_columns_estimates(monkeypatch):
    def of_the_second(arguments):
        return arguments["observed"][0, 0] == data["b"][0]

    data = noise_table(40, "abc").cumsum()
    fail_in_r(monkeypatch, "estimate_variances", of_the_second)
    check = pvb.filter_columns(data).crosscheck
    left = ["b: maximum log-likelihood", "b: estimated variances"]
    assert check.passed and list(check.unchecked["quantity"]) == left
    assert {"b: smoothed means", "c: estimated variances"} < set(
        check.table["quantity"]
    )
    assert "R failed in estimate_variances: planted." in check.summary


@pytest.mark.filterwarnings("ignore:This was done in Python")
@pytest.mark.parametrize(
    "function, quantity",
    [("fevd", "variance decomposition"), ("updated_var", "filtered means")],
)
@pytest.mark.parametrize(
    "job",
    [
        lambda data: pvb.analyze(data, runs=0, steps=1).crosscheck,
        lambda data: pvb.crosscheck(data, runs=0, steps=1, engine="native"),
        lambda data: pvb.crosscheck(pvb.fit_var(data, engine="r"), runs=0, steps=1),
    ],
    ids=["analyze", "crosscheck", "a fit"],
)
def test_one_failure_in_r_voids_only_its_own_part(monkeypatch, job, function, quantity):
    fail_in_r(monkeypatch, function)
    check = job(noise_table(30, "ab"))
    reasons = check.unchecked.set_index("quantity")["reason"]
    assert reasons[quantity] == f"R failed in {function}: planted."
    assert check.passed and quantity not in set(check.table["quantity"])
    assert {"coefficients", "forecast", "backtest RMSE"} < set(check.table["quantity"])


def test_a_disagreement_is_found_after_a_failure_in_r(monkeypatch):
    fail_in_r(monkeypatch, "granger")
    corrupt(monkeypatch, "fevd", None)
    check = pvb.crosscheck(noise_table(30, "ab"), runs=0, steps=1)
    assert failed(check) == {"variance decomposition"}
    assert "Granger p-value" in set(check.unchecked["quantity"])


def test_nothing_has_passed_if_r_fails_on_all_of_it(monkeypatch):
    found = pvb.fit_var(noise_table(30, "ab"), engine="native").fevd(2)
    fail_in_r(monkeypatch, "fevd")
    check = pvb.crosscheck(found)
    assert (check.verdict, check.reason) == (
        "not checked",
        "R failed in fevd: planted.",
    )


def test_a_job_has_not_passed_if_r_fails_on_the_fit(monkeypatch):
    fail_in_r(monkeypatch, "estimate")
    check = pvb.crosscheck(noise_table(30, "ab"), runs=0, steps=1, engine="native")
    assert check.verdict == "not checked" and "R failed in estimate" in check.reason
    assert "coefficients" in set(check.unchecked["quantity"])
