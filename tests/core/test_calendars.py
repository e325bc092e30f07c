"""Every calendar survives fit, save, load, update and forecast with the right dates."""

import io
import json
import warnings
from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import pyvarbridge as pvb
from pyvarbridge.io.model_file import sealed
from tests.support import assert_checked, assert_close, invoke, noise_table

pytestmark = pytest.mark.filterwarnings("ignore::pyvarbridge.PyVarBridgeWarning")
offsets = pd.offsets
STEPS = [
    *(
        offsets.CustomBusinessDay(weekmask=x)
        for x in ("1111110", "1111001", "0111110", "1010100")
    ),
    *(
        offsets.BusinessDay(),
        offsets.Day(),
        offsets.Week(weekday=2),
        offsets.Hour(),
        offsets.Minute(15),
    ),
    *(
        offsets.MonthBegin(),
        offsets.MonthEnd(),
        offsets.BusinessMonthEnd(),
        offsets.QuarterEnd(),
    ),
]
ZONES = [
    None,
    "UTC",
    "Europe/Berlin",
    "America/New_York",
    "Australia/Lord_Howe",
    "dateutil/UTC",
]
ZONES += [
    "dateutil/Europe/London",
    "+03:00",
    timezone(timedelta(hours=-9.5)),
    tz.tzoffset(None, 19800),
]
ZONES += [tz.tzlocal()]
try:
    pd.date_range("2020", periods=2, tz="dateutil/Europe/London")
except AttributeError:  # pandas 3.0 itself cannot use the zones of dateutil 3.
    ZONES.remove("dateutil/Europe/London")


def rows_at(times):
    return noise_table(len(times), "ab", index=pd.DatetimeIndex(list(times)))


@pytest.mark.slow
@seed(0)
@settings(max_examples=80, deadline=None, database=None)
@given(
    st.sampled_from(STEPS),
    st.sampled_from(ZONES),
    st.integers(0, 3000),
    st.sampled_from([0, 16]),
    st.integers(1, 12),
)
def test_the_round_trip(tmp_path_factory, step, zone, day, hour, more):
    start = pd.Timestamp("2010-01-01") + timedelta(day, hours=hour)
    times = pd.date_range(start, periods=56, freq=step, tz=zone)
    data, path = rows_at(times), tmp_path_factory.mktemp("model") / "m.json"
    fit = pvb.fit_var(data[:40], engine="native")
    assert list(fit.forecast(16).mean.index) == list(times[40:])
    pvb.UpdatedVAR.from_fit(fit).save(path)
    pvb.update_file(path, data[40 : 40 + more])
    model = pvb.load(path)
    assert model.nobs == 39 + more
    assert list(model.forecast(4).mean.index) == list(times[40 + more :][:4])


WEEKS = pd.date_range("2020-01-06", periods=70, freq=offsets.Day(7))
HOURS = pd.date_range("2021-03-12", periods=70, freq=offsets.Hour())
CLOSES = pd.bdate_range(
    "2021-01-04 16:00", periods=70, tz="America/New_York", normalize=False
)
QUARTERS, MONTHS = (pd.period_range("1974-01", periods=70, freq=x) for x in "QM")
ISO = WEEKS.isocalendar().astype(int)
SECONDS = 1615507200 + 3600 * np.arange(70)
LABELS = {
    "ISO weeks": (WEEKS, {"week": WEEKS.strftime("%G-W%V")}),
    "year and week": (WEEKS, {"year": ISO.year.values, "week": ISO.week.values}),
    "yearweek": (WEEKS, {"yw": (ISO.year * 100 + ISO.week).values}),
    "Unix seconds": (HOURS.tz_localize("UTC"), {"timestamp": SECONDS}),
    "Unix milliseconds": (HOURS.tz_localize("UTC"), {"open_time": 1000 * SECONDS}),
    "RATS quarters": (QUARTERS, {"entry": QUARTERS.strftime("%Y:0%q")}),
    "RATS months": (MONTHS, {"entry": MONTHS.strftime("%Y:%m")}),
    "1974.1": (QUARTERS, {"obs": QUARTERS.strftime("%Y.%q")}),
    "1970Jan": (MONTHS, {"period": MONTHS.strftime("%Y%b")}),
    "closes in winter, then summer": (CLOSES, {"Date": CLOSES.astype(str)}),
    "closes across the change": (
        CLOSES + timedelta(28),
        {
            "Date": (CLOSES.tz_localize(None) + timedelta(28))
            .tz_localize(CLOSES.tz)
            .astype(str)
        },
    ),
    "twelve hours": (HOURS, {"Date": HOURS.strftime("%m/%d/%Y %I:%M %p")}),
    "bare midnights": (HOURS, {"time": HOURS.astype(str).str.replace(" 00:00:00", "")}),
    "an offset of hours": (
        HOURS.tz_localize("+03:00"),
        {"time": HOURS.astype(str) + "+03"},
    ),
}


@pytest.mark.parametrize("kind", LABELS)
def test_a_files_labels_make_the_round_trip(tmp_path, kind):
    times, columns = LABELS[kind]
    data, model = noise_table(70, "ab").assign(**columns), tmp_path / "m.json"
    parts = {"history": data[:45][::-1], "several": data[45:64], "one": data[64:65]}
    for name, part in parts.items():
        part.to_csv(tmp_path / name, index=False)
    options = "--diff", 0, "--lags", 1, "--engine", "native", "-o", model
    done = [invoke("fit", tmp_path / "history", *options)]
    done += [invoke("update", model, tmp_path / name) for name in ("several", "one")]
    assert [one.stderr for one in done if one.exit_code] == []
    kept = pvb.load(model)
    assert kept.names == ["a", "b"] and kept.nobs == 64
    found = kept.forecast(5).mean.index
    if "closes" in kind:
        found, times = found.date, times.date
    assert list(found) == list(times[65:])


