"""The backtest against a loop of fits, and its blindness to the future."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from statsmodels.tsa.ar_model import AutoReg

import pyvarbridge as pvb
from pyvarbridge.core.options import METHODS
from pyvarbridge.workflow.backtest.accuracy import (
    diebold_mariano,
    pooled_diebold_mariano,
)
from pyvarbridge.workflow.backtest.standing import find_standing
from tests.support import (
    KENYA,
    assert_digits,
    invoke,
    noise_table,
    strict_json,
    us_macro,
)

MODEL = {"log": True, "diff": 1, "lags": 2, "deterministic": "both", "season": 4}


def issued(backtest, method, origin):
    table = backtest.forecasts
    return table[(table["method"] == method) & (table["origin"] == origin)]


@pytest.mark.filterwarnings("ignore::pyvarbridge.SurpriseWarning")
def test_forecasts_are_those_made_at_the_time(canada, engine):
    settings = {"noise": 1e-6, "drift": 1e-9}
    found = pvb.backtest(
        canada, initial=60, steps=3, engine=engine, **MODEL, **settings
    )
    first = pvb.fit_var(canada.iloc[:60], **MODEL)
    for rows in (60, 71, 81):
        past = canada.iloc[:rows]
        state = pvb.UpdatedVAR.from_fit(first, noise=1e-6)
        joint = pvb.UpdatedVAR.from_fit(first, method="joint", **settings)
        expected = {
            "state": state.update(past).forecast(3),
            "joint": joint.update(past).forecast(3),
            "refit": pvb.fit_var(past, engine=engine, **MODEL).forecast(3),
            "never_updated": first.forecast(rows - 57),
        }
        for method, forecast in expected.items():
            ours = issued(found, method, past.index[-1])
            assert_digits(ours["forecast"], forecast.mean.iloc[-3:])
            assert_digits(ours["lower"], forecast.lower.iloc[-3:])
            assert_digits(ours["actual"], canada.iloc[rows : rows + 3])
        walk = issued(found, "random_walk", past.index[-1]).iloc[-4:]
        deviation = np.sqrt(3 * np.mean(np.diff(np.log(past), axis=0) ** 2, axis=0))
        upper = past.iloc[-1] * np.exp(stats.norm.ppf(0.975) * deviation)
        assert_digits(walk["upper"], upper)


def test_the_table_scores_the_forecasts(canada):
    found = pvb.backtest(canada, steps=4)
    table = found.table.set_index(["method", "series", "horizon"])
    assert len(table) == 8 * 4 * 4
    for key, rows in found.forecasts.groupby(["method", "series", "horizon"]):
        errors = rows["forecast"] - rows["actual"]
        inside = rows["actual"].between(rows["lower"], rows["upper"])
        missed = (
            rows["actual"] - rows["actual"].clip(rows["lower"], rows["upper"])
        ).abs()
        expected = [
            len(rows),
            np.sqrt(np.mean(errors**2)),
            errors.abs().mean(),
            inside.mean(),
            np.mean(rows["upper"] - rows["lower"] + 40 * missed),
        ]
        scores = ["n", "rmse", "mae", "coverage", "interval_score"]
        assert_digits(table.loc[key, scores], expected)
    against_walk = found.compare("refit", "random_walk")
    assert_digits(
        against_walk["pvalue"], found.table.query("method == 'refit'")["dm_pvalue"]
    )
    assert found.compare("joint", "refit")["pvalue"].isna().all()


@pytest.mark.parametrize("origin", [59, 70])
@pytest.mark.parametrize(
    "options", [{"drift": 1e-6}, {"noise": "mle", "prior": "minnesota"}], ids=str
)
def test_nothing_after_an_origin_reaches_its_forecasts(seeded, origin, options):
    """The altered future alone would choose another order of differencing."""
    altered = seeded.copy()
    altered.iloc[origin + 1 :] = 50 * seeded.iloc[origin + 1 :].abs().cumsum()
    assert not pvb.adf(altered["a"]).rejected and pvb.adf(seeded["a"]).rejected
    honest, other = (
        pvb.backtest(data, exog=["x"], methods=METHODS, **options).forecasts
        for data in (seeded, altered)
    )
    made = honest["origin"] <= seeded.index[origin]
    shown = ["forecast", "lower", "upper"]
    assert made.any() and honest.loc[made, shown].equals(other.loc[made, shown])
    assert not np.allclose(honest.loc[~made, shown], other.loc[~made, shown])


def test_known_exog_is_used_only_when_asked(seeded):
    found = pvb.backtest(seeded, exog=["x"], lags=1, diff=0, steps=2, known_exog=True)
    expected = pvb.fit_var(seeded.iloc[:80], exog="x").forecast(
        2, exog=seeded.iloc[80:]
    )
    assert_digits(issued(found, "refit", 80)["forecast"], expected.mean)
    assert "knew the future" in found.notes[-1]


def test_diebold_mariano():
    first, second = np.random.default_rng(0).normal(size=(2, 30)) * [[1], [1.4]]
    # One step ahead, the corrected test is the paired t test on the squared errors.
    assert_digits(
        diebold_mariano(first, second, 1), stats.ttest_rel(first**2, second**2)
    )
    loss = first**2 - second**2
    lagged = np.correlate(loss - loss.mean(), loss - loss.mean(), "full")[27:32] / 30
    statistic = (
        loss.mean() / np.sqrt(lagged.sum() / 30) * np.sqrt((31 - 6 + 6 / 30) / 30)
    )
    assert_digits(diebold_mariano(first, second, 3)[0], statistic)
    assert np.isnan(diebold_mariano(first[:6], second[:6], 3)).all()


def test_the_pooled_test_counts_every_series_alike():
    first, second = np.random.default_rng(0).normal(size=(2, 40, 3))
    usual = np.mean(first**2 + second**2, axis=0)
    expected = stats.ttest_rel(
        np.mean(first**2 / usual, axis=1), np.mean(second**2 / usual, axis=1)
    )
    units = [1, 1e6, 1e-6]
    assert_digits(pooled_diebold_mariano(first * units, second * units, 1), expected)


def test_the_best_of_equally_good_methods_is_seldom_said_to_win():
    """Without the allowance for four methods, about 8% of these would."""
    generator = np.random.default_rng(0)
    methods = ["state", "joint", "refit", "adaptive"]
    verdicts = []
    for _ in range(600):
        errors = dict(zip([*methods, "mean"], generator.normal(size=(5, 60, 1))))
        rmse = pd.Series({name: np.sqrt(np.mean(x**2)) for name, x in errors.items()})
        verdicts.append(find_standing(1, errors, rmse, methods, ["mean"]).verdict)
    assert 0 < verdicts.count("beats") <= 0.04 * 600


def test_a_method_must_beat_every_benchmark():
    """The drift's RMSE is the largest, but that rests on a single error."""
    generator = np.random.default_rng(1)
    own = generator.normal(size=(60, 1))
    erratic = own.copy()
    erratic[0] = 30
    errors = {"state": own, "mean": 1.2 * own, "drift": erratic}
    rmse = pd.Series({name: np.sqrt(np.mean(x**2)) for name, x in errors.items()})
    assert find_standing(1, errors, rmse, ["state"], ["mean"]).verdict == "beats"
    against_both = find_standing(1, errors, rmse, ["state"], ["mean", "drift"])
    assert (against_both.benchmark, against_both.verdict) == ("mean", "undecided")


