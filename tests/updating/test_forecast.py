"""From a file to its forecast, and forecasts on a given path."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyvarbridge as pvb
from tests.oracles import dense_filter, levels_var
from tests.support import RECORDED, assert_digits, invoke, strict_json

FILE = RECORDED / "canada.csv"


@pytest.mark.parametrize("method", ["state", "refit"])
def test_a_conditional_forecast_is_the_gaussians(canada, method):
    fit = pvb.fit_var(canada, log=True, diff=1)
    model = pvb.UpdatedVAR.from_fit(fit, method=method)
    found = model.forecast(4, given={"U": [7, None, 8], "e": 962})
    observed, zero = np.full((4, 4), np.nan), np.zeros((4, 4))
    observed[[0, 2, 0], [3, 3, 0]] = np.log([7, 8, 962])
    expected = dense_filter(
        np.repeat(levels_var(fit.coefs, 1)[None], 4, axis=0),
        np.tile(fit.params["const"], (4, 1)),
        fit.sigma,
        [np.eye(4)] * 4,
        zero,
        np.log(canada.to_numpy()[-2:]),
        zero,
        observed,
    )
    variances = np.einsum("tii->ti", expected["smoothed_cov"]) * np.isnan(observed)
    assert_digits(found.mean, np.exp(expected["smoothed"]))
    assert_digits(
        found.upper, found.mean * np.exp(stats.norm.ppf(0.975) * variances**0.5)
    )


@pytest.mark.parametrize("method", ["joint", "adaptive"])
def test_a_path_that_was_expected_moves_nothing_and_narrows_the_rest(canada, method):
    model = pvb.UpdatedVAR.from_fit(pvb.fit_var(canada, diff=1), method=method)
    free = model.forecast(3)
    found = model.forecast(3, given=free.mean[["U"]][1:])
    assert_digits(found.mean, free.mean)
    assert (found.upper < free.upper).all(axis=None)
    assert_digits(model.forecast(3, given={"U": [np.nan]}).upper, free.upper)


@pytest.mark.parametrize(
    "given, message",
    [
        ({"u": [1]}, "Correct the name"),
        ({"U": [7, 7, 7]}, "1 row outside the forecast"),
        ({"U": [-1]}, "no logarithm"),
        ({"U": ["high"]}, "high"),
        ([7, 7], "must name its series"),
    ],
)
def test_a_path_that_cannot_be_used(canada, given, message):
    with pytest.raises(pvb.DataError, match=message):
        pvb.forecast(canada, 2, transform="log-diff", given=given)


def test_one_step_is_the_model_kept_current(canada):
    model = pvb.UpdatedVAR.from_fit(
        pvb.fit_var(canada, transform="auto"), method="adaptive"
    )
    assert_digits(pvb.forecast(canada, 4).upper, model.forecast(4).upper)
    with pytest.raises(pvb.ShortSampleError, match="needs 8 rows"):
        pvb.forecast(canada[:7])


def test_the_command_takes_data(canada, tmp_path):
    expected = pvb.forecast(canada, 3, given={"U": [7, np.nan, 7.5]})
    (tmp_path / "path.csv").write_text("quarter,U\n2001Q1,7\n2001Q3,7.5\n")
    for given in ("U=7,,7.5", tmp_path / "path.csv"):
        found = invoke("forecast", FILE, "--steps", 3, "--given", given, "--json")
        assert_digits(strict_json(found.stdout)["mean"]["data"], expected.mean)
    for name, mark in (
        ("fan.html", b"image/svg"),
        ("fan.png", b"PNG"),
        ("fan.csv", b"2001Q1"),
    ):
        assert invoke("forecast", FILE, "-o", tmp_path / name).exit_code == 0
        assert mark in (tmp_path / name).read_bytes()


def test_future_exog_stand_below_the_data(canada, tmp_path):
    data = canada.copy()
    data.iloc[-2:, :3] = np.nan
    data.to_csv(tmp_path / "data.csv")
    arguments = "forecast", tmp_path / "data.csv", "--exog", "U", "--json", "--steps"
    found = strict_json(invoke(*arguments, 2).stdout)["mean"]
    assert found["index"] == ["2000Q3", "2000Q4"]
    assert_digits(
        found["data"], pvb.forecast(canada[:-2].iloc[:, :3], 2, exog=canada["U"]).mean
    )
    assert invoke(*arguments, 3).exit_code == 2


def test_season_auto_says_what_it_finds(canada):
    seasonal = canada + np.tile([3.0, -1.0, 0.0, -2.0], 21)[:, None]
    found = pvb.forecast(seasonal, 4, transform="diff", season="auto")
    assert "A test found 4 seasons" in found.notes[1]
    assert "sd3" in pvb.joint_estimate(seasonal.diff()[1:], season="auto").terms
    assert "No test found" in invoke("forecast", FILE, "--season", "auto").stderr


def output_each_quarter():
    """Both series grow by 0.5% a month. gdp stands in each quarter's last month."""
    rng = np.random.default_rng(0)
    growth = rng.normal(0.005, 0.002, 180)
    months = pd.period_range("2005-01", periods=180, freq="M", name="month")
    output = pd.Series(1000 * np.exp(growth.cumsum()), months)
    data = pd.DataFrame({"ip": output * np.exp(rng.normal(0, 0.001, 180)) / 10})
    quarters = output.rolling(3).mean()
    return data.assign(gdp=quarters.where(months.month % 3 == 0)), quarters


def test_a_quarterly_series_in_a_monthly_table(tmp_path):
    data, quarters = output_each_quarter()
    known = data[:-12].copy()
    known.iloc[-1, 1] = np.nan
    found = pvb.forecast(known, 12)
    assert found.mean.index.equals(data.index[-12:])
    errors = np.abs(np.log(found.mean["gdp"] / quarters[-12:]))
    assert errors.iloc[0] < 0.003
    assert errors.max() < 0.02

    known.to_csv(tmp_path / "data.csv")
    printed = invoke("forecast", tmp_path / "data.csv", "--steps", 12, "--json")
    document = strict_json(printed.stdout)
    assert_digits(document["mean"]["data"], found.mean)
    (late,) = document["nowcast"]
    assert late["estimate"] == pytest.approx(quarters.iloc[-13], rel=0.003)
    last = invoke("forecast", tmp_path / "data.csv", "--aggregation", "last", "--json")
    expected = pvb.forecast(known, aggregation="last")
    assert_digits(strict_json(last.stdout)["mean"]["data"], expected.mean)
    assert not expected.mean.equals(found.mean[:5])


@pytest.mark.parametrize(
    "option, message",
    [
        ({"exog": "ip"}, "takes no exog"),
        ({"given": {"ip": [250]}}, "takes no given path"),
        ({"season": 12}, "always found by a test"),
    ],
)
def test_what_a_table_of_mixed_frequencies_does_not_take(option, message):
    with pytest.raises(pvb.DataError, match=message):
        pvb.forecast(output_each_quarter()[0], 3, **option)


@pytest.mark.filterwarnings("ignore::pyvarbridge.DataWarning")
def test_seasons_are_refused_on_days_that_skip_holidays():
    days = pd.bdate_range("2023-01-02", periods=200).delete([10, 34, 69, 105, 131])
    data = pd.Series(np.random.default_rng(0).normal(size=195).cumsum(), days)
    with pytest.raises(pvb.DataError, match="each holiday would shift"):
        pvb.forecast(data, season=5)
    assert len(pvb.forecast(data).mean) == 5
