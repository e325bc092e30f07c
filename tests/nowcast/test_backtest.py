"""A backtest of nowcasts sees only what had been published."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.nowcast.economy import published
from tests.support import assert_digits


@pytest.fixture(scope="module")
def tables():
    monthly, gdp = published(years=12)
    monthly.iloc[-1, 1] = np.nan
    return [monthly, gdp]


@pytest.fixture(scope="module")
def found(tables):
    return pvb.backtest(tables, initial=107, level=0.8)


def test_each_origin_is_a_nowcast_from_what_was_published(tables, found):
    assert found.delays.to_dict() == {"x0": 0, "x1": 1, "x2": 0, "gdp": 2}
    monthly, gdp = tables
    for origin, last_quarter in [("2018-04", "2017Q4"), ("2018-05", "2018Q1")]:
        seen = monthly[:origin].copy()
        seen.iloc[-1, 1] = np.nan
        fresh = pvb.nowcast([seen, gdp[:last_quarter]], level=0.8, steps=2)
        rows = found.forecasts.query("method == 'nowcast'")
        rows = rows[rows["origin"] == pd.Period(origin)]
        assert rows["time"].tolist() == fresh.mean.index.tolist()
        assert_digits(rows[["forecast", "lower", "upper"]], fresh.to_frame())
        assert_digits(rows["actual"], gdp[fresh.mean.index])
    assert rows["months_known"].tolist() == [2, -1]


def test_values_that_came_later_change_no_forecast(tables):
    monthly, gdp = (table.copy() for table in tables)
    before = pvb.backtest([monthly, gdp], initial=134).forecasts
    monthly.loc["2019-05":] *= 3
    monthly.loc["2019-04", "x1"] *= 3
    gdp["2019Q1":] *= 3
    after = pvb.backtest([monthly, gdp], initial=134).forecasts
    early = before["origin"] <= pd.Period("2019-04")
    columns = ["forecast", "lower", "upper"]
    assert early.sum() > 20
    assert before[early][columns].equals(after[early][columns])
    assert (before["forecast"] != after["forecast"])[~early].all()


def test_the_scores_are_those_of_the_forecasts(found):
    case = "method == 'nowcast' and months_known == 3"
    rows = found.forecasts.query(case)
    (scores,) = found.table.query(case).itertuples()
    assert scores.n == len(rows) == 12
    assert scores.rmse == pytest.approx(
        np.sqrt(np.mean((rows["forecast"] - rows["actual"]) ** 2))
    )
    assert (
        scores.coverage == rows["actual"].between(rows["lower"], rows["upper"]).mean()
    )
    ratios = found.relative(against="autoregression").loc["gdp", "nowcast"]
    assert ratios[3] < 0.5 < ratios[-1]
    assert "lower than that of the best benchmark" in found.summary
    drawn = [list(line.get_ydata()) for line in found.plot().axes[0].lines]
    assert ratios.tolist() in drawn


def test_a_given_delay_replaces_the_one_that_the_data_show(tables):
    found = pvb.backtest(tables, initial=138, steps=1, delays={"gdp": 1})
    assert set(found.table["months_known"]) == {1, 2, 3}


@pytest.mark.parametrize(
    "options, words",
    [
        ({"lags": 2}, "takes no lags"),
        ({"methods": ["state"], "log": True}, "takes no log or methods"),
        ({"initial": 10}, "initial must be from 26 to 142 rows"),
        ({"delays": {"GDP": 1}}, "delays must give"),
        ({"delays": {"gdp": -1}}, "at least 0"),
        ({"delays": {"gdp": 500}}, "shorter delays"),
        ({"target": "GDP"}, "no series 'GDP'"),
    ],
)
def test_bad_options_are_refused(tables, options, words):
    with pytest.raises(pvb.DataError, match=words):
        pvb.backtest(tables, **options)


def test_the_shortest_history_that_is_allowed_works(tables):
    monthly, gdp = tables
    with pytest.raises(pvb.ShortSampleError, match="needs 9 values"):
        pvb.backtest([monthly, gdp.iloc[-8:]])
    found = pvb.backtest([monthly, gdp.iloc[-9:]])
    assert set(found.forecasts["time"]) == {gdp.index[-1]}
    assert "too few forecasts" in found.summary
