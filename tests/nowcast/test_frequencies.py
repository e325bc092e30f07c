"""Tables at their own frequencies, however they are dated, become one table."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.models.nowcast.estimation import estimate_model
from pyvarbridge.models.nowcast.frequencies import is_mixed, join_tables
from pyvarbridge.models.nowcast.options import MixedOptions
from tests.nowcast.economy import economy, published, quarters, years

MONTHLY, GDP = published(years=6)
JOINED = MONTHLY.assign(gdp=GDP.set_axis(GDP.index.asfreq("M")))


def assert_joined(table):
    pd.testing.assert_frame_equal(table, JOINED, check_freq=False, check_names=False)


def last_days(series):
    return series.set_axis(series.index.end_time.normalize())


def with_time_column(table):
    return table.rename_axis("date").reset_index().astype({"date": str})


@pytest.mark.parametrize(
    "tables",
    [
        JOINED,
        [JOINED],
        [MONTHLY, GDP],
        (MONTHLY.to_timestamp(), GDP.to_timestamp()),
        [last_days(MONTHLY), last_days(GDP)],
        [MONTHLY.to_timestamp().tz_localize("Asia/Tokyo"), JOINED["gdp"].dropna()],
        [with_time_column(MONTHLY), with_time_column(GDP)],
        {**dict(MONTHLY.items()), "gdp": GDP.rename(None)},
    ],
)
def test_every_way_of_dating_gives_the_same_table(tables):
    assert_joined(join_tables(tables))


@pytest.mark.parametrize("months_early", [1, 2])
def test_a_quarter_that_stands_in_an_earlier_month_is_moved(months_early):
    table = JOINED.assign(gdp=JOINED["gdp"].shift(-months_early))
    with pytest.warns(pvb.DataWarning, match="'gdp' is taken to be for the whole"):
        assert_joined(join_tables(table))


@pytest.mark.filterwarnings("ignore:Each value of")
@pytest.mark.parametrize("filling", ["ffill", "bfill"])
def test_a_quarter_that_was_copied_to_its_months_counts_once(filling):
    with pytest.warns(pvb.DataWarning, match="'gdp' changes only once a quarter"):
        assert_joined(join_tables(getattr(JOINED, filling)()))


@pytest.mark.parametrize(
    "last, month, words",
    [
        ("2019-11-05", "2019-10", "not yet known"),
        ("2019-11-20", "2019-11", "their mean stands for the month"),
    ],
)
def test_days_are_averaged_and_a_month_just_begun_is_not(last, month, words):
    days = pd.bdate_range("2014-01-01", last)
    prices = pd.Series(np.arange(len(days), dtype=float), days, name="price")
    with pytest.warns(pvb.DataWarning) as said:
        table = join_tables([prices, GDP])
    assert words in str(said[0].message)
    assert "averaged to months" in str(said[1].message)
    assert table["price"].last_valid_index() == pd.Period(month)
    assert table["price"][month] == prices[month].mean()


def test_a_fiscal_year_keeps_its_months():
    monthly, gdp = economy()
    fiscal = gdp.groupby(gdp.index.asfreq(pd.offsets.YearEnd(month=6))).mean()[1:-1]
    with pytest.warns(pvb.DataWarning, match="taken to end in June"):
        found = pvb.nowcast([monthly, fiscal])
    assert found.mean.index[0] == fiscal.index[-1] + 1
    assert found.path["2018-07":"2019-06"].mean() == pytest.approx(fiscal.iloc[-1])


def test_quarters_off_the_calendar_are_refused_until_they_are_shifted():
    monthly = MONTHLY.set_axis(MONTHLY.index + 1)
    fiscal = GDP.set_axis((GDP.index.asfreq("M") + 1).asfreq("Q-JAN"))
    with pytest.raises(pvb.DataError, match="Shift the dates"):
        join_tables([monthly, fiscal])
    assert_joined(join_tables([MONTHLY, fiscal.set_axis(fiscal.index.asfreq("M") - 1)]))


@pytest.mark.parametrize(
    "tables, words",
    [
        ([MONTHLY.to_numpy(), GDP], "has no dates"),
        ([MONTHLY, MONTHLY["x1"], GDP], "More than one table has 'x1'"),
        ([], "no values"),
    ],
)
def test_bad_tables_are_refused(tables, words):
    with pytest.raises(pvb.DataError, match=words):
        pvb.nowcast(tables, "gdp")


def test_a_stray_value_between_quarters_is_explained():
    table = JOINED.copy()
    table.loc[pd.Period("2015-01"), "gdp"] = 500
    with pytest.raises(pvb.DataError, match="keep one value for each period"):
        pvb.nowcast(table, "gdp")


def test_one_new_quarter_lands_in_its_last_month():
    forms = estimate_model(JOINED, MixedOptions()).forms
    for time in ("2019Q4", "2019-10-01", "2019-12-31"):
        release = join_tables(pd.DataFrame({"date": [time], "gdp": [600.0]}), forms)
        assert release["gdp"].dropna().to_dict() == {pd.Period("2019-12"): 600.0}


def test_only_a_slower_series_makes_a_table_mixed():
    ragged = MONTHLY.copy()
    ragged.iloc[[0, 1, 7, -1], 0] = np.nan
    by_quarter = quarters(economy()[0])
    yearly = years(by_quarter["x0"])
    by_quarter.loc[by_quarter.index.quarter < 4, "x0"] = np.nan
    mixed = [JOINED, with_time_column(JOINED), by_quarter, [MONTHLY, yearly]]
    plain = [MONTHLY, ragged, JOINED.dropna(), JOINED.to_numpy(), [[1, 2], [3, 4]]]
    assert all(map(is_mixed, mixed))
    assert not any(map(is_mixed, plain))
