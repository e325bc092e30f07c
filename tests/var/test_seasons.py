"""The test for seasons, season="auto", and transforms that seasons do not mislead."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from benchmarks import seasons as simulated
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.unitroot.seasonality import find_seasons
from tests.support import (
    assert_close,
    assert_digits,
    invoke,
    noise_table,
    r_series,
    r_table,
    r_values,
    read_recorded,
    strict_json,
    us_macro,
)

MONTHS = pd.period_range("2000-01", periods=120, freq="M")


def seasons_in(data, log=False):
    return find_seasons(prepare_sample(data, gaps=True), Transform(log))


def seasonal_pair(index, period):
    """The series 'a' is a seasonal random walk, and 'b' is noise."""
    data = noise_table(len(index), "ab", index=index)
    data["a"] = data["a"].cumsum() + 4 * simulated.pattern(len(index), period)[:, 0]
    return data


@pytest.mark.parametrize("gaps", [False, True])
def test_the_statistic_is_the_f_ratio_of_the_whitened_ranks(gaps):
    import statsmodels.formula.api as formula
    from scipy import stats

    level = noise_table(120, "y", index=MONTHS)["y"].cumsum() + (MONTHS.month == 3)
    if gaps:
        level.iloc[[7, 30, 31, 90]] = np.nan
    rows = pd.DataFrame(
        {
            "y": level,
            "y1": level.shift(1),
            "y2": level.shift(2),
            "time": range(120),
            "month": MONTHS.month,
        }
    ).dropna()
    weights = formula.ols("y ~ y1 + y2 + time + C(month)", rows).fit().params
    others = ["y1", "y2", "time"]
    rows["ranks"] = stats.rankdata(rows["y"] - rows[others] @ weights[others])
    anova = formula.ols("ranks ~ C(month)", rows).fit()
    left = anova.df_resid - 3
    expected = anova.fvalue * left / anova.df_resid
    assert_digits(seasons_in(level).table, [expected, stats.f.sf(expected, 11, left)])


@pytest.mark.parametrize("kind", simulated.WITHOUT_SEASONS)
@pytest.mark.parametrize("calendar", ["120 quarters", "180 months"])
def test_size_without_seasons(kind, calendar):
    frequency, _, rows = simulated.CALENDARS[calendar]
    shocks = np.random.default_rng(1).normal(size=(rows, 300))
    values = simulated.WITHOUT_SEASONS[kind](shocks)
    found = find_seasons(simulated.as_sample(values, frequency), Transform())
    assert 0.015 < (found.table["pvalue"] < 0.05).mean() < 0.1
    assert found.season is None  # Not even among 300 series.


@pytest.mark.parametrize("kind", ["noise", "random walk", "walk with a crash"])
def test_power_against_seasons_as_large_as_a_shock(kind):
    shocks = np.random.default_rng(1).normal(size=(120, 100))
    values = simulated.WITHOUT_SEASONS[kind](shocks) + simulated.pattern(120, 12)
    assert (simulated.pvalues(values, "M") < 0.001).mean() > 0.85


@pytest.mark.r
@pytest.mark.slow
@pytest.mark.parametrize(
    "name, frequency, transform",
    [
        ("AirPassengers", "M", "log-diff"),
        ("nottem", "M", "none"),
        ("UKgas", "Q", "log-diff"),
        ("JohnsonJohnson", "Q", "log-diff"),
        ("USAccDeaths", "M", "log"),
        ("co2", "M", "log-diff"),
        ("Seatbelts[, 'front']", "M", "log-diff"),
        ("get(data(UKconinc))$conl", "Q", "diff"),
    ],
)
def test_real_series_with_seasons(name, frequency, transform):
    series = r_series(name, "1960-01", frequency)
    assert seasons_in(series).season == {"M": 12, "Q": 4}[frequency]
    data = noise_table(len(series), "x", index=series.index).assign(y=series)
    in_python, in_r = (
        pvb.fit_var(data, transform="auto", engine=engine) for engine in ("native", "r")
    )
    assert in_python.transforms["y"] == in_r.transforms["y"] == transform
    assert_digits(
        in_python.transform_choice.table.iloc[:, 1:],
        in_r.transform_choice.table.iloc[:, 1:],
        1e-7,
    )
    undated = pvb.fit_var(data.reset_index(drop=True), transform="auto")
    assert undated.transforms["y"] == transform


def test_adjusted_real_series_have_no_seasons():
    names = "realgdp realcons realinv realgovt realdpi cpi m1 tbilrate unemp infl"
    for data in (us_macro(*names.split()), read_recorded("canada.csv")):
        found = seasons_in(data)
        assert (found.period, found.seasonal, found.season) == (4, (), None)
    # Births and migration follow the seasons, and the population shows that.
    assert seasons_in(us_macro("realgdp", "pop"), log=True).seasonal == ("pop",)


@pytest.mark.parametrize(
    "index, period",
    [
        (MONTHS, 12),
        (pd.date_range("2000-01-01", periods=60, freq="MS"), 12),
        (pd.date_range("2000-01-01", periods=40, freq="QS"), 4),
        (pd.date_range("2000-01-01", periods=40, freq="6MS"), 2),
        (pd.period_range("1600Q1", periods=40, freq="Q"), 4),
        (pd.date_range("2000-01-02", periods=260, freq="7D"), 52),
        (pd.date_range("2000-01-01", periods=70), 7),
        (pd.bdate_range("2000-01-03", periods=70), 5),
        (pd.date_range("2021-05-01", periods=240, freq="60min", tz="CET"), 24),
    ],
)
def test_auto_gives_the_fit_with_the_calendar_s_seasons(index, period):
    data = seasonal_pair(index, period)
    fit = pvb.fit_var(data, season="auto", engine="native")
    assert (fit.season, fit.seasonality.seasonal) == (period, ("a",))
    given = pvb.fit_var(data, season=period, engine="native")
    assert fit.params.equals(given.params) and given.seasonality is None
    assert pvb.fit_var(data, engine="native").season is None


def test_auto_adds_no_dummies_without_seasons(engine):
    years = pd.period_range("1900", periods=120, freq="Y")
    for index, period in ((MONTHS, 12), (years, None), (None, None)):
        data = noise_table(120, "ab", index=index)
        fit = pvb.fit_var(data, season="auto", engine=engine)
        assert (fit.season, fit.seasonality.period) == (None, period)
        assert list(fit.params) == ["a.l1", "b.l1", "const"]


@pytest.mark.parametrize(
    "data, message",
    [
        (seasonal_pair(pd.RangeIndex(120), 12), "every 12 rows.*--season 12"),
        (seasonal_pair(pd.RangeIndex(120), 4), "every 4 rows.*--season 4"),
        (seasonal_pair(MONTHS[:35], 12), "needs 36 rows, and there are 35"),
        (seasonal_pair(pd.date_range("2000", periods=99, freq="3D"), 9), "no usual"),
        (
            seasonal_pair(pd.bdate_range("2000-01-03", periods=99).delete(40), 5),
            "skip holidays",
        ),
    ],
)
def test_auto_says_when_it_cannot_decide(data, message):
    with pytest.warns(pvb.DataWarning, match=message):
        assert pvb.fit_var(data, season="auto", engine="native").season is None


@pytest.mark.parametrize("months", [[12], range(1, 12)])
def test_auto_adds_no_dummies_that_exog_already_has(months):
    data = seasonal_pair(MONTHS, 12)
    own = pd.DataFrame({f"m{n}": 1.0 * (MONTHS.month == n) for n in months}, MONTHS)
    with pytest.warns(pvb.DataWarning, match="already include seasonal dummies"):
        assert pvb.fit_var(data, season="auto", exog=own).season is None
    other = noise_table(120, "x", seed=5, index=MONTHS)
    assert pvb.fit_var(data, season="auto", exog=other).season == 12


def test_series_that_cannot_be_tested_are_not_seasonal():
    data = seasonal_pair(MONTHS, 12).assign(
        line=1e6 + 0.1 * np.arange(120),
        pattern=MONTHS.month == 1,
        sparse=lambda table: table["b"].where(np.arange(120) % 7 % 3 == 0),
    )
    found = seasons_in(data.astype(float))
    assert found.seasonal == ("a", "pattern")
    assert found.table.loc[["line", "sparse"]].isna().all(axis=None)
    assert found.to_dict()["season"] == 12


@pytest.mark.parametrize("scale, shift", [(1e-30, 0), (1e30, 0), (1, 1e7)])
def test_units_do_not_matter(scale, shift):
    data = seasonal_pair(MONTHS, 12)
    assert_digits(seasons_in(scale * data + shift).table, seasons_in(data).table)


@pytest.mark.parametrize("season", ["yes", 1, True, 2.5])
def test_a_bad_season_is_refused(season):
    with pytest.raises(pvb.DataError, match="at least 2 or 'auto'"):
        pvb.fit_var(noise_table(40, "ab"), season=season)


def test_other_entry_points_take_auto(engine, tmp_path):
    data = seasonal_pair(MONTHS, 12)
    assert_close(
        pvb.select_order(data, season="auto", engine=engine).criteria,
        pvb.select_order(data, season=12, engine=engine).criteria,
    )
    assert_close(
        pvb.johansen(data, season="auto", engine=engine).trace,
        pvb.johansen(data, season=12, engine=engine).trace,
    )
    data.rename_axis("month").to_csv(tmp_path / "data.csv")
    flags = ["--season", "auto", "--diff", 1, "--engine", engine]
    result = invoke("fit", tmp_path / "data.csv", *flags, "-o", tmp_path / "m.json")
    assert result.exit_code == 0
    assert strict_json((tmp_path / "m.json").read_text())["season"] == 12


def test_a_backtest_chooses_seasons_on_its_first_rows():
    data = noise_table(120, "ab", index=MONTHS)
    data.iloc[60:] += 8 * simulated.pattern(60, 12)
    assert seasons_in(data).season == 12
    options = {"season": "auto", "diff": 0, "lags": 1, "engine": "native"}
    assert pvb.backtest(data, initial=60, **options).fit.season is None
    assert pvb.backtest(data, initial=110, **options).fit.season == 12


@pytest.mark.slow
@pytest.mark.parametrize("truth", simulated.TRUTHS)
@pytest.mark.parametrize("seasons", ["fixed", "drifting"])
def test_seasons_do_not_mislead_the_choice_of_transform(truth, seasons):
    without = simulated.share_chosen(truth, "no", "120 quarters", 40)
    found = simulated.share_chosen(truth, seasons, "120 quarters", 40)
    assert found == pytest.approx(without, abs=0.13)
    assert min(found) > 0.6


def test_a_walk_with_large_seasons_is_differenced(engine):
    """With the seasons left in, the ADF test takes it for a stationary series."""
    data = seasonal_pair(MONTHS, 12)
    assert pvb.adf(data["a"], engine=engine).rejected
    data["b"] = data["b"].cumsum()
    for rows in (data, data.reset_index(drop=True)):
        fit = pvb.fit_var(rows, diff="auto", engine=engine)
        assert fit.differencing.orders == {"a": 1, "b": 1}
        assert fit.differencing.seasonal == ("a",)


@pytest.mark.r
@pytest.mark.slow
def test_select_order_takes_one_series(engine):
    expected = r_values("keep(criteria = t(VARselect(lh, lag.max = 4)$criteria))")
    series = r_table("data.frame(lh = c(lh))")["lh"]
    found = pvb.select_order(series, max_lags=4, engine=engine)
    assert found.selected == {"AIC": 3, "HQ": 1, "SC": 1, "FPE": 3}
    assert_digits(found.criteria, expected["criteria"])
