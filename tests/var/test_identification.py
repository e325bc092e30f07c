"""What R's recorded output does not cover: choices, alignment and refusals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyvarbridge as pvb
from pyvarbridge.io.documents import to_json
from tests.oracles import levels_var
from tests.support import (
    assert_close,
    assert_digits,
    noise_table,
    plain_tuple,
    strict_json,
)


def test_coefs_and_params_are_laid_out_as_documented(canada, engine):
    fit = pvb.fit_var(canada, lags=2, deterministic="both", season=4, engine=engine)
    assert list(fit.params.index) == ["e", "prod", "rw", "U"]
    tail = ["U.l2", "const", "trend", "sd1", "sd2", "sd3"]
    assert list(fit.params.columns[-6:]) == tail
    assert fit.coefs[1][0, 2] == fit.params.loc["e", "rw.l2"]
    assert str(fit.residuals.index[0]) == "1980Q3"


def test_pairwise_granger_is_the_textbook_f_test(canada, engine):
    fit = pvb.fit_var(canada, lags=2, engine=engine)
    values = canada.to_numpy()
    regressors = np.column_stack([values[1:-1], values[:-2], np.ones(82)])

    def squares(effect, without):
        kept = np.delete(regressors, without, axis=1)
        return np.linalg.lstsq(kept, values[2:, effect], rcond=None)[1][0]

    table = fit.granger_table()
    assert len(table) == 12
    for row in table.itertuples():
        cause, effect = fit.names.index(row.cause), fit.names.index(row.effect)
        ratio = squares(effect, [cause, cause + 4]) / squares(effect, [])
        assert_digits(row.statistic, (ratio - 1) * 73 / 2)
        assert_digits(row.pvalue, stats.f.sf(row.statistic, 2, 4 * 73))
    assert fit.granger("e", "prod").pvalue == pytest.approx(table["pvalue"][0])


def test_granger_on_several_effects_is_the_wald_test(canada, engine):
    fit = pvb.fit_var(canada.diff().iloc[1:], lags=1, engine=engine)
    regressors = np.column_stack([fit.transformed.iloc[:-1], np.ones(82)])
    covariance = np.kron(fit.sigma, np.linalg.inv(regressors.T @ regressors))
    picked = [5 * 2 + 0, 5 * 3 + 0]
    tested = fit.params.to_numpy().ravel()[picked]
    wald = tested @ np.linalg.solve(covariance[np.ix_(picked, picked)], tested)
    assert_digits(fit.granger("e", ["U", "rw"]).statistic, wald / 2)


def test_adf_pvalue_is_mackinnons(canada, engine):
    from statsmodels.tsa.stattools import adfuller

    for ours, theirs in (("none", "n"), ("const", "c"), ("both", "ct")):
        test = pvb.adf(canada["U"], deterministic=ours, lags=2, engine=engine)
        expected = plain_tuple(adfuller)(canada["U"], 2, theirs, autolag=None)
        assert_digits([test.statistic, test.pvalue], expected[:2])
        assert "MacKinnon" in test.pvalue_method


@pytest.mark.parametrize("order", [0, 1, 2])
def test_automatic_differencing_finds_the_order(order, engine):
    data = noise_table(300, "ab", seed=4)
    for _ in range(order):
        data = data.cumsum()
    assert pvb.fit_var(data, diff="auto", engine=engine).diff == order


def test_automatic_differencing_says_when_it_is_in_doubt(engine):
    data = noise_table(300, "ab", seed=4)
    with pytest.warns(
        pvb.DataWarning, match="b could do with fewer differences than 1"
    ):
        pvb.fit_var(data.assign(a=data.a.cumsum()), diff="auto", engine=engine)
    with pytest.warns(pvb.DataWarning) as caught:
        growing = data.assign(a=data.a + 1.05 ** np.arange(300))
        fit = pvb.fit_var(growing, diff="auto", engine=engine)
    assert fit.diff == 2
    assert "still does not reject a unit root in a" in str(caught[0].message)
    with pytest.warns(pvb.DataWarning, match="in a and b, but not after one more"):
        pvb.fit_var((data + 1).cumsum().cumsum().cumsum(), diff="auto", engine=engine)


def test_automatic_lags_follow_the_criterion(canada, engine):
    """VARselect(Canada, lag.max = 8, type = "both") picks 3, 2, 1 and 3."""
    options = {"lags": "auto", "max_lags": 8, "deterministic": "both", "engine": engine}
    for criterion, lags in {"AIC": 3, "HQ": 2, "SC": 1, "bic": 1, "FPE": 3}.items():
        assert pvb.fit_var(canada, criterion=criterion, **options).lags == lags
    # 84 - 9 >= 2 (4 * 9 + 1), and 84 - 10 < 2 (4 * 10 + 1).
    assert len(pvb.select_order(canada, engine=engine).criteria) == 9


@pytest.mark.parametrize("diff", [0, 1, 2])
@pytest.mark.parametrize("log", [False, True])
def test_forecasts_in_own_units_are_those_of_the_levels_var(canada, log, diff, engine):
    """(1 - L)^d A(L) is a VAR in levels, which the filter runs over missing rows."""
    fit = pvb.fit_var(canada, lags=2, log=log, diff=diff, engine=engine)
    levels = (np.log(canada) if log else canada).to_numpy()
    process = pvb.VARProcess(
        levels_var(fit.coefs, diff), fit.sigma, intercept=fit.params["const"]
    )
    ahead = pvb.filter_var(
        process, np.full((7, 4), np.nan), prior_mean=levels[-2 - diff :], prior_cov=0
    )
    margin = stats.norm.ppf(0.9) * np.sqrt(np.einsum("tii->ti", ahead.predicted_cov))
    undo = np.exp if log else np.asarray
    forecast = fit.forecast(7, level=0.8)
    assert_digits(forecast.mean, undo(ahead.predicted))
    assert_digits(forecast.lower, undo(ahead.predicted - margin))
    assert_digits(forecast.upper, undo(ahead.predicted + margin))
    assert forecast.point == ("median" if log else "mean")
    assert list(forecast.mean.index.astype(str)[[0, -1]]) == ["2001Q1", "2002Q3"]
    assert_digits(fit.forecast(1, level=0.8).upper, forecast.upper.iloc[0])


@pytest.mark.slow
def test_a_forecast_that_overflows_is_an_error(kenya, engine):
    with pytest.raises(pvb.DivergenceError, match="fewer steps"):
        pvb.fit_var(kenya, log=True, diff=2, engine=engine).forecast(1000)


def test_exog_goes_by_name_and_by_date(seeded, engine):
    data = seeded.set_axis(pd.period_range("2000-01", periods=120, freq="M"))
    series, exog = data.iloc[:114, :3], data[["x", "z"]]
    expected = pvb.fit_var(
        series.to_numpy(), exog=exog.to_numpy()[:114], diff=1, engine=engine
    ).forecast(6, exog=exog.to_numpy()[114:])
    open_ended = data.copy()
    open_ended.iloc[114:, :3] = np.nan
    past = pvb.fit_var(series, exog=exog.iloc[:114], diff=1, engine=engine)
    for found in (
        past.forecast(6, exog=exog[["z", "x"]]),
        past.forecast(6, exog={"z": list(exog.z[114:]), "x": list(exog.x[114:])}),
        pvb.fit_var(series, exog=exog.iloc[2:], diff=1, engine=engine).forecast(6),
        pvb.fit_var(open_ended, exog=["x", "z"], diff=1, engine=engine).forecast(6),
    ):
        assert_digits(found.upper, expected.upper)
    with pytest.raises(pvb.DataError, match="needs 'x' and 'z' for 2009-07 to 2009-08"):
        past.forecast(2)
    with pytest.raises(pvb.DataError, match="'x' has no value for 2010-01"):
        past.forecast(7, exog=exog)


def test_exog_without_dates_follows_rows_that_are_sorted(canada):
    exog = np.random.default_rng(1).normal(size=84)
    with pytest.warns(pvb.DataWarning, match="sorted"):
        backwards = pvb.fit_var(canada.iloc[::-1], exog=exog[::-1])
    assert_digits(backwards.params, pvb.fit_var(canada, exog=exog).params)


@pytest.mark.filterwarnings("ignore:The rows were sorted")
def test_exog_is_never_shifted_or_reversed(kenya):
    x = pd.Series(np.random.default_rng(1).normal(size=25), range(1999, 2024), name="x")
    expected = pvb.fit_var(kenya, exog=x.to_numpy()[1:23]).params
    frame = kenya.reset_index(drop=True).assign(
        Year=range(2000, 2022), x=x.to_numpy()[1:23]
    )
    newest_first = frame[::-1].reset_index(drop=True)
    numbered = kenya.set_axis(pd.RangeIndex(1, 23))
    for data, exog in [
        (kenya, x),
        (kenya, x[::-1]),
        (kenya, x.set_axis(pd.to_datetime(x.index.astype(str)))),
        (newest_first.sort_values("Year").drop(columns="x"), newest_first["x"]),
        (numbered, frame["x"]),
        (frame, frame.columns[-1:]),
    ]:
        assert_digits(pvb.fit_var(data, exog=exog).params, expected)
    with pytest.raises(pvb.DataError, match="exog has 25 rows and the data have 22"):
        pvb.fit_var(numbered, exog=x.reset_index(drop=True))
    with pytest.raises(pvb.DataError, match="no value for 2022"):
        pvb.fit_var(kenya, exog=x).forecast(1, exog=x.iloc[-1:])


def test_exog_may_have_a_name_like_times_and_an_early_dummy(canada):
    exog = pd.DataFrame({"t": range(84), "quarter": np.arange(84) == 4}, canada.index)
    fit = pvb.fit_var(canada, exog=exog, lags="auto")
    assert fit.exog_names == ["t", "quarter"] and len(fit.order_selection.criteria) == 4


def test_ragged_edges_are_trimmed_with_a_note(canada):
    ragged = canada.copy()
    ragged.iloc[:2, 0] = ragged.iloc[-1:, 3] = np.nan
    with pytest.warns(pvb.DataWarning, match="1980Q3 to 2000Q3, without 3 incomplete"):
        fit = pvb.fit_var(ragged)
    assert_digits(fit.params, pvb.fit_var(canada.iloc[2:-1]).params)


def test_units_twelve_orders_apart_change_no_test(canada, engine):
    units = np.array([1e9, 1, 1e-6, 1])
    plain = pvb.fit_var(canada, lags=2, engine="native")
    fit = pvb.fit_var(canada * units, lags=2, engine=engine)
    assert_digits(fit.coefs, plain.coefs * np.outer(units, 1 / units))
    assert_digits(fit.loglik, plain.loglik - 82 * np.log(units).sum())
    assert_digits(fit.forecast(3).upper, plain.forecast(3).upper * units)
    for test in ("normality", "serial", "arch"):
        assert_digits(getattr(fit, test)().statistic, getattr(plain, test)().statistic)
    for test in ("granger", "instantaneous"):
        ours, expected = getattr(fit, test)("prod"), getattr(plain, test)("prod")
        assert_digits(ours.statistic, expected.statistic)


def with_cell(frame, value):
    frame = frame.astype(object if isinstance(value, str) else float)
    frame.iloc[5, 1] = value
    return frame


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda d: with_cell(d, np.nan), {}, "'prod' is missing at 1981Q2"),
        (lambda d: with_cell(d, np.inf), {}, "'prod' holds 'inf' at 1981Q2"),
        (lambda d: with_cell(d, "tbc"), {}, "'prod' holds 'tbc' at 1981Q2"),
        (lambda d: with_cell(d, 0), {"log": True}, "'prod' is 0 at 1981Q2"),
        (lambda d: d.assign(k=7), {}, "'k' is constant"),
        (lambda d: d.assign(k=np.nan), {}, "'k' has no values"),
        (lambda d: d.assign(k=range(84)), {"diff": 1}, "constant in first diff"),
        (lambda d: d.assign(k=range(84)), {}, "'k' follows from its own past"),
        (lambda d: d.assign(k=d.e + d.U), {}, "'k' is collinear with 'e' and 'U'"),
        (lambda d: d.assign(k=1), {"exog": "k"}, "'k' is collinear with 'const'"),
        (lambda d: d.assign(k=0), {"exog": "k"}, "'k' is zero on every row"),
        (lambda d: d.assign(const=d.e**2), {"exog": "const"}, "Rename"),
        (lambda d: d.set_axis(list("aabc"), axis=1), {}, "'a' is used more than once"),
        (lambda d: d[["e"]], {}, "at least two series"),
        (lambda d: d.iloc[:9], {}, "at least 10 rows here, and there are 9"),
        (lambda d: d.iloc[:2], {"diff": 2}, "at least 12 rows here, and there are 2"),
        (lambda d: d, {"lags": 16}, "largest lags that works is 15"),
        (lambda d: d, {"lags": 0}, "lags must be a whole number of at least 1 or"),
        (lambda d: d, {"lags": 1.5}, "lags must be"),
        (lambda d: d, {"diff": True}, "diff must be"),
        (lambda d: d, {"log": "no"}, "log must be True or False"),
        (lambda d: d, {"season": 1}, "season must be"),
        (lambda d: d, {"deterministic": "c"}, "'none', 'const', 'trend' or 'both'"),
        (lambda d: d, {"exog": np.arange(5)}, "exog has 5 rows and the data have 84"),
        (lambda d: d, {"exog": "oil"}, "no column 'oil'"),
        (lambda d: "canada.csv", {}, "use read_table"),
    ],
)
def test_data_that_cannot_be_fitted(canada, change, options, message, engine):
    with pytest.raises(pvb.DataError, match=message):
        pvb.fit_var(change(canada), **options, engine=engine)


@pytest.mark.parametrize(
    "ask, message",
    [
        (lambda fit: fit.granger("E"), "cause must name one or more of 'e'"),
        (lambda fit: fit.granger("e", "e"), "different series"),
        (lambda fit: fit.granger(fit.names), "different series"),
        (lambda fit: fit.serial(lags=2), "at least 3"),
        (lambda fit: fit.serial(lags=90), "largest lag that works is 80"),
        (lambda fit: fit.serial(method="breusch_godfrey", lags=18), "works is 17"),
        (lambda fit: fit.arch(lags=7), "at least 88 residuals, and there are 82"),
        (lambda fit: fit.forecast(0), "steps must be"),
        (lambda fit: fit.forecast(1, level=95), "such as 0.95"),
        (lambda fit: pvb.adf(fit.data), "one series, not 4"),
        (lambda fit: pvb.adf(fit.data.e, lags=4, criterion="AIC"), "lags='auto'"),
        (lambda fit: pvb.adf(fit.data.e.iloc[:5]), "at least 6 rows"),
        (lambda fit: pvb.adf(np.ones(30)), "constant"),
    ],
)
def test_requests_that_cannot_be_met(canada, ask, message):
    with pytest.raises(pvb.DataError, match=message):
        ask(pvb.fit_var(canada, lags=2, engine="native"))


def test_arch_is_refused_when_most_seasons_occur_once(engine):
    """45 of 59 residuals are zero, and the rest are seven pairs of opposite sign."""
    values = np.random.default_rng(1).normal(size=(60, 3))
    fit = pvb.fit_var(values, lags=1, season=52, engine=engine)
    with pytest.raises(pvb.ShortSampleError, match="too few distinct residuals"):
        fit.arch()


@pytest.mark.parametrize("method", ["breusch_godfrey", "edgerton_shukur"])
def test_lagged_residuals_that_dummies_explain_are_refused(engine, method):
    """Every second row has its own dummy, and only there is the last residual not 0."""
    values = np.random.default_rng(1).normal(size=(60, 2))
    fit = pvb.fit_var(values, lags=1, exog=np.eye(60)[:, 1::2], engine=engine)
    with pytest.raises(pvb.ShortSampleError, match="too few distinct residuals"):
        fit.serial(method=method, lags=1)
    assert np.isfinite(fit.serial().statistic)


@pytest.mark.slow
def test_results_are_frozen_plain_and_printable(canada, engine):
    name = "<b>R&D $x$</b>"
    analysis = pvb.analyze(canada.rename(columns={"e": name}), diff=1, engine=engine)
    fit = analysis.fit
    parts = [getattr(analysis, part) for part in ("updated", "forecast", "crosscheck")]
    parts += [analysis.learning, analysis.backtest]
    kept = pvb.UpdatedVAR.from_fit(fit).update(fit.forecast(2).mean)
    parts += [kept, kept.last_update]
    parts += [analysis.differencing, analysis.order_selection, fit.granger(name)]
    for result in [analysis, fit, fit.process, pvb.adf(fit.data[name]), *parts]:
        copy = pickle.loads(pickle.dumps(result))
        assert strict_json(to_json(copy)) == result.to_dict()
        assert repr(copy) == repr(result) and "object at" not in repr(result)
        assert "<b>" not in result._repr_html_()
        with pytest.raises(AttributeError):
            result.engine = "other"
    before = fit.params.to_numpy().copy()
    table = fit.params
    table.iloc[0, 0] = 99
    assert_close(fit.params, before, 0)
    with pytest.raises(ValueError, match="read-only"):
        fit.sigma[0, 0] = 0
    for result in (fit, analysis.updated, analysis.forecast, analysis.backtest, kept):
        figure = result.plot()
        figure.canvas.draw()
        assert name in [text.get_text() for text in figure.texts]
