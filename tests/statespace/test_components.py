"""Components and their sums beside dlm's, and the models of Petris (2010)."""

from dataclasses import replace

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge import StateSpace as S
from tests.oracles import precise_smoother
from tests.support import (
    assert_checked,
    assert_close,
    assert_digits,
    in_r,
    nile_flow,
    noise_table,
    r_series,
    r_table,
    r_values,
    us_macro,
)

pytestmark = [
    pytest.mark.r,
    pytest.mark.filterwarnings("ignore:.*digits:pyvarbridge.RWarning"),
]
X = np.sin(np.arange(1.0, 7))
VARMA = {
    "ar": [[[0.1, 0.3], [0.2, 0.4]], np.eye(2) / 5],
    "ma": [[[0.5, 0.7], [0.6, 0.8]]],
}
MODELS = {
    "dlmModPoly(3, 2, 1:3)": S.polynomial(3, obs_var=2, var=[1, 2, 3]),
    "dlmModPoly(1) + dlmModSeas(4, 0, c(2, 0, 0))": S.local_level(
        obs_var=1, level_var=1
    )
    + S.seasonal(4, var=2),
    "dlmModTrig(12, dV = 0, dW = 3)": S.trigonometric(12, var=3),
    "dlmModTrig(7, dV = 0)": S.trigonometric(7, var=0),
    "dlmModTrig(tau = 52.18, q = 2, dV = 0)": S.trigonometric(
        52.18, harmonics=2, var=0
    ),
    "dlmModARMA(0.5, c(0.3, 0.2), 2)": S.arma(ar=[0.5], ma=[0.3, 0.2], var=2),
    "dlmModARMA(c(0.5, 0.1, 0.1), sigma2 = 2)": S.arma(ar=[0.5, 0.1, 0.1], var=2),
    "dlmModARMA(list(matrix(1:4 / 10, 2), diag(2) / 5), "
    "list(matrix(5:8 / 10, 2)), diag(2) + 1)": S.arma(**VARMA, var=np.eye(2) + 1),
    "dlmModPoly(2) %+% (dlmModSeas(3) + dlmModPoly(1))": S.stack(
        S.polynomial(2, obs_var=1, var=[0, 1]),
        S.seasonal(3, var=1, obs_var=1) + S.local_level(obs_var=1, level_var=1),
    ),
    "dlmModPoly(1) + dlmModReg(sin(1:6), FALSE, 0, 2)": S.local_level(
        obs_var=1, level_var=1
    )
    + S.dynamic_regression(X, intercept=False, obs_var=0, coef_var=2),
}


@pytest.mark.parametrize("call", MODELS)
def test_the_matrices_and_priors_are_dlms(call):
    expected = r_values(
        f"m <- {call}; if (!is.null(m$JFF)) m$FF[m$JFF > 0] <- m$X[1, ]\n"
        "keep(transition = m$GG, state_cov = m$W, design = m$FF, obs_cov = m$V)\n"
        "keep(prior_mean = m$m0, prior_cov = m$C0)"
    )
    for name, values in expected.items():
        ours = getattr(MODELS[call], name)
        np.testing.assert_allclose(
            np.ravel(ours[0] if ours.ndim == 3 else ours), values, atol=1e-15
        )


def loglik_in_r(y, model):
    return f"-dlmLL({y}, {model}) - sum(!is.na({y})) * log(2 * pi) / 2"


