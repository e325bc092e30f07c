"""Both engines against the output of ordinary calls to vars, urca and dlm."""

import numpy as np
import pytest

import pyvarbridge as pvb
from tests.support import RECORDED, assert_close, assert_digits, recorded, rscript

VARS = [case for case, found in recorded().items() if "params" in found]
ADFS = [case for case in recorded() if case.startswith("adf/")]
SERIAL = {
    "portmanteau": "PT.asymptotic",
    "adjusted_portmanteau": "PT.adjusted",
    "breusch_godfrey": "BG",
    "edgerton_shukur": "ES",
}


def assert_same_test(test, expected):
    assert_digits(test.statistic, expected[0])
    assert test.pvalue == pytest.approx(expected[1], rel=1e-8, abs=1e-12)
    assert list(np.ravel(test.df)) == list(expected[2:])


@pytest.mark.parametrize("case", VARS)
def test_var(case, engine, canada, kenya, seeded):
    name, lags, deterministic, season, exog = case.split("/")
    data = {"canada": canada, "kenya": kenya, "seeded": seeded.iloc[:114, :3]}[name]
    options = {
        "deterministic": deterministic,
        "season": int(season) or None,
        "exog": seeded[["x", "z"]] if exog == "1" else None,
        "engine": engine,
        **({"log": True, "diff": 2} if name == "kenya" else {}),
    }
    expected = recorded()[case]

    fit = pvb.fit_var(data, lags=int(lags), **options)
    assert fit.engine == engine
    assert_digits(fit.params, expected["params"])
    assert_digits(fit.std_errors, expected["std_errors"])
    assert_close(fit.pvalues, expected["pvalues"])
    assert_close(fit.residuals.iloc[-2:], expected["last_residuals"])
    assert_digits(fit.sigma_centered, expected["covres"])
    assert_digits(fit.loglik, expected["loglik"])
    assert_digits(fit.root_moduli, expected["roots"])

    order = pvb.select_order(data, max_lags=2 if name == "kenya" else 4, **options)
    assert_digits(order.criteria, expected["criteria"])
    assert list(order.selected.values()) == list(expected["selection"])

    for count in (1, 2):
        cause = fit.names[:count]
        assert_same_test(fit.granger(cause), expected[f"granger{count}"])
        assert_same_test(fit.instantaneous(cause), expected[f"instantaneous{count}"])
    assert_same_test(fit.normality(), expected["normality"])
    for method, in_r in SERIAL.items():
        assert_same_test(fit.serial(method=method), expected[in_r])
    if name != "kenya":
        assert_same_test(fit.arch(), expected["arch"])

    if "fevd" in expected:
        assert_close(
            fit.irf(3)
            .to_frame()
            .unstack("response")["value"][fit.names]
            .loc[fit.names],
            expected["orthogonal"],
        )
        plain = fit.irf(3, orthogonal=False, cumulative=True).responses
        assert_close(np.transpose(plain, (2, 0, 1)), expected["cumulative"])
        assert_close(fit.fevd(3).to_frame(), expected["fevd"])

    forecast = fit.forecast(6, level=0.9, transformed=True)
    assert_digits(forecast.mean, expected["fcst"])
    assert_digits(forecast.lower, expected["lower"])
    assert_digits(forecast.upper, expected["upper"])


@pytest.mark.parametrize("case", ADFS)
def test_adf(case, engine, canada, seeded):
    _, name, rows, kind, lags, select = case.split("/")
    walk = np.cumsum(seeded.to_numpy().ravel(order="F"))[: int(rows)]
    search = {"lags": "auto", "max_lags": int(lags), "criterion": select}
    test = pvb.adf(
        walk if name == "walk" else canada[name],
        deterministic={"drift": "const"}.get(kind, kind),
        engine=engine,
        **({"lags": int(lags)} if select == "Fixed" else search),
    )
    statistic, *rest = recorded()[case]["test"]
    assert_digits(test.statistic, statistic)
    assert [*test.critical_values.values(), test.lags, test.nobs] == rest


@pytest.mark.parametrize("test", [pvb.kpss, pvb.phillips_perron])
@pytest.mark.parametrize("case", [c for c in recorded() if c.startswith("window/")])
def test_kpss_and_phillips_perron(test, case, engine, canada):
    _, name, trend, lags = case.split("/")
    terms = "trend" if trend == "TRUE" else "const"
    found = test(canada[name], deterministic=terms, lags=lags, engine=engine)
    ours = [found.statistic, *found.critical_values.values(), found.lags]
    assert_digits(ours, recorded()[case][test.__name__])


def test_filter(engine, seeded):
    observed = seeded.to_numpy()[:40, :3].copy()
    observed[[0, 4, 4, 8, 8, 8, 39], [1, 0, 2, 0, 1, 2, 0]] = np.nan
    coefs = [[[0.5, 0.1], [0.4, 0.5]], [[0, 0], [0.25, 0]]]
    found = pvb.filter_var(
        pvb.VARProcess(coefs, [[0.9, 0.2], [0.2, 0.4]]),
        observed,
        design=[[1, 0], [0.5, 1], [-1, 2]],
        noise=[[0.3, 0.1, 0], [0.1, 0.2, 0], [0, 0, 0.5]],
        prior_mean=[[0.5, 2], [1, -1]],
        prior_cov=[2, 3],
        engine=engine,
    )
    expected = recorded()["dlm"]
    for name in ("filtered", "predicted", "filtered_cov"):
        assert_close(getattr(found, name), expected[name])
    assert_digits(found.loglik, -expected["dlmLL"] - 113 * np.log(2 * np.pi) / 2)


def test_correlograms(seeded, engine):
    acf, pacf = pvb.fit_var(seeded[["a", "b", "c"]], engine=engine)._correlograms(
        engine
    )
    assert_close(acf["a"], recorded()["correlogram"]["acf"])
    assert_close(pacf["a"], recorded()["correlogram"]["pacf"])


@pytest.mark.slow
@pytest.mark.r
def test_the_record_is_what_r_gives_today(tmp_path):
    rscript(RECORDED / "record.R", tmp_path)
    today = recorded(tmp_path / "output.tsv")
    assert today.keys() == recorded().keys()
    for case, quantities in today.items():
        for name, values in quantities.items():
            np.testing.assert_allclose(values, recorded()[case][name], 1e-8, 1e-12)
