"""What a report says is true, on data whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from benchmarks import advice
from tests.support import invoke, noise_table, r_series


def markdown_section(analysis, title, folder):
    page = pvb.write_report(analysis, folder / "report.md").read_text(encoding="utf-8")
    return page.split(f"\n## {title}\n")[1].split("\n## ")[0]


@pytest.mark.slow
def test_each_sentence_is_said_where_it_is_true_and_seldom_elsewhere():
    """Tests at 5% give some false alarms, and two are behind the autocorrelation's."""
    rates = advice.rates(advice.observe(runs=6))
    assert len(rates) == len(advice.SENTENCES)
    assert (rates["said if true"] >= 0.8).all(), rates
    assert (rates["said if false"] <= 0.15).all(), rates
    assert (rates["advice helps"].dropna() >= 0.9).all(), rates
    assert rates["advice helps"].count() == 6


@pytest.mark.slow
def test_nothing_is_said_to_forecast_white_noise():
    generator = np.random.default_rng(0)
    summaries = [
        pvb.backtest(generator.normal(size=(120, 2)), engine="native").summary
        for _ in range(20)
    ]
    assert not [one for one in summaries if "beats" in one]


@pytest.mark.parametrize("persistence", [0, 0.85])
def test_a_stationary_series_is_not_cointegrated_with_a_walk(persistence):
    shocks = np.random.default_rng(0).normal(size=(200, 2))
    data = advice.autoregress(shocks, np.diag([1, persistence]))
    found = advice.analyze(data, {"diff": 1})
    assert found.cointegration.rank == 1
    assert "cointegrated" not in " ".join(found.cautions)


def test_a_relation_is_found_beside_a_stationary_series():
    data, _ = advice.simulate(advice.cointegration, 0)
    data["c"] = np.random.default_rng(9).normal(size=len(data))
    said = " ".join(advice.analyze(data, {}).cautions)
    assert "cointegrated, with rank 2" in said and "also counts c," in said


@pytest.mark.slow
@pytest.mark.r
def test_air_travel_and_the_weather_are_told_about_their_seasons(tmp_path):
    air = r_series("AirPassengers", "1949-01", "M")
    data = pd.DataFrame({"air": air, "temp": r_series("nottem[1:144]", "1949-01", "M")})
    without = advice.analyze(data, {"transform": "auto"})
    assert without.cautions[0].endswith("--season 12")
    assert " --" not in " ".join(without.cautions[1:])
    assert "leaves out the series' seasons" in markdown_section(
        without, "Causality", tmp_path
    )

    found = pvb.analyze(data, transform="auto", season="auto", runs=0)
    assert found.fit.season == 12 and found.crosscheck.passed
    assert without.granger_table["pvalue"].max() < 1e-4
    assert found.granger_table["pvalue"].min() > 0.05
    assert "season" not in " ".join(found.cautions)
    assert "not checked against R" in markdown_section(found, "Seasons", tmp_path)


@pytest.mark.parametrize("own_dummies", [True, False])
def test_seasons_that_the_exogenous_series_hold_are_not_missing(own_dummies):
    data, _ = advice.simulate(advice.seasons, 0)
    exog = noise_table(len(data), "xyz", seed=5, index=data.index)
    if own_dummies:
        exog[:] = 1.0 * (data.index.quarter.to_numpy()[:, None] == [1, 2, 3])
    said = " ".join(advice.analyze(data, {"exog": exog}).cautions)
    assert ("--season 4" in said) != own_dummies


def test_the_report_says_how_the_backtests_var_differs(tmp_path):
    """The second lag matters only in the later half."""
    values = np.random.default_rng(0).normal(size=(200, 2))
    values[100:] = advice.autoregress(values[100:], 0.8, lag=2)
    found = advice.analyze(values, {})
    assert (found.backtest.fit.lags, found.fit.lags) == (1, 2)
    sentence = "first 100 rows alone, and has 1 lag in place of 2 lags."
    assert sentence in found.summary[-1]
    assert sentence in markdown_section(found, "Backtest", tmp_path)
    assert "in place of" not in advice.analyze(values, {"lags": 2}).summary[-1]


@pytest.mark.slow
def test_bands_that_often_miss_come_with_a_caution():
    held, cautioned = advice.band_coverage(0.9, 100, runs=150)
    assert 0.6 < held < 0.8 and cautioned > 0.9
    held, cautioned = advice.band_coverage(0.4, 300, runs=100)
    assert held > 0.9 and cautioned == 0


def test_the_caution_on_bands_stands_beside_them(tmp_path):
    shocks = np.random.default_rng(0).normal(size=(100, 2))
    found = pvb.analyze(advice.autoregress(shocks, 0.9), diff=0, lags=1, runs=3)
    assert "is persistent" in markdown_section(found, "Impulse responses", tmp_path)
    assert "is persistent" in repr(found.irf["orthogonal"])
    assert "persistent" not in repr(found.fit.irf(4, runs=0))


def test_responses_that_alternate_are_not_called_persistent():
    shocks = np.random.default_rng(0).normal(size=(100, 2))
    fit = pvb.fit_var(advice.autoregress(shocks, -0.9), engine="native")
    assert fit.root_moduli[0] > 0.8 and fit.irf(4, runs=5, seed=0).cautions == ()


def test_a_vecms_imposed_roots_do_not_count_as_persistence():
    data, _ = advice.simulate(advice.cointegration, 0)
    model = pvb.johansen(data, lags=1, engine="native").to_var(1)
    assert model.root_moduli[0] == pytest.approx(1)
    assert model.irf(4, runs=5, seed=0).cautions == ()


@pytest.fixture
def bounded():
    generator = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "counts": generator.poisson(1.5, 80),
            "share": generator.beta(8, 1, 80),
            "percent": 100 * generator.beta(8, 1, 80),
            "balance": generator.normal(size=80),
            "steady": 50 + generator.normal(size=80),
        },
        pd.period_range("2000Q1", periods=80, freq="Q"),
    )


def test_an_interval_that_leaves_the_evident_range(bounded, tmp_path):
    by_var = pvb.fit_var(bounded, engine="native").forecast(3)
    adaptive = pvb.forecast(bounded, 3, transform="none")
    for found in (by_var, adaptive):
        said = dict(one.split(" ", 1) for one in found.cautions)
        assert list(said) == ["counts", "share", "percent"]
        assert "passes 0 in 2020Q1" in said["counts"]
        assert "passes 1 in" in said["share"] and "passes 100 in" in said["percent"]
        assert f"reaches {found.lower['counts'].min():.3g}." in said["counts"]
    assert pvb.fit_var(bounded, engine="native").forecast(3, level=0.3).cautions == ()

    bounded.rename_axis("time").to_csv(tmp_path / "data.csv")
    assert (
        "counts has never been below zero"
        in invoke("forecast", tmp_path / "data.csv").stdout
    )
    said = " ".join(advice.analyze(bounded, {}).cautions)
    assert said.count("counts has never been below zero") == 1
