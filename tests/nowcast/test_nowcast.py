"""Nowcasts of simulated economies, whose truth is known."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.nowcast.economy import economy, published, quarters, years
from tests.support import assert_close, assert_digits, noise_table, us_macro

# The deviation of a quarter's growth that GDP's own noise causes: no method is closer.
FLOOR = 0.003 * 0.3 * np.sqrt(19) / 3


def log_errors(change, seeds=8, **settings):
    """Return the errors with all three months known, after `change` to the tables."""
    errors = []
    for seed in range(seeds):
        monthly, gdp = economy(seed=seed, **settings)
        monthly, gdp = change(monthly, quarters(gdp))
        found = pvb.nowcast([monthly, gdp.iloc[:-1]])
        errors.append(np.log(found.mean.iloc[0, 0] / gdp.iloc[-1]))
    return np.array(errors)


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.slow
def test_nowcasts_come_near_the_best_possible_and_their_intervals_hold():
    errors = []
    held = []
    for seed in range(150):
        monthly, gdp = economy(seed=seed)
        gdp = quarters(gdp)
        found = pvb.nowcast([monthly.iloc[:-3], gdp.iloc[:-2]], level=0.8)
        actual = gdp.iloc[-2:].to_frame()
        errors.append(np.log(found.mean / actual).iloc[0, 0])
        held.append(((found.lower < actual) & (actual < found.upper))["gdp"])
    # The noise of three indicators adds a third to the variance.
    assert rmse(errors) < 1.15 * FLOOR * np.sqrt(4 / 3)
    np.testing.assert_allclose(np.mean(held, axis=0), 0.8, atol=0.07)


def test_each_month_narrows_the_interval():
    monthly, gdp = economy()
    widths = []
    for last in ("2019-09", "2019-10", "2019-11", "2019-12"):
        found = pvb.nowcast([monthly[:last], quarters(gdp).iloc[:-1]])
        assert found.mean.index.astype(str).tolist() == ["2019Q4", "2020Q1"]
        widths.append((found.upper - found.lower).iloc[0, 0])
    assert widths == sorted(widths, reverse=True)
    assert widths[-1] < widths[0] / 2


def test_the_default_steps_pass_the_quarter_under_way():
    monthly, gdp = published()
    found = pvb.nowcast([monthly, gdp.iloc[:-2]])
    assert found.mean.index.equals(pd.period_range("2019Q2", "2020Q1", freq="Q"))
    assert found.known_through["gdp"] == pd.Period("2019-03")


@pytest.mark.parametrize("transform", ["auto", "diff"])
@pytest.mark.parametrize("how", ["mean", "sum", "last"])
def test_the_path_gives_the_published_quarters_and_follows_the_truth(how, transform):
    monthly, gdp = economy()
    given = quarters(gdp, how).iloc[:-1]
    found = pvb.nowcast([monthly, given], aggregation=how, transform=transform)
    assert_digits(quarters(found.path, how), [*given, *found.mean["gdp"]], 1e-11)
    assert np.log(found.path).diff().corr(np.log(gdp).diff()) > 0.9
    assert f"A quarter of 'gdp' is the {how} of its months." in found.notes


def test_a_year_is_nowcast_from_months_or_from_quarters():
    monthly, gdp = economy(years=40)
    yearly = years(gdp)
    for faster in (monthly.iloc[:-1], quarters(monthly)):
        found = pvb.nowcast([faster, yearly.iloc[:-1]])
        assert found.mean.index.astype(str).tolist() == ["2019", "2020"]
        assert found.mean.iloc[0, 0] == pytest.approx(yearly[2019], rel=0.006)
        assert found.upper.iloc[0, 0] / found.lower.iloc[0, 0] < 1.02
        assert_digits(years(found.path)[:-2], yearly.iloc[:-1], 1e-11)


def test_a_quarterly_series_that_comes_sooner_informs_the_target():
    monthly, gdp = economy()
    unrelated = economy(seed=1)[0].add_prefix("other_")
    tables = [unrelated, quarters(gdp).iloc[:-1], quarters(monthly)]
    with_it = pvb.nowcast(tables, "gdp").growth().iloc[0]
    without = pvb.nowcast(tables[:2], "gdp").growth().iloc[0]
    assert np.ptp(with_it.to_numpy()) < 0.4 * np.ptp(without.to_numpy())
    assert with_it["lower"] < 100 * quarters(gdp).pct_change()[-1:].item()
    assert with_it["upper"] > 100 * quarters(gdp).pct_change()[-1:].item()


def test_growth_rates_serve_as_well_as_levels():
    errors = []
    for seed in range(8):
        monthly, gdp = economy(seed=seed)
        rate = np.log(quarters(gdp)).diff()
        found = pvb.nowcast([np.log(monthly).diff(), rate.iloc[:-1]])
        errors.append(found.mean.iloc[0, 0] - rate.iloc[-1])
    assert rmse(errors) < 1.6 * FLOOR
    change = found.growth().iloc[0, 0]
    assert change == pytest.approx(found.mean.iloc[0, 0] - rate.iloc[-2])


def with_gaps(monthly, gdp):
    monthly = monthly.mask(noise_table(300, monthly.columns, index=monthly.index) > 1.3)
    monthly.iloc[:180, 0] = np.nan
    return monthly, gdp.mask(np.arange(100) % 17 == 3)


def with_seasons(monthly, gdp):
    by_month = np.exp(0.05 * np.sin(2.0 * monthly.index.month.to_numpy()))
    return monthly.mul(by_month, axis=0), gdp * np.tile([1, 1.1, 0.9, 1.2], 25)


def among_noise(monthly, gdp):
    walks = noise_table(300, range(25), index=monthly.index).cumsum()
    return monthly.join(walks), gdp


def as_a_survey(monthly, gdp):
    return 100 + 1000 * np.log(monthly).diff(), gdp


def below_zero(monthly, gdp):
    return -np.log(monthly), gdp


@pytest.mark.parametrize(
    "change", [with_gaps, with_seasons, among_noise, as_a_survey, below_zero]
)
def test_awkward_indicators_lose_little(change):
    # Without any indicator, the RMSE is over four times the floor.
    assert rmse(log_errors(change, seeds=6)) < 2 * FLOOR


@pytest.mark.slow
def test_many_weak_indicators_add_up():
    def blurred(monthly, gdp):
        errors = noise_table(300, monthly.columns, index=monthly.index).cumsum()
        return monthly * np.exp(0.006 * errors), gdp

    many = log_errors(blurred, seeds=4, indicators=60)
    assert rmse(many) < 2.2 * FLOOR


PANDEMIC = {"2020-03": -15, "2020-04": -45, "2020-05": 20, "2020-06": 20}


@pytest.mark.parametrize("quarter", ["2020Q2", "2020Q3"])
def test_a_collapse_and_its_rebound_are_seen_at_their_size(quarter):
    monthly, gdp = economy(last="2020-12", shocks=PANDEMIC)
    gdp = quarters(gdp)
    period = pd.Period(quarter)
    found = pvb.nowcast([monthly[: period.asfreq("M") - 1], gdp[: period - 1]])
    actual = 100 * (gdp[period] / gdp[period - 1] - 1)
    forecast, lower, upper = found.growth().iloc[0]
    assert abs(actual) > 5
    assert forecast == pytest.approx(actual, rel=0.3)
    assert lower < actual < upper


def test_a_collapse_in_the_history_changes_little():
    calm, wild = (
        pvb.nowcast(published(last="2023-12", shocks=shocks)).growth().iloc[0]
        for shocks in ({}, PANDEMIC)
    )
    np.testing.assert_allclose(wild, calm, atol=0.15 * (calm["upper"] - calm["lower"]))


def test_intervals_follow_the_recent_errors():
    monthly, gdp = published()
    errors = 0.01 * noise_table(99, ["gdp"], index=gdp.index)["gdp"]

    def width(noisy):
        found = pvb.nowcast([monthly, gdp * np.exp(errors.where(noisy, 0).cumsum())])
        return np.ptp(found.growth().iloc[0].to_numpy())

    assert width(np.arange(99) >= 75) > 2.5 * width(np.arange(99) < 24)


def test_the_units_of_a_series_do_not_matter():
    monthly, gdp = published()
    usual = pvb.nowcast([monthly, gdp])
    scaled = pvb.nowcast([monthly * 1e-9, gdp * 1e12])
    assert_close(scaled.growth(), usual.growth(), 1e-6)


def test_us_output_for_a_year_follows_from_its_quarters():
    data = us_macro("realgdp", "realcons", "realinv", "unemp")[:"2008"]
    yearly = years(data.pop("realgdp"))
    found = pvb.nowcast([data[:"2008Q3"], yearly[:-1]])
    assert found.lower.iloc[0, 0] < yearly[2008] < found.upper.iloc[0, 0]
    assert found.growth().iloc[0, 0] < 1.5  # The mean growth until then is 3.3%.


def test_eight_quarters_are_enough_and_seven_are_not():
    monthly, gdp = published()
    found = pvb.nowcast([monthly, gdp.iloc[-8:]])
    assert found.path.index[0] == pd.Period("2017-10")
    assert found.mean.iloc[0, 0] == pytest.approx(gdp.iloc[-1], rel=0.03)
    with pytest.raises(pvb.ShortSampleError, match="has 7 values, and needs 8"):
        pvb.nowcast([monthly, gdp.iloc[-7:]])


@pytest.mark.parametrize(
    "column, words",
    [
        (lambda x: x * 0 + 1, "Left out 'odd': the value never changes"),
        (lambda x: x[-4:], "Left out 'odd': fewer than 8 values in a row"),
        (lambda x: x[:100] + 1, "does without 'odd'"),
        (lambda x: x * np.nan, "Left out 'odd': no values"),
    ],
)
def test_a_useless_series_is_left_out_with_a_note(column, words):
    monthly, gdp = published()
    with pytest.warns(pvb.DataWarning, match=words):
        found = pvb.nowcast([monthly.assign(odd=column(monthly["x0"])), gdp])
    assert words in " ".join(found.notes)
    np.testing.assert_allclose(
        found.growth(), pvb.nowcast([monthly, gdp]).growth(), atol=0.06
    )


def test_of_many_quarterly_series_the_closest_are_kept():
    monthly, gdp = published(years=10)
    others = noise_table(39, [f"q{n}" for n in range(15)], index=gdp.index)
    others["twin"] = gdp * np.exp(1e-4 * others["q0"])
    with pytest.warns(pvb.DataWarning, match="takes the 12 slower series"):
        found = pvb.nowcast([monthly, gdp, others], "gdp")
    assert len(found.known_through) == 15 and "twin" in found.known_through


@pytest.mark.parametrize(
    "options, words",
    [
        ({"target": "GDP"}, "no series 'GDP'.*'x2' and 'gdp'"),
        ({"aggregation": "end"}, "'mean', 'sum' or 'last'"),
        ({"aggregation": {"GDP": "sum"}}, "aggregation names 'GDP'"),
        ({"transform": {"GDP": "log"}}, "transform names 'GDP'"),
        ({"steps": 0}, "steps must be"),
        ({"level": 80}, "level must lie"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(pvb.DataError, match=words):
        pvb.nowcast(published(), **options)


def test_two_slowest_series_need_a_target():
    monthly, gdp = published()
    with pytest.raises(pvb.DataError, match="Name the target.*'gdp' or 'other'"):
        pvb.nowcast([monthly, gdp, gdp.rename("other")])


def test_the_result_prints_plots_and_pickles():
    found = pvb.nowcast(published())
    assert "Nowcast of gdp for 2 quarters, from data up to 2019-11" in repr(found)
    level, growth = found.plot().axes
    assert level.lines[-1].get_ydata()[-1] == found.mean.iloc[-1, 0]
    assert growth.lines[-1].get_ydata()[-1] == found.growth().iloc[-1, 0]
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_an_outlier_in_the_last_month_is_not_carried_into_later_quarters():
    monthly, gdp = economy(noise=0.1)
    delayed = gdp * (gdp.shift(3) / 500) ** 0.5  # An indicator acts again, later.
    growth = []
    for factor in (0.9, 0.6):
        seen = monthly.copy()
        seen.iloc[-1] *= factor
        found = pvb.nowcast([seen, quarters(delayed)[1:-1]], steps=3)
        growth.append(found.growth().iloc[2, 0])
    assert growth[1] == pytest.approx(growth[0], abs=0.5)
