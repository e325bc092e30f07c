"""Cointegration on both engines, beside ordinary calls of urca and vars."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.core.options import SERIAL_METHODS
from tests.support import (
    assert_checked,
    assert_close,
    assert_digits,
    noise_table,
    r_table,
    r_values,
)

pytestmark = pytest.mark.r
RESTRICTED = ["none", "const", "trend"]
DANISH = """y <- as.matrix(denmark[c("LRM", "LRY", "IBO", "IDE")])
x <- cbind(pulse = as.numeric(1:55 %in% c(20, 37)))
"""


@pytest.fixture
def danish():
    data = r_table("denmark[c('LRM', 'LRY', 'IBO', 'IDE')]").copy()
    return data.assign(pulse=data.index.isin([19, 36]).astype(float))


def both_ways(danish, engine, restricted, form="transitory", lags=3):
    call = f"{DANISH} jo <- ca.jo(y, 'trace', '{restricted}', {lags}, '{form}', 4, x)\n"
    options = {"lags": lags, "restricted": restricted, "season": 4, "exog": "pulse"}
    return pvb.johansen(danish, engine=engine, **options), call


@pytest.mark.parametrize("restricted", RESTRICTED)
@pytest.mark.parametrize("form", ["transitory", "longrun"])
def test_tests_and_cajorls(danish, engine, restricted, form):
    jo, call = both_ways(danish, engine, restricted, form)
    expected = r_values(
        f"{call} fit <- cajorls(jo, 2); tables <- summary(fit$rlm)\n"
        "keep(trace = cbind(jo@teststat, jo@cval)[4:1, ], V = jo@V[, 1:4], W = jo@W[, "
        "1:4])\n"
        "keep(beta = fit$beta, table = do.call(rbind, lapply(tables, coef)))\n"
        "keep(r2 = sapply(tables, `[[`, 'adj.r.squared'), errors = resid(fit$rlm))\n"
        "keep(fitted = fitted(fit$rlm))"
    )
    assert_digits(jo.trace, expected["trace"], 1e-7)
    assert_close(jo.beta, expected["V"], 1e-7)
    assert_close(jo.alpha, expected["W"], 1e-7)
    vecm = jo.vecm(2, form=form)
    assert_close(vecm.beta, expected["beta"], 1e-7)
    assert_digits(vecm.summary().to_frame(), expected["table"], 1e-6)
    assert_digits(vecm.rsquared_adj, expected["r2"], 1e-7)
    assert_close(vecm.residuals, expected["errors"], 1e-7)
    assert_close(vecm.fitted, expected["fitted"], 1e-7)
    assert_checked(jo, vecm, vecm.to_var())


def test_johansen_and_juselius_own_result(danish):
    """Their table 2: the Danish eigenvalues, with a restricted constant."""
    jo = pvb.johansen(danish.iloc[:, :4], restricted="const", season=4, engine="native")
    assert jo.eigenvalues.round(4).tolist() == [0.4332, 0.1776, 0.1128, 0.0434]
    assert "Largest-eigenvalue test" in str(jo.summary())


@pytest.mark.parametrize("restricted", RESTRICTED)
def test_critical_values_are_those_that_ca_jo_prints_except_its_slip(restricted):
    expected = r_values(
        "y <- sapply(setNames(1:11, letters[1:11]), function(j) cumsum(rnorm(90)))\n"
        "for (type in c('trace', 'eigen')) keep(points = ca.jo(y, type, "
        f"'{restricted}')@cval[11:1, ])"
    )
    jo = pvb.johansen(
        noise_table(90, "abcdefghijk"), restricted=restricted, engine="native"
    )
    in_urca = [jo._urca_critical_values(test) for test in ("trace", "eigen")]
    assert_digits(in_urca, expected["points"])
    shown = np.array([jo.trace.iloc[:, 1:], jo.eigen.iloc[:, 1:]])
    corrected = np.array(in_urca)[shown != np.array(in_urca)].tolist()
    assert corrected == ([85.18, 90.39] if restricted == "none" else [])


@pytest.mark.parametrize("restricted", RESTRICTED)
def test_restriction_tests(danish, engine, restricted):
    jo, call = both_ways(danish, engine, restricted)
    rows = len(jo.beta)
    H, A = np.delete(np.eye(rows), 1, axis=1), np.eye(4)[:, :3]
    H[1, 0] = -1
    expected = r_values(
        f"{call} H <- diag({rows})[, -2]; H[2, 1] <- -1; A <- diag(4)[, 1:3]\n"
        "for (t in list(blrtest(jo, H, 2), alrtest(jo, A, 2), ablrtest(jo, H, A, 2)))\n"
        "  keep(test = c(t@teststat, t@pval), V = t@V[, 1:2], W = t@W[, 1:2])"
    )
    tests = (
        jo.test_beta(H, rank=2),
        jo.test_alpha(A, rank=2),
        jo.test_both(H, A, rank=2),
    )
    assert tests[2].df == tests[0].df + tests[1].df
    for number, test in enumerate(tests):
        if number == 2 and restricted != "none":  # ablrtest miscounts H's last row.
            assert expected["test"][2][2] == test.df - 2
            test = replace(test, df=2, pvalue=np.exp(-test.statistic / 2))
        assert_digits(
            [test.statistic, test.pvalue, test.df], expected["test"][number], 1e-6
        )
        assert_close(test.beta, expected["V"][number], 1e-6)
        assert_close(test.alpha, expected["W"][number], 1e-6)
    # urca itself divides by zero if the first series is left out of the relations.
    without_first = jo.test_beta(np.eye(rows)[:, 1:], rank=1)
    assert without_first.beta.iloc[:2, 0].tolist() == [0, 1]
    assert_checked(*tests, without_first)


def test_lttest(danish, engine):
    expected = r_values(
        f"{DANISH} keep(test = lttest(ca.jo(y, ecdet = 'const', season = 4), 1))"
    )
    jo = pvb.johansen(danish.iloc[:, :4], restricted="const", season=4, engine=engine)
    test = jo.test_trend(1)
    assert (
        np.round([test.statistic, test.pvalue], 2).tolist() == expected["test"].tolist()
    )
    assert_checked(test)


@pytest.mark.parametrize("restricted", RESTRICTED)
def test_the_levels_model(danish, engine, restricted):
    jo, call = both_ways(danish, engine, restricted)
    expected = r_values(
        f"{call} v <- vec2var(jo, 2); found <- irf(v, n.ahead = 5, runs = 10, seed = "
        "3)\n"
        "flat <- function(x) do.call(rbind, x)\n"
        "keep(irf = flat(found$irf), upper = flat(found$Upper), fevd = flat(fevd(v, "
        "4)))\n"
        "for (type in c('PT.asymptotic', 'PT.adjusted', 'BG', 'ES'))\n"
        "  keep(tests = serial.test(v, 8, 2, type)$serial[1:3])\n"
        "keep(tests = normality.test(v)$jb.mul$Skewness[1:3])\n"
        "keep(tests = arch.test(v, lags.multi = 2)$arch.mul[1:3])"
    )
    model = jo.to_var(2)
    found = model.irf(5, runs=10, seed=3)
    assert_close(found.responses.transpose(2, 0, 1), expected["irf"], 1e-7)
    if engine == "r":
        assert_close(found.upper.transpose(2, 0, 1), expected["upper"], 1e-6)
    assert_close(model.fevd(4).to_frame(), expected["fevd"], 1e-7)
    tests = [
        model.serial(method=method, lags=8 if "port" in method else 2)
        for method in SERIAL_METHODS
    ]
    tests += [model.normality(part="skewness"), model.arch(lags=2)]
    for test, numbers in zip(tests, expected["tests"], strict=True):
        assert_digits([test.statistic, *np.ravel(test.df), test.pvalue], numbers, 1e-6)
    assert_checked(found, model.fevd(4), model.forecast(3, exog=np.zeros(3)), *tests)


def test_a_restricted_trend_is_forecast_by_the_vecms_own_equation(canada, engine):
    """With ca.jo's default form, predict() takes that trend K - 1 rows too far."""
    vecm = pvb.johansen(canada, lags=2, restricted="trend", engine=engine).vecm(1)
    last, change = canada.iloc[-1].to_numpy(), canada.diff().iloc[-1]
    step = vecm.params @ [*(np.append(last, 84) @ vecm.beta), 1, *change]
    assert_digits(vecm.to_var().forecast(1).mean, last + step, 1e-11)
    theirs = r_values(
        "jo <- ca.jo(Canada, ecdet = 'trend', spec = 'longrun')\n"
        "keep(point = sapply(predict(vec2var(jo, 1), n.ahead = 1)$fcst, `[`, 1))"
    )["point"]
    assert_close(theirs - last - step, vecm.alpha * vecm.beta.iat[-1, 0], 1e-5)


