"""Both engines on nearly collinear series, beside 80-digit arithmetic."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.cointegration import high_precision
from tests.support import (
    assert_checked,
    assert_close,
    assert_digits,
    r_values,
    us_macro,
)


def prices_and_inflation():
    data = us_macro("cpi", "infl")
    return data.assign(cpi=np.log(data["cpi"]))


def rates_and_the_real_rate():
    return prices_and_inflation().join(us_macro("tbilrate", "realint"))[1:]


def parts_and_their_sum():
    parts = us_macro("realcons", "realinv", "realgovt")
    return parts.assign(total=parts.sum(axis=1).round(1))


def logs_and_their_spread():
    logs = np.log(us_macro("m1", "cpi", "realgdp"))
    return logs.assign(real_m1=(logs["m1"] - logs["cpi"]).round(5))


@pytest.mark.parametrize(
    "make_data, lags, restricted",
    [
        (prices_and_inflation, 3, "none"),
        (prices_and_inflation, 1, "const"),
        (rates_and_the_real_rate, 3, "const"),
        (parts_and_their_sum, 3, "trend"),
        (logs_and_their_spread, 2, "none"),
    ],
)
def test_nearly_collinear_series_keep_their_digits(engine, make_data, lags, restricted):
    """On these, an ordinary call of ca.jo is up to 70% off."""
    data = make_data()
    found = pvb.johansen(data, lags=lags, restricted=restricted, engine=engine)
    H = np.eye(len(found.beta))[:, :-1]
    H[-1, 0] = 1
    A = np.eye(data.shape[1])[:, 1:]
    exact = high_precision.johansen(data, lags, restricted, H, A)
    vecm = found.vecm(1)
    assert_digits(found.trace["statistic"], exact["trace"], 1e-9)
    assert_close(vecm.beta, exact["beta"])
    assert_close(vecm.params, exact["params"])
    assert_close(vecm.residuals, exact["residuals"])
    assert_digits(vecm.to_var().forecast(1).mean, exact["forecast"])
    tests = {"test_beta": found.test_beta(H, 1), "test_alpha": found.test_alpha(A, 1)}
    for name, test in tests.items():
        assert test.statistic == pytest.approx(exact[name], rel=1e-8, abs=1e-8)
    if engine == "r":
        assert_checked(found, vecm, *tests.values(), vecm.to_var().forecast(4))


@pytest.mark.r
def test_a_smooth_yield_curve(engine):
    """Three factors move ten maturities. ca.jo's first eigenvalue is 0.6209."""
    curve = r_values(
        "set.seed(2); f <- apply(matrix(rnorm(67 * 3, sd = 0.002), 67), 2, cumsum)\n"
        "m <- seq(0, 1, length.out = 10)\n"
        "keep(y = round(0.07 + f %*% rbind(1, m, m^2), 5))"
    )
    found = pvb.johansen(pd.DataFrame(curve["y"].reshape(67, 10)), engine=engine)
    assert np.abs(found.eigenvalues - 0.62085301).min() < 1e-8


@pytest.mark.r
def test_relations_that_are_nearly_collinear_stay_in_the_regression():
    """cajorls drops the second relation here, as lm() takes it for the first."""
    data = logs_and_their_spread()
    found, expected = (
        pvb.johansen(data, lags=3, restricted="const", engine=engine).vecm(2)
        for engine in ("r", "native")
    )
    assert_digits(found.tvalues["ect2"], expected.tvalues["ect2"], 1e-6)
