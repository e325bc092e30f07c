"""The calls that give the numbers of tseries, forecast, lmtest and stats."""

import pytest

import pyvarbridge as pvb
from tests.support import assert_checked, assert_digits, r_values, require

pytestmark = pytest.mark.r
SERIES = "y <- cbind(unclass(Canada)[-1, ], diff(Canada)); "


@pytest.fixture
def columns(canada):
    return [frame[name] for frame in (canada[1:], canada.diff()[1:]) for name in canada]


@pytest.fixture(scope="module")
def neighbours():
    """Set-up installs these for the tests alone."""
    code = "keep(found = requireNamespace('tseries') && requireNamespace('forecast'))"
    require(r_values(code)["found"].item(), "R's tseries and forecast")


TSERIES = {"deterministic": "both", "convention": "tseries"}


@pytest.mark.parametrize(
    "call, function, options",
    [
        ("adf.test(x)", pvb.adf, {"lags": "cube_root", **TSERIES}),
        ("adf.test(x, k = 0)", pvb.adf, {"lags": 0, **TSERIES}),
        ("kpss.test(x)", pvb.kpss, {}),
        (
            "kpss.test(x, 'Trend', FALSE)",
            pvb.kpss,
            {"deterministic": "both", "lags": "long"},
        ),
        ("pp.test(x)", pvb.phillips_perron, {"statistic": "alpha", **TSERIES}),
        (
            "pp.test(x, type = 'Z(t_alpha)', lshort = FALSE)",
            pvb.phillips_perron,
            {"lags": "long", **TSERIES},
        ),
    ],
)
def test_tseries(neighbours, columns, engine, call, function, options):
    expected = r_values(
        f"{SERIES} for (j in 1:8) {{ x <- y[, j] - mean(y[, j])\n"
        f"keep(test = tseries::{call}[c('statistic', 'parameter', 'p.value')]) }}"
    )
    for column, numbers in zip(columns, expected["test"], strict=True):
        test = function(column, engine=engine, **options)
        assert_digits([test.statistic, test.lags, test.pvalue], numbers)
    assert_checked(test)


@pytest.mark.slow
@pytest.mark.parametrize("test", ["kpss", "adf", "pp"])
@pytest.mark.parametrize("ours, theirs", [("const", "level"), ("both", "trend")])
def test_ndiffs(neighbours, columns, engine, test, ours, theirs):
    call = f"apply(y, 2, forecast::ndiffs, test = '{test}', type = '{theirs}')"
    found = [
        pvb.ndiffs(x, test=test, deterministic=ours, engine=engine) for x in columns
    ]
    assert found == r_values(f"{SERIES} keep(d = {call})")["d"].tolist()
    assert pvb.ndiffs([3.0] * 20) == 0 and pvb.ndiffs(range(40)) == 1


@pytest.mark.parametrize(
    "ours, theirs", [("box_pierce", "Box"), ("ljung_box", "Ljung")]
)
def test_box(columns, engine, ours, theirs):
    expected = r_values(
        f"{SERIES} keep(test = Box.test(y[, 6], 8, '{theirs}', 2)[1:3])"
    )
    test = pvb.box_test(columns[5], lags=8, method=ours, fitted=2, engine=engine)
    assert_digits([test.statistic, test.df, test.pvalue], expected["test"])
    assert_checked(test)


def test_granger_test_takes_the_cause_first_and_matches_dates(canada, engine):
    expected = r_values(
        "test <- grangertest(U ~ e, order = 3, data = data.frame(Canada)[5:84, ])\n"
        "keep(test = c(test$F[2], test$Res.Df[1], test[2, 4]))"
    )["test"]
    with pytest.warns(pvb.DataWarning, match="start or end"):
        dated = pvb.granger_test(canada["e"], canada["U"][4:], lags=3, engine=engine)
    plain = pvb.granger_test(
        *canada[["e", "U"]][4:].to_numpy().T, lags=3, engine=engine
    )
    for test in (dated, plain):
        assert_digits([test.statistic, test.df[1], test.pvalue], expected)
    assert "past of e does not help to predict U" in dated.null
    assert_checked(dated, plain)
    with pytest.raises(pvb.DataError, match="same rows"):
        pvb.granger_test(canada["e"].to_numpy(), canada["U"].to_numpy()[1:])
