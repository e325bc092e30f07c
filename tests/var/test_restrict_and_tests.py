"""restrict, stability, and robust and bootstrapped causality, beside vars."""

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge.core.options import SERIAL_METHODS
from tests.support import (
    assert_checked,
    assert_close,
    assert_digits,
    in_r,
    noise_table,
    r_values,
)

pytestmark = pytest.mark.r
FIT = "y <- diff(Canada); fit <- VAR(y, 2, 'both')\n"
KINDS = {
    "ols_cusum": "OLS-CUSUM",
    "rec_cusum": "Rec-CUSUM",
    "ols_mosum": "OLS-MOSUM",
    "rec_mosum": "Rec-MOSUM",
    "fluctuation": "fluctuation",
}


@pytest.fixture
def fit(canada, engine):
    return pvb.fit_var(canada, diff=1, lags=2, deterministic="both", engine=engine)


@pytest.mark.parametrize("way", ["threshold", "keep"])
def test_restrict(fit, engine, way):
    keep = np.arange(40).reshape(4, 10) % 3 > 0
    call = (
        "'ser', 1.5"
        if way == "threshold"
        else "'manual', resmat = 1 * (matrix(0:39, 4, byrow = TRUE) %% 3 > 0)"
    )
    expected = r_values(
        f"{FIT} r <- restrict(fit, {call}); found <- irf(r, n.ahead = 3, runs = 9, "
        "seed = 1)\n"
        "keep(params = Bcoef(r), table = do.call(rbind, coef(r)), loglik = logLik(r), "
        "aic = AIC(r))\n"
        "keep(r2 = sapply(summary(r)$varresult, `[[`, 'r.squared'), covres = "
        "summary(r)$covres)\n"
        "keep(upper = sapply(predict(r, n.ahead = 4)$fcst, function(x) x[, 'upper']))\n"
        "keep(irf = do.call(rbind, found$irf), bands = do.call(rbind, found$Upper))\n"
        "keep(fevd = do.call(rbind, fevd(r, 3)), tests = causality(r, "
        "'e')$Instant$statistic)\n"
        "for (type in c('BG', 'ES')) keep(tests = serial.test(r, type = "
        "type)$serial$statistic)\n"
        "keep(tests = normality.test(r)$jb.mul$JB$statistic, tests2 = "
        "arch.test(r)$arch.mul$statistic)\n"
        "keep(cusum = sapply(stability(r, 'Rec-CUSUM')$stability, function(x) "
        "sctest(x)$p.value))"
    )
    found = (
        fit.restrict(threshold=1.5) if way == "threshold" else fit.restrict(keep=keep)
    )
    assert_digits(found.params, expected["params"])
    assert_digits(found.summary().to_frame(), expected["table"], 1e-7)
    assert_digits([found.loglik, found.aic], [expected["loglik"], expected["aic"]])
    assert_digits(found.rsquared, expected["r2"])
    assert_close(found.sigma_centered, expected["covres"])
    assert_close(found.forecast(4, transformed=True).upper, expected["upper"])
    responses = found.irf(3, runs=9, seed=1)
    assert_close(responses.responses.transpose(2, 0, 1), expected["irf"])
    if engine == "r":
        assert_close(responses.upper.transpose(2, 0, 1), expected["bands"])
    shares = expected["fevd"].reshape(-1, 4)
    assert shares.sum(axis=1).min() > 1.02  # vars mixes two divisors.
    assert_close(found.fevd(3).to_frame(), shares / shares.sum(axis=1, keepdims=True))
    tests = [
        found.instantaneous("e"),
        *(found.serial(method=m) for m in SERIAL_METHODS[2:]),
    ]
    tests += [found.normality(), found.arch()]
    assert_digits(
        [t.statistic for t in tests], [*expected["tests"], expected["tests2"]]
    )
    cusum = found.stability(kind="rec_cusum")
    assert_close(cusum.pvalues, expected["cusum"])
    assert_checked(found, responses, found.forecast(4), found.fevd(3), cusum, *tests)


def test_what_a_restricted_fit_refuses(fit):
    with pytest.raises(
        pvb.DataError, match="No term is left in the equation of '.*Lower"
    ):
        fit.restrict(threshold=20)
    with pytest.raises(pvb.DataError, match="4 rows and 10 columns"):
        fit.restrict(keep=np.ones((4, 9)))
    found = fit.restrict(keep=(fit.pvalues < 0.3).iloc[::-1, ::-1])
    assert ((found.params != 0) == (fit.pvalues < 0.3)).all(axis=None)
    with pytest.raises(pvb.DataError, match="before restrict"):
        found.granger("e")
    with pytest.raises(pvb.DataError, match="would drop the restrictions"):
        pvb.UpdatedVAR.from_fit(found, method="refit")
    with pytest.raises(pvb.DataError, match="unrestricted VAR"):
        pvb.analyze(found)
    assert_close(
        pvb.UpdatedVAR.from_fit(found).forecast(3).mean, found.forecast(3).mean
    )


