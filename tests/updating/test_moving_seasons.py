"""``forecast(season="auto")``: seasons that move, and noise that passes."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.filters.adaptive import moving_seasons
from tests.support import assert_digits, invoke, strict_json


def seasonal(seed, rows=80, freq="Q", period=4, noise=1.0):
    """Return a slow level plus moving seasons, with noise and without."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 0.25, (rows, period))
    effects = 8 * np.sin(2 * np.pi * np.arange(period) / period) + steps.cumsum(axis=0)
    effects -= effects.mean(axis=1, keepdims=True)
    level = 100 + rng.normal(0.1, 0.1, rows).cumsum()
    signal = level + effects[np.arange(rows), np.arange(rows) % period]
    index = pd.period_range("2000", periods=rows, freq=freq)
    return pd.Series(signal + noise * rng.normal(size=rows), index, name="y"), signal


def auto(data, steps, **options):
    return pvb.forecast(data, steps, season="auto", transform="diff", **options)


def test_one_member_is_the_dense_gaussian(monkeypatch):
    """Its covariance is written out from the model's equations, with no filter."""
    level, slope, season, swing, drift = 0.3, 0.1, 0.4, 2.0, 4.0
    grid = np.array([[level, slope, season, swing, drift]])
    monkeypatch.setattr(moving_seasons, "_GRID", grid)
    monkeypatch.setattr(moving_seasons, "_CUT", np.inf)
    monkeypatch.setattr(moving_seasons, "_DIFFUSE", 50.0)
    time = np.arange(30)
    exog = np.cos(time)[:, None]
    series = seasonal(0, 24)[0].to_numpy(copy=True)
    series[10] = np.nan
    model = moving_seasons.MovingSeasons(4, 1)
    found = model.forecast(series, time % 4, exog, jointly=True)

    apart = np.abs(time[:, None] - time)
    shared = np.minimum(time[:, None], time)
    before = np.tri(30, k=-1)
    cov = 50 * (1 + exog @ exog.T) + level * shared + drift * np.outer(time, time)
    cov += before @ (slope / (1 - 0.95**2) * 0.95**apart) @ before.T
    cov += (50 + season / 4 * shared) * ((apart % 4 == 0) - 1 / 4)
    cov += swing * 0.8**apart + np.eye(30)
    seen = np.flatnonzero(~np.isnan(series))
    gain = np.linalg.solve(cov[np.ix_(seen, seen)], cov[seen, 24:]).T
    spread = cov[24:, 24:] - gain @ cov[seen, 24:]
    assert_digits(found.mean, series[0] + gain @ (series[seen] - series[0]))
    assert_digits(found.spread / found.spread[0, 0], spread / spread[0, 0])
    alone = model.forecast(series, time % 4, exog, jointly=False)
    assert_digits(alone.spread, np.diag(found.spread))


@pytest.mark.slow
def test_it_beats_fixed_seasons_with_intervals_that_hold():
    moving = []
    fixed = []
    held = []
    for seed in range(30):
        data = seasonal(seed, 88)[0]
        actual = data[80:].to_numpy()[:, None]
        found = auto(data[:80], 8, level=0.8)
        moving.append(found.mean - actual)
        fixed.append(
            pvb.forecast(data[:80], 8, season=4, transform="diff").mean - actual
        )
        held.append((found.lower < actual) & (actual < found.upper))
    assert np.mean(np.abs(moving)) < 0.9 * np.mean(np.abs(fixed))
    assert 0.7 < np.mean(held) < 0.9


def test_the_last_rows_noise_passes():
    data = seasonal(1, noise=3)[0]
    bumped = data + 4 * (data.index == data.index[-1])
    change = (auto(bumped, 3).mean - auto(data, 3).mean).to_numpy()
    assert np.abs(change).max() < 1