@pytest.mark.parametrize("restricted", RESTRICTED)
def test_one_lag(canada, engine, restricted):
    from statsmodels.tsa.vector_ar.vecm import VECM

    terms = {"none": "co", "const": "ci", "trend": "coli"}[restricted]
    peer = VECM(canada.to_numpy(), k_ar_diff=0, coint_rank=1, deterministic=terms).fit()
    jo = pvb.johansen(canada, lags=1, restricted=restricted, engine=engine)
    vecm, model = jo.vecm(1), jo.to_var(1)
    assert_close(vecm.beta[:4], peer.beta, 1e-5)
    assert_close(vecm.alpha, peer.alpha, 1e-5)
    assert_digits(model.forecast(3).mean, peer.predict(3), 1e-6)
    tests = (
        jo.test_alpha(np.eye(4)[:, :3], 1),
        jo.test_trend(1),
        model.serial(),
        model.arch(lags=1),
    )
    shocks = vecm.structural(short_run=np.tril(np.full((4, 4), np.nan)))
    assert_checked(
        jo, vecm, model, model.irf(3, runs=4), model.forecast(2), *tests, shocks
    )


@pytest.mark.parametrize("restricted", RESTRICTED)
def test_units_and_levels_change_nothing(danish, engine, restricted):
    """ca.jo itself stops as singular on these."""
    plain = both_ways(danish, "native", restricted)[0]
    units = np.array([1e12, 1, 1e-8, 1e3, 1e9])
    moved = both_ways((danish + [0, 3e3, 0, 100, 0]) * units, engine, restricted)[0]
    assert_digits(moved.trace, plain.trace, 1e-7)
    ours, theirs = moved.vecm(1), plain.vecm(1)
    assert_digits(ours.beta[:4], theirs.beta[:4] * 1e12 / units[:4, None], 1e-7)
    assert_digits(ours.tvalues["ect1"], theirs.tvalues["ect1"], 1e-6)
    assert_checked(
        moved, ours, moved.test_alpha(np.eye(4)[:, :2], 1), moved.to_var(1).fevd()
    )