@pytest.mark.parametrize("kind", KINDS)
def test_stability(fit, kind):
    expected = r_values(
        f"{FIT} for (one in stability(fit, '{KINDS[kind]}')$stability) {{\n"
        "  x <- as.matrix(one$process); if (ncol(x) > 1) x <- apply(abs(x), 1, max)\n"
        "  keep(test = sctest(one)[1:2], process = c(x), bound = c(boundary(one))) }"
    )
    found = fit.stability(kind=kind)
    assert_close(found.to_frame(), expected["test"])
    assert_close(found.process.T, expected["process"])
    assert_close(found.boundary.T, expected["bound"], 1e-4)  # R finds it roughly.
    assert found.process.index[-1] == fit.residuals.index[-1]
    crosses = (found.process.abs() > found.boundary).any()
    assert crosses.equals(found.rejected) and len(found.plot().axes) == 4
    assert_checked(found)


def test_a_recursion_cannot_start_on_a_dummy_that_is_still_zero(canada):
    fit = pvb.fit_var(canada, diff=1, exog=np.arange(84) > 50)
    with pytest.raises(pvb.DataError, match="still zero. Use kind='ols_cusum'"):
        fit.stability(kind="rec_cusum")
    assert_checked(fit.stability())


@pytest.mark.parametrize("covariance", ["HC0", "HC1", "HC2", "HC3", "HC4"])
def test_robust_granger(fit, covariance):
    expected = r_values(
        f"{FIT} V <- vcovHC(fit, type = '{covariance}')\n"
        "keep(test = causality(fit, c('e', 'rw'), V)$Granger[1:3])\n"
        "one <- lm(U ~ . - 1, fit$datamat[-(1:3)]); V <- vcovHC(one, type = "
        f"'{covariance}')\n"
        "keep(one = waldtest(one, c('e.l1', 'e.l2'), vcov = V)$F[2])"
    )
    test = fit.granger(["rw", "e"], covariance=covariance)
    assert_digits([test.statistic, *test.df, test.pvalue], expected["test"])
    single = fit.granger("e", "U", covariance=covariance)
    assert_digits(single.statistic, expected["one"])
    assert_checked(test, single)


@pytest.mark.parametrize("covariance", ["classical", "HC3"])
def test_bootstrapped_granger(fit, engine, covariance):
    V = "NULL" if covariance == "classical" else "vcovHC(fit)"
    expected = r_values(
        f"{FIT} set.seed(4); keep(p = causality(fit, 'U', {V}, TRUE, "
        "400)$Granger$p.value)"
    )["p"].item()
    test = fit.granger("U", covariance=covariance, runs=400, seed=4)
    assert 0.02 < expected < 0.98
    assert test.pvalue == pytest.approx(expected, abs=1e-12 if engine == "r" else 0.1)
    assert_checked(test, fit.granger("U", "e", covariance=covariance, runs=20))


@pytest.mark.r
def test_one_series_residuals_are_tested_as_in_vars(canada, engine):
    expected = r_values(
        "fit <- VAR(Canada, 2)\n"
        "keep(arch = arch.test(fit, multivariate.only = FALSE)$arch.uni$U$p.value)\n"
        "keep(normal = normality.test(fit, FALSE)$jb.uni$U$p.value)"
    )
    fit = pvb.fit_var(canada, lags=2, engine=engine)
    arch, normal = fit.arch(series="U"), fit.normality(series="U")
    assert_close([arch.pvalue, normal.pvalue], [expected["arch"], expected["normal"]])
    assert "residuals of U" in arch.null


@pytest.mark.r
def test_a_wide_models_instantaneous_test_is_vars_own(tmp_path):
    data = noise_table(80, "abcdefghijklm")
    data.to_csv(tmp_path / "wide.csv", index=False)
    expected = in_r(
        'show(causality(VAR(read.csv(files)), c("b", "e"))$Instant$statistic)',
        tmp_path / "wide.csv",
    )
    assert_digits(
        pvb.fit_var(data, engine="r").instantaneous(["b", "e"]).statistic, expected
    )


@pytest.mark.r
def test_dlm_keeps_its_digits_on_fifty_series():
    fit = pvb.fit_var(
        pvb.VARProcess(np.eye(50) / 2, 1).simulate(300, seed=1)[0], engine="native"
    )
    rows = fit.data.to_numpy()
    options = {"prior_mean": rows[0], "prior_cov": 0, "engine": "r"}
    # Without noise, the filtered state is the observation.
    assert_close(
        pvb.filter_var(fit.process, rows[1:9], **options).filtered, rows[1:9], 3e-9
    )
