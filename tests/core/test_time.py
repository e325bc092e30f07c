"""Finding the time column, and continuing the calendar."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.core.time.index import following, labels_of
from tests.support import assert_digits, noise_table

offsets = pd.offsets


def read_times(tmp_path, labels, header="when"):
    rows = [f"{label},{n % 3}.5" for n, label in enumerate(labels)]
    (tmp_path / "t.csv").write_text("\n".join([f"{header},y", *rows]))
    table = pvb.read_table(tmp_path / "t.csv")
    assert list(table.columns) == ["y"]
    return table.index


@pytest.mark.parametrize(
    "labels, expected",
    [
        ("2001|2002|2003", "2004"),
        ("2001.0|2002.0|2003.0", "2004"),
        ("2010/11|2011/12|2012/13", "2013"),
        ("2001.5|2001.75|2002", "2002Q2"),
        ("2001.833|2001.917|2002", "2002-02"),
        ("2001Q3|2001-Q4|2002 q1", "2002Q2"),
        ("Q3 2001|Q4 2001|Q1 2002", "2002Q2"),
        ("2001M11|2001M12|2002M1", "2002-02"),
        ("2001-11|2001-12|2002-01", "2002-02"),
        ("200111|200112|200201", "2002-02"),
        ("Nov 2001|December 2001|Jan-2002", "2002-02"),
        ("2001-01-31|2001-02-28|2001-03-31", "2001-04-30"),
        ("2001-01-01|2001-04-01|2001-07-01", "2001-10-01"),
        ("2001-01-15|2001-02-15|2001-03-15", "2001-04-15"),
        ("2001-01-05|2001-01-12|2001-01-19", "2001-01-26"),
        ("2001-01-04|2001-01-05|2001-01-08", "2001-01-09"),
        ("2001-01-04 22:00|2001-01-04 23:00|2001-01-05 00:00", "2001-01-05 01:00:00"),
        ("Nov-01|Dec-01|Jan-02", "2002-02"),
        ("30 November 2001|31-Dec-2001|31 Jan 2002", "2002-02-28"),
        (
            "2021-03-13 00:00:00-05:00|2021-03-14 00:00:00-05:00|2021-03-15 "
            "00:00:00-04:00",
            "2021-03-16",
        ),
        ("11/30/01|12/31/01|1/31/02", "2002-02-28"),
        ("FY2010/2011|FY2011/2012|FY2012/2013", "2013"),
        ("30.11.2001|31.12.2001|31.01.2002", "2002-02-28"),
        ("11/30/2001|12/31/2001|1/31/2002", "2002-02-28"),
        ("01/11/2001|01/12/2001|01/01/2002", "2002-02-01"),
    ],
)
def test_labels_are_read_and_continued(tmp_path, labels, expected):
    index = read_times(tmp_path, labels.split("|"))
    assert labels_of(following(index, 1)) == [expected]


def test_a_year_and_a_quarter_column_are_joined(tmp_path):
    index = read_times(tmp_path, ["2001,4", "2002,1", "2002,2"], "Year,Quarter")
    assert labels_of(index) == ["2001Q4", "2002Q1", "2002Q2"]
    index = read_times(tmp_path, ["2001,Dec", "2002,January"], "Year,Month")
    assert labels_of(index) == ["2001-12", "2002-01"]
    index = read_times(tmp_path, ["2001,1,31", "2001,2,1"], "year,month,day")
    assert labels_of(index) == ["2001-01-31", "2001-02-01"]


def test_a_change_of_the_clocks_adds_no_rows():
    days = pd.date_range("2021-01-01", periods=200, tz="America/New_York")
    assert len(pvb.fit_var(noise_table(200, "ab", index=days)).filter().index) == 199


def test_labels_that_are_not_understood_are_noted():
    data = noise_table(30, "ab", index=[f"wave {n}" for n in range(30)])
    with pytest.warns(pvb.DataWarning, match="taken as oldest first"):
        pvb.fit_var(data)
    with pytest.warns(pvb.DataWarning, match="sorted"):
        found = pvb.fit_var(data.set_axis(pd.to_timedelta(range(30), "s"))[::-1])
    assert_digits(found.data, data)


@pytest.mark.filterwarnings("ignore:Weekdays without")
def test_seasons_are_refused_where_holidays_would_shift_them():
    days = pd.bdate_range("2021-01-04", periods=61).delete(20)
    with pytest.raises(pvb.DataError, match="weekday dummies"):
        pvb.fit_var(noise_table(60, "ab", index=days), season=5)


@pytest.mark.parametrize(
    "labels, message",
    [
        ("2001|2002|2002", "2002 appears more than once"),
        ("2001|2002|2OO3", "'2OO3' in data row 3 is not a time"),
        ("2001|2002|2030", "not evenly spaced"),
        ("01/02/2001|01/03/2001|01/04/2001", "--dates day-first"),
        ("2001-02-27|2001-02-28|2001-02-29", "does not exist"),
    ],
)
def test_doubtful_times_are_refused(tmp_path, labels, message):
    with pytest.raises(pvb.DataError, match=message):
        read_times(tmp_path, labels.split("|"), "date")


@pytest.mark.parametrize(
    "offset",
    [
        offsets.YearEnd(),
        offsets.QuarterBegin(startingMonth=1),
        offsets.MonthEnd(),
        offsets.BusinessMonthEnd(),
        offsets.Week(weekday=4),
        offsets.BusinessDay(),
        offsets.Day(),
        offsets.Minute(15),
    ],
    ids=str,
)
def test_forecasts_continue_dates_and_a_hole_is_named(offset):
    dates = pd.date_range("1990-01-01", periods=43, freq=offset)
    data = noise_table(40, "ab", index=pd.DatetimeIndex(list(dates[:40])))
    assert list(pvb.fit_var(data).forecast(3).mean.index) == list(dates[40:])
    with pytest.warns(pvb.DataWarning, match=str(dates[20].date())):
        if isinstance(offset, offsets.BusinessDay):
            assert pvb.fit_var(data.drop(dates[20])).nobs == 38
        else:
            with pytest.raises(pvb.DataError, match="across a gap"):
                pvb.fit_var(data.drop(dates[20]))


def test_a_year_column_is_never_a_series(kenya):
    expected = pvb.fit_var(kenya).params
    years = np.arange(2000, 2022)
    plain = kenya.reset_index(drop=True)
    for name in ("Year", "Jahr"):
        assert_digits(pvb.fit_var(plain.assign(**{name: years})).params, expected)
    assert list(pvb.fit_var(plain.set_axis(years)).forecast(1).mean.index) == [2022]


def test_rows_put_in_order_by_hand_stay_in_that_order(kenya):
    newest_first = kenya.iloc[::-1].reset_index(drop=True)
    assert_digits(pvb.fit_var(newest_first[::-1]).params, pvb.fit_var(kenya).params)