def test_a_collapse_years_ago_does_not_stay_in_the_seasons():
    data = seasonal(2)[0]
    collapsed = data - 60 * (data.index == data.index[-11])
    change = (auto(collapsed, 4).mean - auto(data, 4).mean).to_numpy()
    assert np.abs(change).max() < 3


def test_series_without_seasons_get_the_plain_forecast(canada):
    found = pvb.forecast(canada, 4, season="auto")
    plain = pvb.forecast(canada, 4)
    assert found.to_frame().equals(plain.to_frame())
    assert found.notes[1] == "No test found seasons."
    assert "season" not in " ".join(plain.notes)


def test_the_plain_forecast_points_to_the_option(tmp_path):
    data = seasonal(3)[0]
    assert 'seasons in y. With --season auto (season="auto"' in str(pvb.forecast(data))
    assert "auto" not in " ".join(pvb.forecast(data, season=4).notes)
    data.rename_axis("quarter").to_csv(tmp_path / "y.csv")
    assert "--season auto" in invoke("forecast", tmp_path / "y.csv").stderr
    found = invoke("forecast", tmp_path / "y.csv", "--season", "auto", "--json")
    assert "4 seasons in y. The forecast lets them move" in found.stderr
    expected = pvb.forecast(data, season="auto")
    assert_digits(strict_json(found.stdout)["upper"]["data"], expected.upper)


def test_a_path_conditions_the_same_forecast():
    first = seasonal(4)[0]
    walk = np.random.default_rng(0).normal(size=80).cumsum()
    data = pd.DataFrame({"a": first, "b": first + seasonal(5)[0] / 4, "walk": walk})
    free = auto(data, 4)
    expected = auto(data, 4, given={"a": free.mean["a"][:2]})
    assert_digits(expected.mean, free.mean)
    assert (expected.upper["b"][:2] < free.upper["b"][:2] - 0.5).all()
    assert_digits(auto(data, 4, given={"a": [np.nan]}).upper, free.upper)
    higher = auto(data, 4, given={"a": free.mean["a"][:1] + 2})
    assert 1 < higher.mean["b"].iloc[0] - free.mean["b"].iloc[0] < 2.5
    fixed = pvb.forecast(data, 4, season=4, transform="diff")
    assert free.upper["walk"].equals(fixed.upper["walk"])


def test_gaps_a_ragged_end_and_exog_keep_their_places():
    data, signal = seasonal(6, 150, "M", 12, noise=0.3)
    fair = pd.Series(np.random.default_rng(0).random(150) < 0.15, data.index, float)
    fair.iloc[-2] = 1
    table = pd.DataFrame({"a": data + 30 * fair, "b": seasonal(7, 150, "M", 12)[0]})
    table.iloc[[40, 41, 145, 146], 0] = np.nan
    found = auto(table[:147], 3, exog=fair.rename("fair"))
    assert np.abs(found.mean["a"] - signal[147:] - 30 * fair[147:]).max() < 4


def test_a_series_that_another_leads_keeps_that_help():
    leader = np.random.default_rng(0).normal(0, 5, 122).cumsum()
    leader[-2:] += 12
    pattern = np.resize([20.0, -5, 0, -15], 121)
    follower = leader[:-1] + pattern + np.random.default_rng(1).normal(0, 0.3, 121)
    index = pd.period_range("1990", periods=121, freq="Q")
    data = pd.DataFrame({"leader": leader[1:], "follower": follower}, index)
    found = auto(data[:-1], 1)
    assert "seasons in follower" in found.notes[1]
    assert abs(found.mean["follower"].iloc[0] - follower[-1]) < 2


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_an_exact_pattern_goes_on_in_any_unit(unit):
    values = unit * (np.resize([5.0, 9, 2, 4], 44) + 0.5 * np.arange(44))
    data = pd.Series(values, pd.period_range("2000", periods=44, freq="Q"))
    found = auto(data[:40], 4)
    assert np.abs(found.mean.to_numpy().ravel() - values[40:]).max() < 0.05 * unit