@pytest.mark.slow
def test_uk_gas_as_a_smooth_trend_and_a_season(engine):
    y = np.log(r_series("UKgas", "1960Q1", "Q"))
    fit = (S.integrated_random_walk() + S.seasonal(4)).fit(y, engine=engine)
    slope, season, noise = fit.variances[["slope_var", "seasonal_var", "obs_var"]]
    expected = r_values(
        "y <- log(UKgas); model <- function(v) dlmModPoly(2, v[3], c(0, v[1])) + "
        "dlmModSeas(4, 0, c(v[2], 0, 0))\n"
        "best <- dlmMLE(y, c(-10, -6, -6), function(x) model(exp(x)))$par\n"
        f"keep(best = exp(best), loglik = {loglik_in_r('y', 'model(exp(best))')})\n"
        f"f <- dlmFilter(y, model(c({slope!r}, {season!r}, {noise!r}))); ahead <- "
        "dlmForecast(f, 8)\n"
        "keep(f = c(f$f), parts = dlmSmooth(f)$s[-1, c(1, 3)], z = c(residuals(f, sd = "
        "FALSE)))\n"
        "keep(upper = c(ahead$f) + qnorm(0.95) * sqrt(unlist(ahead$Q)))"
    )
    assert fit.converged and fit.loglik > expected["loglik"] - 1e-5
    assert_digits([slope, season, noise], expected["best"], 1e-2)
    smooth = fit.model.smooth(y, engine=engine)
    assert list(smooth.components) == [
        "trend",
        "seasonal",
    ] and smooth.components.index.equals(y.index)
    model = fit.model
    matrices = (
        model.transition,
        model.state_cov,
        model.design[0],
        noise,
        model.prior_cov,
    )
    exact = precise_smoother(*matrices, y)[2]
    # Until the data have replaced the prior, dlm loses its variance over the noise's.
    lost = 10 * np.finfo(float).eps * 1e7 / noise * (engine == "r")
    parts = smooth.components.to_numpy()
    assert_close(parts[5:], exact[5:, [0, 2]])
    assert_close(parts[:5], exact[:5, [0, 2]], max(1e-8, lost))
    assert_close(smooth.adjusted[5:], (y - exact[:, 2])[5:])
    # dlmSmooth, called as it stands, floors the zeros of W and is that far off.
    assert_close(exact[:, [0, 2]], expected["parts"], 1e-5)
    assert_close(smooth.one_step[5:], expected["f"][5:])
    assert_close(smooth.standardized_innovations[5:], expected["z"][5:], 1e-7)
    forecast = fit.model.forecast(y, 8, level=0.9, engine=engine)
    assert_close(forecast.upper, expected["upper"], 1e-7)
    assert_checked(fit, smooth, forecast)


def gas(x):
    return S.integrated_random_walk(
        slope_var=np.exp(x[0]), obs_var=np.exp(x[2])
    ) + S.seasonal(4, var=np.exp(x[1]))


def test_a_higher_maximum_than_dlm_mles_is_a_finding():
    y = np.log(r_series("UKgas", "1960Q1", "Q"))
    found = S.maximize(gas, y, start=[-20, -20, 0])
    assert found.converged and found.loglik == pytest.approx(38.897, abs=1e-3)
    check = pvb.crosscheck(found)
    assert (
        check.passed and "dlmMLE, from the given start, stops at" in check.findings[0]
    )
    assert "reach 38.897" in check.summary and "which R confirms" in check.summary
    lower = replace(
        found, model=gas([-9, -6, -6]), loglik=gas([-9, -6, -6]).filter(y).loglik
    )
    lower = replace(
        lower, _problem=replace(found._problem, start=found.params.to_numpy())
    )
    table = pvb.crosscheck(lower).table.set_index("quantity")
    assert table.at["maximum log-likelihood", "verdict"] == "failed"


@pytest.mark.slow
def test_the_nile_and_its_standard_errors(engine):
    expected = r_values(
        "f <- dlmMLE(Nile, c(9, 7), function(x) dlmModPoly(1, exp(x[1]), exp(x[2])), "
        "hessian = TRUE, control = list(factr = 10))\n"
        "keep(params = f$par, cov = solve(f$hessian))"
    )

    def build(x):
        return S.local_level(obs_var=np.exp(x["noise"]), level_var=np.exp(x["level"]))

    found = S.maximize(
        build, nile_flow(), start={"noise": 0, "level": 0}, engine=engine
    )
    assert found.converged and list(found.params.index) == ["noise", "level"]
    assert_digits(found.params, expected["params"], 1e-4)
    assert_digits(found.cov, expected["cov"], 2e-3)
    assert_checked(found)