@pytest.mark.parametrize("week", ["1111100", "1111001", "1111110"])
def test_empty_weekends_and_holidays_are_no_gaps(tmp_path, week):
    days = pd.date_range("2021-01-03", periods=140)
    open_ = pd.date_range(
        days[0], days[-1], freq=offsets.CustomBusinessDay(weekmask=week)
    ).delete([20, 21, 70])
    data = rows_at(open_).reindex(days)
    fit = pvb.fit_var(data[:80], engine="native")
    assert_close(fit.params, pvb.fit_var(data[:80].dropna().to_numpy()).params)
    pvb.UpdatedVAR.from_fit(fit).save(tmp_path / "m.json")
    model = pvb.update_file(tmp_path / "m.json", data[: open_[-4]])
    assert model.nobs == len(open_) - 4 and list(model.forecast(3).mean.index) == list(
        open_[-3:]
    )


def test_a_weekday_that_sparse_data_miss_is_no_day_off():
    days = pd.bdate_range("2001-01-10", periods=16)
    data = rows_at(days[[0, 1, 2, 3, 15]]).reindex(days)
    found = pvb.filter_var(pvb.VARProcess(np.eye(2) / 2, 1), data)
    assert list(found.index) == list(days)
    read = pvb.read_table(io.StringIO(data.to_csv()))
    assert list(read.index) == list(days)


@pytest.mark.slow
def test_hours_follow_the_local_clock(tmp_path, engine):
    hours = pd.date_range(
        "2021-03-18", periods=420, freq=offsets.Hour(), tz="Europe/Berlin"
    )
    data = rows_at(hours) / 10
    data["a"] += 5 * (hours.hour == 8)
    dummies = pd.get_dummies(hours.hour).set_axis(hours).iloc[:, 1:].astype(float)
    fit = pvb.fit_var(data[:396], season=24, engine=engine)
    plain = pvb.fit_var(data[:396], exog=dummies.add_prefix("h"), engine="native")
    assert_close(fit.forecast(24).mean, plain.forecast(24).mean)
    assert_close(fit.filter().innovations, fit.residuals)
    # A model from before the change, and a file whose offsets show the zone.
    data.to_csv(tmp_path / "data.csv")
    early = pvb.fit_var(
        pvb.read_table(tmp_path / "data.csv")[:200], season=24, engine=engine
    )
    pvb.UpdatedVAR.from_fit(early).save(tmp_path / "m.json")
    for model in (early, pvb.update_file(tmp_path / "m.json", data)):
        assert model.forecast(96).mean["a"][-24:].idxmax().hour == 8
    if engine == "r":
        assert_checked(fit, fit.forecast(24))


@pytest.mark.parametrize(
    "zone, written",
    [
        ("+03:00", "pytz.FixedOffset(180)"),
        ("+05:30", "tzoffset(None, 19800)"),
        ("UTC", "tzutc()"),
        ("Europe/Berlin", "tzfile('/usr/share/zoneinfo/Europe/Berlin')"),
        ("Europe/Berlin", "tzlocal()"),
    ],
)
def test_zones_as_earlier_releases_wrote_them_open(tmp_path, zone, written):
    hours = pd.date_range("2021-03-26", periods=70, freq=offsets.Hour(), tz=zone)
    document = pvb.UpdatedVAR.from_fit(pvb.fit_var(rows_at(hours)[:60])).to_dict()
    document["time"]["zone"] = written
    del document["checksum"]
    (tmp_path / "m.json").write_text(json.dumps(sealed(document)))
    ahead = pvb.load(tmp_path / "m.json").forecast(10).mean.index
    assert list(ahead.astype(str)) == list(hours[60:].astype(str))


def test_counts_of_days_find_their_origin(tmp_path):
    months = pd.date_range("2005-01-01", periods=30, freq=offsets.MonthBegin())
    for origin in ("1899-12-30", "1960-01-01", "1970-01-01"):
        data = noise_table(30, "a").assign(date=(months - pd.Timestamp(origin)).days)
        assert list(pvb.filter_var(pvb.VARProcess([0.5], 1), data).index) == list(
            months
        )


@pytest.mark.parametrize("row", [0, 20, 47])
@pytest.mark.parametrize("zone", ["", "+01:00"])
def test_a_mistyped_year_in_hourly_data(row, zone, tmp_path):
    hours = [f"2020-01-0{1 + n // 24} {n % 24:02}:00:00{zone}" for n in range(48)]
    data = noise_table(48, "ab").assign(time=hours)
    model = pvb.UpdatedVAR.from_fit(pvb.fit_var(data[:47], engine="native"))
    data.loc[row, "time"] = "9" + hours[row][1:]
    data.to_csv(tmp_path / "hours.csv", index=False)
    for run in (
        lambda: pvb.read_table(tmp_path / "hours.csv"),
        lambda: pvb.fit_var(data),
        lambda: model.update(data),
        lambda: model.update(data.iloc[[row]]),
    ):
        with pytest.raises(pvb.DataError, match="9020"), warnings.catch_warnings():
            warnings.simplefilter("ignore", pvb.DataWarning)
            run()