@pytest.mark.parametrize(
    "ours, theirs", [("none", "none"), ("const", "constant"), ("both", "trend")]
)
@pytest.mark.parametrize("method, lags", [("Pu", "short"), ("Pz", "long")])
def test_phillips_ouliaris(danish, engine, ours, theirs, method, lags):
    expected = r_values(
        f"{DANISH} t <- ca.po(y, '{theirs}', '{lags}', '{method}')\n"
        "keep(test = c(t@teststat, rev(t@cval), t@lag))"
    )
    options = {"deterministic": ours, "method": method, "lags": lags, "engine": engine}
    test = pvb.phillips_ouliaris(danish.iloc[:, :4], **options)
    assert_digits(
        [test.statistic, *test.critical_values.values(), test.lags], expected["test"]
    )
    assert_checked(
        test, pvb.phillips_ouliaris(danish.iloc[:, :4], convention="paper", **options)
    )


@pytest.mark.parametrize(
    "H, message",
    [
        (np.eye(3), "a row for each of 'e', 'prod', 'rw' and 'U'"),
        (np.eye(4), "fewer columns than rows"),
        (np.ones((4, 2)), "collinear"),
        (np.ones(4), "too few for 2 relations"),
    ],
)
def test_bad_restrictions(canada, H, message):
    with pytest.raises(pvb.DataError, match=message):
        pvb.johansen(canada).test_beta(H, rank=2)


