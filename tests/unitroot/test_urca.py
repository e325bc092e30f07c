"""Unit-root tests beside ordinary calls of urca."""

from dataclasses import replace

import numpy as np
import pytest

import pyvarbridge as pvb
from tests.support import assert_checked, assert_digits, r_table, r_values, us_macro

pytestmark = pytest.mark.r
GNP = "x <- log(c(na.omit(nporg$gnp.r)))\n"
TABLE = "keep(table = test@testreg$coefficients, r2 = test@testreg$r.squared)"


@pytest.fixture
def gnp():
    return np.log(
        r_table("na.omit(nporg[c('year', 'gnp.r')])").set_index("year")["gnp.r"]
    )


def assert_regression(test, expected):
    table = test.regression.to_frame().to_numpy()
    assert_digits(table, expected["table"], 1e-7)
    assert_digits(test.regression.rsquared, expected["r2"])


@pytest.mark.parametrize(
    "ours, theirs", [("none", "none"), ("const", "drift"), ("both", "trend")]
)
@pytest.mark.parametrize(
    "options, call",
    [
        ({"lags": 0}, "0"),
        ({"lags": "auto", "max_lags": 5, "criterion": "AIC"}, "5, 'AIC'"),
    ],
)
def test_adf_phi_and_regression(gnp, engine, ours, theirs, options, call):
    expected = r_values(
        f"{GNP} test <- ur.df(x, '{theirs}', {call})\n"
        f"keep(statistics = test@teststat, points = test@cval); {TABLE}"
    )
    test = pvb.adf(gnp, deterministic=ours, engine=engine, **options)
    table = test.summary().to_frame()
    assert_digits(table["statistic"], expected["statistics"])
    assert_digits(table[["1%", "5%", "10%"]], expected["points"])
    assert (
        list(test.joint)
        == {"none": [], "const": ["phi1"], "both": ["phi2", "phi3"]}[ours]
    )
    assert_regression(test, expected)
    assert_checked(test)


def test_phi3_has_the_published_points_where_urca_repeats_a_row():
    """Dickey and Fuller (1981), table VI, for 250 rows. urca gives 6.49 and 5.47."""
    test = pvb.adf(us_macro("unemp"), deterministic="both").joint["phi3"]
    assert test.critical_values == {"1%": 8.43, "5%": 6.34, "10%": 5.39}
    assert replace(test, statistic=6.4).rejected
    assert not replace(test, statistic=6.3).rejected


@pytest.mark.parametrize("ours, theirs", [("const", "constant"), ("both", "trend")])
@pytest.mark.parametrize("lags", [0, 1, 4])
def test_elliott_rothenberg_stock(gnp, engine, ours, theirs, lags):
    expected = r_values(
        f"{GNP} test <- ur.ers(x, 'DF-GLS', '{theirs}', {lags}); {TABLE}\n"
        f"p <- ur.ers(x, 'P-test', '{theirs}', {lags})\n"
        "keep(tau = c(test@teststat, test@cval), P = c(p@teststat, p@cval))"
    )
    for statistic in ("P", "tau"):
        test = pvb.dfgls(
            gnp, deterministic=ours, lags=lags, statistic=statistic, engine=engine
        )
        assert_digits(
            [test.statistic, *test.critical_values.values()], expected[statistic]
        )
        _, one_percent, _, ten_percent = expected[statistic]
        assert replace(test, statistic=one_percent).rejected
        assert not replace(test, statistic=ten_percent).rejected
        assert_checked(test)
    assert_regression(test, expected)