def test_a_sample_with_nothing_to_hold_out(kenya):
    with pytest.raises(pvb.ShortSampleError, match="needs 2 rows after the 15"):
        pvb.backtest(kenya.iloc[:16], log=True)
    with pytest.raises(pvb.ShortSampleError, match="backtest's first 9 rows"):
        pvb.backtest(kenya, initial=9)
    assert "needs 2 rows" in pvb.analyze(kenya.iloc[:16], log=True).backtest.reason


def test_the_command(tmp_path):
    assert "never_updated" in invoke("backtest", KENYA, "--log").stdout
    result = invoke("backtest", KENYA, "--log", "--json", "-o", tmp_path / "b.csv")
    rows = strict_json(result.stdout)["table"]
    assert_digits(
        pd.read_csv(tmp_path / "b.csv")["rmse"], [row["rmse"] for row in rows]
    )


def test_the_benchmarks_are_what_they_are_called(canada):
    found = pvb.backtest(canada, initial=60, steps=6, **MODEL)
    past = np.log(canada["rw"].to_numpy()[:70])
    changes, ahead = np.diff(past), np.arange(1, 7)
    expected = {
        "autoregression": past[-1] + AutoReg(changes, 4).fit().forecast(6).cumsum(),
        "drift": past[-1] + ahead * changes.mean(),
        "mean": np.full(6, past.mean()),
        "seasonal_naive": past[[-4, -3, -2, -1, -4, -3]],
    }
    ours = {
        x: issued(found, x, canada.index[69]).query("series == 'rw'") for x in expected
    }
    for method, values in expected.items():
        assert_digits(ours[method]["forecast"], np.exp(values))
    margin = (
        stats.norm.ppf(0.975) * changes.std(ddof=1) * np.sqrt(ahead + ahead**2 / 69)
    )
    assert_digits(ours["drift"]["upper"], np.exp(expected["drift"] + margin))
    margin = stats.norm.ppf(0.975) * past.std(ddof=1) * np.sqrt(1 + 1 / 70)
    assert_digits(ours["mean"]["upper"], np.exp(expected["mean"] + margin))


