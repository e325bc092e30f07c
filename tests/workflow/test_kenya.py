"""The Kenya example against the figures printed in Musyoki (2023, chapter 5)."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import KENYA, ROOT, assert_close, assert_digits, rscript

EQUATION_5_1 = [
    [-0.3930, -0.0627, -0.1585, -0.0901, 0.0852],
    [0.2784, -0.4275, 0.1043, -0.0419, 0.2829],
    [0.6599, 0.0578, -0.2950, -0.0195, 0.4020],
    [-0.2265, 0.0063, 0.1889, -0.6139, 0.1257],
    [0.1563, -0.2264, -0.0798, -0.0194, -0.4631],
]
# The thesis prints the last entry as -0.0000301.
TREND = [0.0001487, -0.001047, -0.0008652, 0.0001187, -0.000301]
Q_DIAGONAL = [0.0190578, 0.008454, 0.047239, 0.0982311, 0.046527]


@pytest.fixture
def analysis(kenya, engine):
    return pvb.analyze(
        kenya, log=True, deterministic="trend", noise=0.001, engine=engine
    )


def test_the_defaults_find_the_thesis_model(analysis):
    fit = analysis.fit
    assert (fit.diff, fit.lags, fit.nobs) == (2, 1, 19)
    assert np.round(fit.coefs[0], 4).tolist() == EQUATION_5_1
    assert [float(f"{slope:.4g}") for slope in fit.params["trend"]] == TREND
    np.testing.assert_allclose(np.diag(fit.sigma_centered), Q_DIAGONAL, 0, 5e-7)


def test_tests_and_roots_are_those_of_r(analysis):
    def to_seven_places(actual, expected):
        np.testing.assert_allclose(actual, expected, rtol=0, atol=5e-8)

    roots = [0.7078667, 0.5381524, 0.5381524, 0.4861136, 0.4861136]
    to_seven_places(analysis.fit.root_moduli, roots)
    granger = [0.1443977, 0.9908276, 0.6243839, 0.8058184, 0.1610638]
    to_seven_places([test.pvalue for test in analysis.granger.values()], granger)
    to_seven_places(analysis.diagnostics["normality"].pvalue, 0.3571032)


@pytest.mark.slow
def test_the_short_sample_is_reported(analysis):
    assert "needs at least 32 residuals" in analysis.diagnostics["arch"].reason
    cautions = " ".join(analysis.cautions)
    assert "sample is short" in cautions
    assert "Crops, Horticulture and Fishing could do with fewer" in cautions


def test_a_lag_that_makes_the_criteria_minus_infinity_is_refused(kenya, engine):
    options = {"log": True, "diff": 2, "deterministic": "trend", "engine": engine}
    assert len(pvb.select_order(kenya, **options).criteria) == 1
    assert pvb.select_order(kenya, max_lags=2, **options).selected["AIC"] == 2
    for most in (3, 10, 50):
        with pytest.raises(pvb.ShortSampleError, match="max_lags that works is 2"):
            pvb.select_order(kenya, max_lags=most, **options)


@pytest.mark.r
def test_the_plain_r_workflow_gives_the_same_numbers(analysis, tmp_path):
    rscript(ROOT / "r" / "workflow.R", KENYA, tmp_path / "results.csv")
    table = pd.read_csv(tmp_path / "results.csv")
    in_r = {name: rows["value"].to_numpy() for name, rows in table.groupby("quantity")}
    fit, forecast = analysis.fit, analysis.forecast
    ours = {
        "diff": fit.diff,
        "lags": fit.lags,
        "criteria": analysis.order_selection.criteria,
        "params": fit.params,
        "sigma": fit.sigma,
        "covres": fit.sigma_centered,
        "loglik": fit.loglik,
        "roots": fit.root_moduli,
        "granger": [test.pvalue for test in analysis.granger.values()],
        "instantaneous": [test.pvalue for test in analysis.instantaneous.values()],
        "normality": analysis.diagnostics["normality"].pvalue,
        "portmanteau": analysis.diagnostics["portmanteau"].pvalue,
        "filter_loglik": analysis.updated.loglik,
        "forecast": forecast.mean,
        "lower": forecast.lower,
        "upper": forecast.upper,
    }
    for order, tests in enumerate(analysis.differencing.tests):
        ours[f"adf{order}"] = [test.statistic for test in tests.values()]
    assert_close(analysis.updated.filtered, in_r.pop("filtered"))
    assert ours.keys() == in_r.keys()
    for name, values in ours.items():
        assert_digits(values, in_r[name])


@pytest.mark.r
def test_the_plain_r_workflow_finds_its_own_data():
    assert "0.707867" in rscript(ROOT / "r" / "workflow.R")