@pytest.mark.parametrize("change", ["intercept", "trend", "both"])
@pytest.mark.parametrize("lags", [0, 8])
def test_zivot_andrews(gnp, engine, change, lags):
    expected = r_values(
        f"{GNP} test <- ur.za(x, '{change}', {lags})\n"
        "keep(test = c(test@teststat, test@cval, test@bpoint), path = test@tstats)\n"
        "keep(table = coef(summary(test@testreg)), r2 = "
        "summary(test@testreg)$r.squared)"
    )
    test = pvb.zivot_andrews(gnp, change=change, lags=lags, engine=engine)
    assert_digits(
        [test.statistic, *test.critical_values.values(), test.break_row],
        expected["test"],
    )
    assert_digits(test.statistics, expected["path"])
    assert_regression(test, expected)
    assert_checked(test)


def test_zivot_and_andrews_own_result(gnp):
    """Their table 1: real GNP breaks in 1929, with -5.58."""
    test = pvb.zivot_andrews(gnp, lags=8)
    assert (round(test.statistic, 2), str(test.break_time)) == (-5.58, "1929")
    assert "p < 0.01" in repr(test) and len(test.plot().axes) == 1


@pytest.mark.parametrize("statistic", ["tau", "rho"])
@pytest.mark.parametrize("degree", [1, 2, 4])
def test_schmidt_phillips(gnp, engine, statistic, degree):
    expected = r_values(
        f"{GNP} test <- ur.sp(x, '{statistic}', {degree}, 0.05)\n"
        "keep(test = c(test@teststat, test@cval))"
    )
    options = {"statistic": statistic, "degree": degree, "engine": engine}
    test = pvb.schmidt_phillips(gnp, convention="urca", **options)
    printed = [test.statistic, test._urca_critical_values["5%"]]
    assert_digits(printed, expected["test"], 1e-7)
    assert_checked(test, pvb.schmidt_phillips(gnp, **options))


def rejections(test, rows, columns=1, level=0.0, runs=1000, **options):
    walks = np.random.default_rng(1).normal(size=(runs, rows, columns)).cumsum(axis=1)
    found = []
    for walk in walks + level:
        try:
            found.append(test(walk, engine="native", **options).rejected)
        except pvb.DataError:  # ur.sp's variance can be negative.
            pass
    return np.mean(found)


@pytest.mark.slow
def test_sizes_under_the_null():
    """The docs quote these. A test at 5% should reject about one walk in twenty."""
    # Its long window costs a point or two in 200 rows.
    assert 0.03 < rejections(pvb.schmidt_phillips, 200) < 0.08
    assert rejections(pvb.schmidt_phillips, 200, convention="urca") > 0.12
    assert 0.03 < rejections(pvb.phillips_perron, 200, statistic="alpha") < 0.08
    pz = {"columns": 2, "level": 100, "deterministic": "const", "method": "Pz"}
    assert rejections(pvb.phillips_ouliaris, 200, **pz) < 0.01
    assert (
        0.025 < rejections(pvb.phillips_ouliaris, 200, convention="paper", **pz) < 0.07
    )


@pytest.mark.parametrize("ours, theirs", [("const", "constant"), ("both", "trend")])
def test_z_alpha(gnp, engine, ours, theirs):
    expected = r_values(
        f"{GNP} keep(z = ur.pp(x, 'Z-alpha', '{theirs}', 'long')@teststat)"
    )
    test = pvb.phillips_perron(
        gnp, deterministic=ours, statistic="alpha", lags="long", engine=engine
    )
    assert_digits(test.statistic, expected["z"])
    assert_checked(test)


@pytest.mark.parametrize(
    "test, options, message",
    [
        (pvb.dfgls, {"lags": 30}, "needs at least 64 rows"),
        (pvb.dfgls, {"deterministic": "none"}, "'const', 'trend' or 'both'"),
        (pvb.zivot_andrews, {"change": "slope"}, "change must be"),
        (pvb.schmidt_phillips, {"degree": 5}, "1 to 4"),
        (pvb.adf, {"convention": "tseries"}, "deterministic='both'"),
        (pvb.box_test, {"lags": 2, "fitted": 2}, "at least 3 lags"),
    ],
)
def test_bad_options(gnp, test, options, message):
    with pytest.raises(pvb.DataError, match=message):
        test(gnp, **options)