@pytest.mark.parametrize("log", [False, True])
def test_crps_is_the_integral_that_defines_it(canada, log):
    found = pvb.backtest(canada, initial=80, steps=1, log=log, diff=1, lags=1)
    scale, areas = np.log if log else float, []
    for row in found.forecasts.query(
        "method == 'state' and series == 'U'"
    ).itertuples():
        size = (scale(row.upper) - scale(row.forecast)) / stats.norm.ppf(0.975)

        def square(x):
            return (
                stats.norm.cdf(scale(x), scale(row.forecast), size) - (x > row.actual)
            ) ** 2

        areas.append(
            integrate.quad(square, 1, 20, points=[row.actual], epsabs=1e-12)[0]
        )
    ours = found.table.query("method == 'state' and series == 'U'")["crps"]
    assert_digits(ours, np.mean(areas))


def test_the_headline_is_against_the_best_benchmark_and_admits_a_loss():
    found = pvb.backtest(
        us_macro(), log=True, diff=2, lags=1, steps=4, methods=METHODS[:3]
    )
    rmse = found.table.query("horizon == 4").groupby("method")["rmse"].agg(stats.gmean)
    best = rmse[["autoregression", "mean", "drift", "random_walk"]]
    assert found.best_benchmark[4] == best.idxmin()
    assert_digits(found.relative()[4][rmse.index], rmse / best.min())
    assert_digits(found.relative_rmse[4][rmse.index], rmse / rmse["random_walk"])
    assert_digits(found.relative(against="state")[4][rmse.index], rmse / rmse["state"])
    assert "4 steps ahead, every method loses" in found.summary


def test_seasons_that_nobody_asked_for_bring_their_benchmark():
    data = noise_table(80, "ab", index=pd.period_range("2000Q1", periods=80, freq="Q"))
    assert "seasonal_naive" not in pvb.backtest(data).coverage
    data["a"] += 9 * (data.index.quarter == 4)
    assert "seasonal_naive" in pvb.backtest(data).coverage


def test_a_dummy_that_starts_after_the_first_origin(canada):
    data = canada.assign(late=(np.arange(84) >= 70) * 1.0)
    found = pvb.backtest(data, exog="late", diff=1, lags=1, steps=1, methods=METHODS)
    assert "'late' had not moved" in found.notes[-1]
    for rows, exog in ((60, None), (78, "late")):
        past = (data if exog else canada).iloc[:rows]
        expected = pvb.fit_var(past, exog=exog, diff=1).forecast(1, exog=exog and [1])
        assert_digits(issued(found, "refit", past.index[-1])["forecast"], expected.mean)


def test_a_series_without_a_score_is_not_averaged_away(canada):
    found = pvb.backtest(canada, lags=1, diff=1, steps=1, engine="native")
    found.table.loc[0, "crps"] = np.nan  # As after an overflow.
    ratios = found.relative("crps")[1]
    assert list(ratios.index[ratios.isna()]) == [found.table["method"][0]]


@pytest.mark.r
def test_a_series_that_stops_moving_is_left_out_of_the_ratios(canada):
    """The random walk forecasts it exactly, so its ratios would all be infinite."""
    data = canada[["e", "U"]].assign(
        pegged=canada["prod"].where(np.arange(84) < 30, 410)
    )
    found = pvb.analyze(data, diff=1, lags=1, steps=2, runs=0)
    assert found.crosscheck.passed, found.crosscheck.reason
    moving = found.backtest.table.query("horizon == 1 and series != 'pegged'")
    rmse = moving.groupby("method")["rmse"].agg(stats.gmean)
    assert_digits(
        found.backtest.relative_rmse[1][rmse.index], rmse / rmse["random_walk"]
    )
