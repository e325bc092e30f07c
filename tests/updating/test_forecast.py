"""From a file to its forecast, and forecasts on a given path."""

import numpy as np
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


def test_season_auto_gives_the_model_with_the_seasons_that_it_finds(canada):
    seasonal = canada + np.tile([3.0, -1.0, 0.0, -2.0], 21)[:, None]
    found = pvb.forecast(seasonal, 4, transform="diff", season="auto")
    assert found.mean.equals(pvb.forecast(seasonal, 4, transform="diff", season=4).mean)
    assert "A test found 4 seasons" in found.notes[1]
    assert "sd3" in pvb.joint_estimate(seasonal.diff()[1:], season="auto").terms
    assert "No test found" in invoke("forecast", FILE, "--season", "auto").stderr