@pytest.mark.slow
def test_the_niles_jump_in_1899(engine):
    def build(x):
        variances = np.exp(x[1]) * (1 + np.exp(x[2]) * (np.arange(1871, 1976) == 1899))
        return S(
            transition=1,
            design=1,
            obs_cov=np.exp(x[0]),
            state_cov=variances[:, None, None],
        )

    expected = r_values(
        "model <- function(x) dlm(m0 = 0, C0 = 1e7, FF = 1, GG = 1, V = exp(x[1]), W = "
        "1, JW = 1,\n"
        "  X = cbind(exp(x[2]) * (1 + exp(x[3]) * (time(Nile) == 1899))))\n"
        "best <- model(dlmMLE(Nile, c(0, 0, 0), model)$par)\n"
        f"keep(loglik = {loglik_in_r('Nile', 'best')}, level = dlmSmooth(Nile, "
        "best)$s[-1])"
    )
    found = S.maximize(build, nile_flow(), start=[0, 0, 0], engine=engine)
    assert found.loglik > expected["loglik"] - 1e-6
    level = found.model.smooth(nile_flow()).states["x1"]
    assert_close(level, expected["level"], 1e-3)
    assert level[1898] - level[1899] > 200 and np.ptp(level.loc[1899:]) < 1
    assert found.std_errors[0] < 0.2 and found.std_errors[1] > 10
    assert_digits(found.model.forecast(nile_flow(), 5).mean, [level[1970]] * 5)


@pytest.mark.slow
def test_the_output_gap_as_a_trend_and_a_cycle():
    y = np.log(us_macro("realgdp")["realgdp"])
    fit = (S.local_linear_trend(obs_var=0) + S.arma(ar=[None, None])).diffuse().fit(y)
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    peer = UnobservedComponents(
        100 * y.to_numpy(), "lltrend", autoregressive=2, use_exact_diffuse=True
    )
    ours = [0, *(1e4 * fit.variances), *fit.coefficients]
    assert peer.loglike(ours) == pytest.approx(
        fit.loglik - (len(y) - 2) * np.log(100), abs=1e-6
    )
    theirs = peer.fit_constrained({"sigma2.irregular": 0}, disp=False, maxiter=500).llf
    assert peer.loglike(ours) > theirs - 1e-4
    assert np.abs(np.roots([1, *-fit.coefficients])).max() < 1 and fit.converged
    assert list(fit.model.smooth(y).components) == ["trend", "arma"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "ar, ma, fixed",
    [
        ([None], [None], "NULL"),
        ([None, 0, None], [], "c(NA, 0, NA)"),
        ([], [None] * 2, "NULL"),
    ],
)
def test_arma_estimates_are_arimas(engine, ar, ma, fixed):
    y = r_table("data.frame(y = c(lh) - 2.4)")["y"].copy()
    y[[5, 20]] = np.nan
    expected = r_values(
        f"f <- arima(replace(lh - 2.4, c(6, 21), NA), c({len(ar)}, 0, {len(ma)}), "
        "include.mean = FALSE, method = 'ML',\n"
        f"  fixed = {fixed}, transform.pars = FALSE, optim.control = list(reltol = "
        "1e-14))\n"
        "keep(params = c(f$sigma2, coef(f)[f$mask]), loglik = f$loglik, ahead = "
        "c(predict(f, 3)$pred))"
    )
    fit = S.arma(ar=ar, ma=ma, prior_var="stationary").fit(y, engine=engine)
    assert_close(fit.params, expected["params"], 1e-3)
    assert fit.loglik == pytest.approx(expected["loglik"].item(), abs=1e-5)
    assert_close(fit.model.forecast(y, 3).mean, expected["ahead"], 1e-3)
    assert_checked(fit)


def test_an_explosive_series_still_gets_a_stationary_estimate():
    y = 1.03 ** np.arange(80) + noise_table(80, "y")["y"] / 10
    with pytest.warns(pvb.ConvergenceWarning, match="ar1 ran to the edge"):
        assert 0.999 < S.arma(ar=[None]).fit(y).coefficients["ar1"] < 1


