"""The adaptive method: its arithmetic, its skill, and data that are not tidy."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import pyvarbridge as pvb
from tests.support import assert_digits, noise_table, r_series, us_macro

pytestmark = pytest.mark.filterwarnings("ignore::pyvarbridge.SurpriseWarning")
US = us_macro()
WORDS = {"realgdp": "log-diff", "cpi": "log-diff", "*": "diff"}


def adaptive(data, **model):
    fit = pvb.fit_var(data, engine="native", **model)
    return pvb.UpdatedVAR.from_fit(fit, method="adaptive")


def test_it_beats_the_autoregression_with_intervals_that_hold():
    found = pvb.backtest(US, transform="auto", methods="adaptive", steps=4, level=0.8)
    for score in ("rmse", "interval_score", "crps"):
        assert found.relative(score).loc["adaptive"].max() < 1
    assert 0.74 < found.coverage["adaptive"] < 0.88


def test_the_backtest_has_the_forecasts_of_a_model_kept_current():
    found = pvb.backtest(US, transform=WORDS, methods="adaptive", initial=100, steps=2)
    expected = adaptive(US[:100], transform=WORDS).update(US[:150]).forecast(2)
    ours = found.forecasts.query("method == 'adaptive'")
    assert_digits(ours["upper"][ours["origin"] == US.index[149]], expected.upper)


def test_params_are_the_var_that_forecasts(seeded):
    """They are of the levels. The last rows hold no outlier, which would be cut."""
    data = seeded.assign(a=seeded["a"].cumsum())
    options = {"exog": ["x"], "season": 4, "deterministic": "both"}
    model = adaptive(data[:100], transform={"a": "diff"}, **options)
    lags = data[model.names].to_numpy()[99 : 99 - model.lags : -1].ravel()
    row = [*lags, 1, 101, 0.75, -0.25, -0.25, 2.0]
    assert_digits(model.forecast(1, exog=[2.0]).mean, model.params @ row)


def test_intervals_hold_more_than_the_shocks_and_less_so_with_more_rows():
    excess = []
    for rows in (20, 400):
        model = adaptive(noise_table(rows, "ab").cumsum(), diff=1)
        found = model.forecast(1)
        deviation = (found.upper - found.mean).to_numpy() / stats.norm.ppf(0.975)
        excess.append(deviation**2 / np.diag(model.sigma) - 1)
    assert (excess[1] > 0).all() and (excess[0] > 2 * excess[1]).all()


def test_units_do_not_matter():
    units = np.array([1e9, 1e-6, 1, 1e3])
    found, other = (
        pvb.forecast(x, 6, transform="diff") for x in (US, US * units + units)
    )
    assert_digits(other.upper / units - 1, found.upper, 1e-7)


def test_a_pandemic_does_not_stay_in_the_coefficients():
    shocked = US.copy()
    shocked.iloc[160] *= [0.7, 1, 3, 1]
    calm, hit = (pvb.forecast(x[:185], 4, transform=WORDS) for x in (US, shocked))
    margin = (calm.upper - calm.mean).to_numpy()
    assert np.abs((hit.mean - calm.mean) / margin).to_numpy().max() < 0.25
    assert ((hit.upper - hit.mean) / margin).max().max() < 1.5


def test_it_follows_a_variance_and_a_drift_that_move():
    shocks = noise_table(400, "ab", seed=3)
    shocks[300:] = shocks[300:] * [5, 1] + [0, 3]
    found = pvb.forecast(shocks.cumsum(), 1, transform="diff")
    assert 3.5 < (found.upper - found.mean)["a"].item() / 1.96 < 7
    assert 2.4 < found.mean["b"].item() - shocks["b"].sum() < 3.6


def test_it_learns_an_exogenous_effect_and_a_leading_series():
    found = []
    for seed in range(12):  # The coefficients drift, so one sample's are off by 0.07.
        data = noise_table(300, "abx", seed)
        data["a"] = (
            0.3 * data["a"] + 2 * data["x"] + 0.8 * data["b"].shift(fill_value=0)
        )
        found.append(adaptive(data, exog="x").params.loc["a", ["x", "b.l1"]])
    np.testing.assert_allclose(np.mean(found, axis=0), [2, 0.8], atol=0.06)


@pytest.mark.r
def test_it_finds_seasons_by_itself():
    air = r_series("AirPassengers", "1949-01", "M")
    found = pvb.forecast(air[:-12], 12)
    errors = found.mean["y"] / air[-12:] - 1
    assert errors.abs().mean() < (air[-24:-12].to_numpy() / air[-12:] - 1).abs().mean()


def test_fifty_series(tmp_path):
    data = noise_table(130, [f"s{n}" for n in range(50)]).cumsum()
    adaptive(data[:120], diff=1).save(tmp_path / "model.json")
    found = pvb.load(tmp_path / "model.json").update(data).forecast(1)
    # They are random walks, with shocks of variance 1.
    assert np.sqrt(np.mean((found.mean - data.iloc[-1]).to_numpy() ** 2)) < 0.35
    assert 0.9 < np.mean((found.upper - found.mean).to_numpy()) / 1.96 < 1.2


def test_a_nowcast_is_the_forecast_given_what_has_come():
    model, row = adaptive(US[:-1], transform=WORDS), US[-1:].assign(realgdp=np.nan)
    nowcast, found = model.update(row).nowcast(), model.forecast(1, given=row)
    assert_digits(nowcast["estimate"], found.mean["realgdp"])
    assert_digits(nowcast["upper"], found.upper["realgdp"])
    assert nowcast["upper"][0] - nowcast["lower"][0] < np.ptp(
        [model.forecast(1).lower["realgdp"], model.forecast(1).upper["realgdp"]]
    )


@pytest.mark.filterwarnings("ignore::pyvarbridge.DataWarning")
def test_gaps_and_a_ragged_end_cost_little():
    holed = US.mask(np.random.default_rng(0).random(US.shape) < 0.05)
    holed.iloc[-8:] = US.iloc[-8:]
    full, found = (pvb.forecast(x, 4, transform=WORDS) for x in (US, holed))
    assert (((found.mean - full.mean) / (full.upper - full.mean)).abs() < 0.3).all(
        axis=None
    )
    holed.iloc[-2:, 0] = np.nan
    late = pvb.forecast(holed, 4, transform=WORDS)
    assert late.mean.index.equals(full.mean.index)
    assert ((late.upper - late.lower) > (full.upper - full.lower))["realgdp"].all()


def test_a_rate_that_is_pegged_for_years_can_move_again():
    """Its shocks have a standard deviation of 1, except while it is pegged."""
    deviations = []
    for seed in range(6):
        shocks = noise_table(220, "ab", seed)
        shocks.loc[:30, "a"] = 0
        shocks.loc[80:190, "a"] = 0
        data = shocks.cumsum()
        model = adaptive(data[:191], diff=1)
        pegged = model.forecast(1)
        assert abs(pegged.mean["a"].item() - data["a"][190]) < 0.05
        assert (pegged.upper - pegged.mean)["a"].item() / 1.96 < 0.2
        free = model.update(data).forecast(1)
        deviations.append((free.upper - free.mean)["a"].item() / 1.96)
    assert 0.8 < np.mean(deviations) < 1.2


@pytest.mark.r
def test_a_member_is_dlms_filter():
    table = pvb.crosscheck(US, transform=WORDS, runs=0).table
    row = table[table["quantity"].str.contains("adaptive member")]
    assert list(row["relative"] < 1e-8) == [True]


def price_index(shocks, moving_average):
    """Return quarterly prices whose inflation is almost a random walk."""
    inflation = 0.005 + 0.0003 * signal.lfilter(moving_average, [1, -0.98], shocks, 0)
    index = pd.period_range("1980", periods=len(shocks), freq="Q")
    return pd.DataFrame(100 * np.exp(inflation.cumsum(axis=0)), index)


def test_it_keeps_up_with_the_autoregression_where_inflation_wanders():
    prices = price_index(np.random.default_rng(2).normal(size=(120, 4)), (1, 1, 1))
    found = pvb.backtest(
        prices, transform="log-diff", lags=1, methods="adaptive", engine="native"
    )
    relative = found.relative("rmse")
    assert (relative.loc["adaptive"] / relative.loc["autoregression"]).max() < 1.08