def test_season_auto_adds_dummies_only_for_seasonal_series():
    index = pd.period_range("1990Q1", periods=120, freq="Q")
    plain = noise_table(120, "ab", index=index).cumsum()
    seasonal = plain.add(np.tile([3.0, 0, -1, -2], 30), axis=0)
    found = pvb.johansen(seasonal, season="auto", engine="native")
    assert found.season == found.seasonality.season == 4
    assert_digits(found.trace, pvb.johansen(seasonal, season=4, engine="native").trace)
    assert pvb.johansen(plain, season="auto", engine="native").season is None


def test_a_labelled_restriction_goes_by_name(canada):
    jo, A = pvb.johansen(canada), pd.DataFrame(np.eye(4)[:, :3], canada.columns)
    assert (
        jo.test_alpha(A[::-1], 1).statistic == jo.test_alpha(A.to_numpy(), 1).statistic
    )


@pytest.mark.r
def test_known_relations_and_the_unrestricted_model_are_urcas(canada, engine):
    expected = r_values(
        "jo <- ca.jo(Canada, ecdet = 'const', K = 3, season = 4)\n"
        "test <- bh5lrtest(jo, c(0, 1, 1, 0, 0), 2)\n"
        "keep(test = c(test@teststat, test@pval), params = c(coef(cajools(jo))))"
    )
    jo = pvb.johansen(canada, lags=3, restricted="const", season=4, engine=engine)
    test, full = jo.test_some([0, 1, 1, 0, 0], 2), jo.unrestricted(form="longrun")
    assert_close([test.statistic, test.pvalue, test.df], expected["test"], 1e-6)
    assert_close(full.params.to_numpy().ravel(), expected["params"])
    assert_checked(test, full)
    with pytest.raises(pvb.DataError, match="use test_beta"):
        jo.test_some(np.eye(5)[:, :2], 2)


def test_a_relation_in_a_subspace_has_the_highest_likelihood(canada, engine):
    """bh6lrtest gives 12.0 here. The first relation is searched for by its angle."""
    from scipy import optimize

    jo = pvb.johansen(canada, lags=3, engine=engine)

    def given(angle):
        return jo.test_some([np.cos(angle), np.sin(angle), 0, 0], 2).statistic

    start = min(np.linspace(0, np.pi, 30), key=given)
    best = optimize.minimize_scalar(given, (start - 0.1, start + 0.1)).fun
    assert_close(jo.test_some(np.eye(4)[:, :2], 2, count=1).statistic, best)


@pytest.mark.r
@pytest.mark.filterwarnings("ignore:ca.jo needs two lags")
@pytest.mark.parametrize("lags", [1, 3])
def test_two_seasons_are_one_dummy(canada, lags, tmp_path):
    """vars fails on ``season = 2``, so R is given that dummy as a regressor."""
    half = 0.5 * (-1.0) ** np.arange(len(canada) + 2)
    expected = pvb.johansen(canada, lags=lags, exog=half[:-2], engine="native").vecm(1)
    model = pvb.johansen(canada, lags=lags, season=2, engine="r").vecm(1).to_var()
    ahead = expected.to_var().forecast(2, exog=half[-2:])
    assert_close(model.forecast(2).upper, ahead.upper)
    pvb.write_rds(model, tmp_path / "model.rds")
    assert_close(pvb.read_rds(tmp_path / "model.rds").coefs, model.coefs)