@pytest.mark.slow
def test_harmonics_share_a_variance_also_when_read_from_r(tmp_path, engine):
    y = r_series("window(nottem, end = c(1929, 12))", "1920-01", "M")
    code = "dlmModPoly(1, 5, 0.1) + dlmModTrig(12, 2, dV = 0, dW = 0.1)"
    expected = in_r(
        f"saveRDS({code}, files); y <- window(nottem, end = c(1929, 12))\n"
        "model <- function(v) dlmModPoly(1, v[3], v[1]) + dlmModTrig(12, 2, dV = 0, dW "
        "= v[2])\n"
        "best <- model(exp(dlmMLE(y, c(-3, -5, 1), function(x) model(exp(x)))$par))\n"
        f"show({loglik_in_r('y', 'best')})",
        tmp_path / "m.rds",
    )
    for model in (
        pvb.read_rds(tmp_path / "m.rds"),
        S.local_level() + S.trigonometric(12, harmonics=2),
    ):
        fit = model.fit(y, engine=engine)
        assert len(fit.variances) == 3 and np.ptp(np.diag(fit.model.state_cov)[1:]) == 0
        assert expected[0] - 1e-4 < fit.loglik < expected[0] + 1e-2
        assert list(fit.model.smooth(y).components) == ["level", "trigonometric"]


def test_two_series_side_by_side(canada):
    models = S.local_level(obs_var=1, level_var=1), S.integrated_random_walk(
        obs_var=1, slope_var=1
    )
    both = S.stack(*models).smooth(canada[["U", "rw"]])
    assert list(both.components) == [("U", "level"), ("rw", "trend")]
    assert_close(both.components["rw"], models[1].smooth(canada["rw"]).components)
    assert both.names == ("level", "level_2", "slope") and len(both.plot().axes) == 4
    with pytest.raises(pvb.DataError, match="use StateSpace.stack"):
        S.stack(*models) + models[0]


@pytest.mark.parametrize(
    "model, rows, message",
    [
        (S.local_level() + S.seasonal(12), 12, "'seasonal' alone has 11 states"),
        (
            S.local_level() + S.dynamic_regression(np.arange(50.0)),
            50,
            "level_var and const_var cannot be told apart",
        ),
        (
            S.dynamic_regression(np.zeros(50)),
            50,
            "x1_var cannot be estimated.*'regression'",
        ),
        (
            (S.local_level() + S.seasonal(4) + S.trigonometric(4)).diffuse(),
            50,
            "do not determine 'seasonal' and 'trigonometric'",
        ),
        (S.arma(ar=[1.5, None, 0.9]), 50, "AR part is not stationary"),
    ],
)
def test_what_cannot_be_estimated_is_named(model, rows, message):
    with pytest.raises(pvb.DataError, match=message):
        model.fit(noise_table(rows, "y"))


def test_what_build_does_wrong_is_passed_on(engine):
    calls = []

    def build(x):
        calls.append(x)
        return S.local_level(obs_var=x[0], level_var=x[1] if len(calls) < 130 else x[2])

    with pytest.raises(IndexError):
        S.maximize(build, nile_flow(), start=[1e4, 1e3], engine=engine)
    with pytest.raises(pvb.DataError, match="must return a StateSpace"):
        S.maximize(lambda x: None, nile_flow(), start=[1])


def test_variances_need_no_logs():
    """Durbin and Koopman's estimates, from a build that fails below zero."""
    found = S.maximize(
        lambda x: S.local_level(obs_var=x[0], level_var=x[1], prior_var="diffuse"),
        nile_flow(),
        start=[1e4, 1e4],
    )
    assert_digits(found.params, [15099, 1469.1], 1e-3)
    assert pvb.crosscheck(found).verdict == "not checked" and found.converged


def test_a_wide_priors_first_guess_does_not_flatten_the_plot():
    values = 300 + np.sin(np.arange(40.0))
    paths, errors = S.local_level(obs_var=1, level_var=1).filter(values).plot().axes
    assert 290 < paths.get_ylim()[0] and errors.get_ylim()[1] < 5
