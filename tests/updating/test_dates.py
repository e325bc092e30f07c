"""Mistyped years, true gaps, and series of a lower frequency than their table."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import assert_digits, invoke, noise_table
from tests.updating.test_units import METHODS, assert_same_model, kept

pytestmark = pytest.mark.filterwarnings(
    "ignore::pyvarbridge.SurpriseWarning", "ignore::pyvarbridge.DataWarning"
)
ROWS = 100
# Each calendar, with its rows in a year.
CALENDARS = {
    "years": (pd.Index(range(1940, 1940 + ROWS)), 1),
    "quarters": (pd.period_range("1990Q1", periods=ROWS, freq="Q"), 4),
    "months": (pd.period_range("1990-02", periods=ROWS, freq="M"), 12),
    "month ends": (
        pd.date_range("1990-03-01", periods=ROWS, freq=pd.offsets.MonthEnd()),
        12,
    ),
    "days": (pd.date_range("2021-01-01", periods=ROWS), 365),
}


def growing(calendar):
    values = np.exp(0.01 * (noise_table(ROWS, "ab") + 4).cumsum())
    return values.set_axis(CALENDARS[calendar][0])


def moved(rows, years, which=slice(None)):
    """The same rows, with the year of some typed wrong."""
    index = rows.index
    if isinstance(index, pd.DatetimeIndex):
        wrong = index + pd.DateOffset(years=years)
    elif isinstance(index, pd.PeriodIndex):
        wrong = index + years * (4 if index.freqstr.startswith("Q") else 12)
    else:
        wrong = index + years
    labels = list(index)
    labels[which] = list(wrong)[which]
    return rows.set_axis(pd.Index(labels))


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("years", [1, 3, 10])
def test_a_year_typed_too_late_is_refused(calendar, years, tmp_path):
    data = growing(calendar)
    path = tmp_path / "model.json"
    kept(data[:60]).save(path)
    before = path.read_bytes()
    tables = [moved(data[60:61], years), moved(data[:63], years, slice(62, 63))]
    if calendar != "years" or years > 3:
        tables.append(moved(data[60:64], years, slice(1, 2)))
    for table in tables:
        with pytest.raises(pvb.DataError, match="Correct the date"):
            pvb.update_file(path, table)
    assert path.read_bytes() == before


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("calendar", ["years", "quarters", "months"])
def test_a_year_typed_too_early_is_refused(method, calendar):
    data = growing(calendar)
    model = kept(data[:60], method)
    for table in (moved(data[60:61], -1), moved(data[60:62], -2, slice(0, 1))):
        with pytest.raises(pvb.DataError, match="Is the year mistyped"):
            model.update(table)
    wrong = model.update(moved(data[60:61], -1), accept_jumps=True)
    assert wrong.update(data[:61]).to_dict() == model.update(data[:61]).to_dict()


def test_a_small_revision_of_the_same_month_last_year_is_no_typo():
    data = growing("months")
    assert len(kept(data[:60]).update(data[48:49] * 1.01).last_update.revised) == 2


def test_a_day_typed_before_the_tail_changes_nothing():
    data = growing("days")
    with pytest.warns(pvb.DataWarning, match="Correct the dates"):
        model = kept(data[:60]).update(moved(data[60:61], -1))
    assert not model.last_update.changed


@pytest.mark.parametrize(
    "method", ["state", "joint", pytest.param("adaptive", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    "calendar, years",
    [("years", 1), ("years", 30), ("quarters", 5), ("month ends", 1), ("days", 1)],
)
def test_the_corrected_history_takes_a_mistyped_year_back(method, calendar, years):
    data = growing(calendar)
    model = kept(data[:60], method)
    wrong = model.update(moved(data[60:61], years), accept_jumps=True)
    with pytest.warns(pvb.DataWarning, match="Took back"):
        found = wrong.update(data[:61])
    expected = model.update(data[:61])
    assert_same_model(found, expected, 1e-12)
    assert found.recent.equals(expected.recent)
    assert found.update(data).last_update.older_differ is False


def test_a_typo_is_taken_back_by_its_row_alone_or_after_later_updates():
    data = growing("months")
    model = kept(data[:60], "joint")
    wrong = model.update(moved(data[60:62], 1), accept_jumps=True)
    assert_same_model(wrong.update(data[60:62]), model.update(data[:62]))
    revised = data[:65].copy()
    revised.iloc[60] *= 1.001
    assert_same_model(wrong.update(data[62:64]).update(revised), model.update(revised))


@pytest.mark.parametrize("calendar", ["years", "quarters", "months"])
def test_an_old_file_takes_nothing_back(calendar):
    data = growing(calendar)
    model = kept(data[:60]).update(data[75:77], accept_jumps=True)
    for end in (50, 60, 64, 76):
        assert model.update(data[:end]).recent.index[-1] == data.index[76]


@pytest.mark.parametrize("gap", [12, 30])
def test_a_true_gap_has_a_way_through_for_each_kind_of_model(gap, tmp_path):
    data = growing("months")[: 61 + gap]
    holed = data.copy()
    holed.iloc[60:-1] = np.nan
    path = tmp_path / "model.json"
    table = tmp_path / "table.csv"
    kept(data[:60]).save(path)
    data[-1:].to_csv(table)
    assert "empty rows, or use --accept-jumps" in invoke("update", path, table).stderr
    assert invoke("update", path, table, "--accept-jumps").exit_code == 0
    accepted = path.read_bytes()
    kept(data[:60]).save(path)
    holed[60:].to_csv(table)
    assert invoke("update", path, table).exit_code == 0
    assert path.read_bytes() == accepted

    with pytest.raises(pvb.DataError, match="give the values of the periods between"):
        kept(data[:60], "refit").update(data[-1:])
    with_exog = kept(data[:60].assign(x=np.sin(np.arange(60))), exog="x")
    with pytest.raises(pvb.DataError, match="only its exogenous values"):
        with_exog.update(data[-1:].assign(x=0.5))
    assert with_exog.update(holed[60:].assign(x=0.5)).nobs == with_exog.nobs + gap + 1


def output_every(spacing, rows=slice(None)):
    """Both series grow by 6% a year. In `rows`, gdp is seen only now and then."""
    shocks = noise_table(180, ["ip", "gdp"]) * 0.001
    growth = shocks + 0.005 + 0.002 * noise_table(180, "c", seed=1).to_numpy()
    months = pd.date_range("2005-01-01", periods=180, freq="MS")
    data = np.exp(growth.cumsum()).set_axis(months)
    unseen = np.zeros(180, dtype=bool)
    unseen[rows] = (np.arange(1, 181) % spacing != 0)[rows]
    data.loc[unseen, "gdp"] = np.nan
    return data


@pytest.mark.parametrize(
    "function, data, words",
    [
        (
            pvb.fit_var,
            output_every(3),
            "every 3 rows, so it is quarterly while the table is monthly",
        ),
        (pvb.fit_var, output_every(12), "every 12 rows, so it is annual"),
        (pvb.fit_var, output_every(2), "every 2 rows"),
        (pvb.forecast, output_every(2), "every 2 rows"),
        (pvb.fit_var, output_every(3, slice(0, 174)), "about every 3 rows"),
        (pvb.forecast, output_every(3, slice(0, 174)), "about every 3 rows"),
    ],
)
def test_a_series_of_a_lower_frequency_is_refused(function, data, words):
    with pytest.raises(pvb.DataError, match=f"'gdp' has a value only {words}"):
        function(data)


def test_the_rows_that_have_a_value_can_be_forecast():
    data = output_every(3).dropna()
    growth = np.log(pvb.forecast(data, 4).mean.iloc[-1] / data.iloc[-1])
    np.testing.assert_allclose(growth, 0.06, atol=0.012)


@pytest.mark.parametrize("rows", [slice(0, 144), slice(36, None)])
def test_a_series_that_changed_its_frequency_keeps_its_growth(rows):
    data = output_every(3, rows)
    growth = np.log(pvb.forecast(data, 12).mean.iloc[-1] / data.iloc[-1])
    np.testing.assert_allclose(growth, 0.06, atol=0.015)


@pytest.mark.parametrize("method", ["state", "joint", "adaptive"])
def test_a_series_that_turns_quarterly_in_updates_keeps_its_growth(method):
    data = output_every(3, slice(120, None))
    model = kept(data[:120], method).update(data)
    growth = np.log(model.forecast(12).mean.iloc[-1] / data.iloc[-1])
    np.testing.assert_allclose(growth, 0.06, atol=0.015)
    said = " ".join(model.last_update.cautions)
    assert ("'gdp' has a value only every 3 rows" in said) == (method == "adaptive")
    truth = output_every(1)["gdp"][model.nowcast()["time"]]
    assert_digits(model.nowcast()["estimate"], truth, 0.005)
