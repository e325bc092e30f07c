"""The ported program: what it looks like, and what it computes."""

import runpy

import numpy as np
import pytest

import pyvarbridge as pvb
from tests.port.conftest import text_of
from tests.support import assert_close, python, r_values

pytestmark = [pytest.mark.r, pytest.mark.slow]


def test_it_has_the_scripts_names_and_rs_numbers(ported):
    code = (
        "library(vars); library(dlm)\n"
        "# Growth, in thirds\n"
        "growth <- diff(Canada) / 3\n"
        "var.2 <- VAR(growth, p = 2)\n"
        "lambda <- predict(var.2, n.ahead = 4); print(lambda)\n"
        "np <- ur.df(growth[, 'U'])\n"
        "build <- function(x) {\n"
        "  spread <- c(1, x[2]) %o% c(1, x[2])\n"
        "  dlmModPoly(1, dV = exp(x[1]), dW = spread[2, 2])\n"
        "}\n"
        "mle <- dlmMLE(Nile, c(9, 30), build)\n"
        "level <- dropFirst(dlmSmooth(Nile, build(mle$par))$s)\n"
    )
    found = ported(code)
    text = text_of(found)
    assert found.whole and found.summary[0].startswith("The program is whole")
    for line in (
        "# Growth, in thirds\ngrowth = Canada.diff().iloc[1:] / 3\n",
        'var_2 = pvb.fit_var(growth, lags=2, deterministic="const", engine="native")',
        "lambda_ = var_2.forecast(4)",
        'np_ = pvb.adf(growth["U"], deterministic="none", lags=1, engine="native")',
        "def build(x):",
    ):
        assert line in text
    style = python("-m", "flake8", "--max-line-length=88", found.files["python"])
    assert style.stdout == ""
    expected = r_values(
        code.replace("; print(lambda)", "")
        + "keep(U = lambda$fcst$U[, 1], level = level)"
    )
    scope = runpy.run_path(found.files["python"])
    assert str(scope["lambda_"].mean.index[0]) == "2001Q1"
    assert_close(scope["lambda_"].mean["U"], expected["U"])
    assert_close(scope["level"], expected["level"], 1e-3)
    assert f"{expected['U'][0]:.6f}" in text_of(found, "python_output")


def test_a_filter_s_variances_are_its_own_and_futures_are_drawn(ported):
    found = ported(
        "library(dlm)\n"
        "smooth <- dlmFilter(Nile, dlmModPoly(1, dV = 15000, dW = 100))\n"
        "rough <- dlmFilter(Nile, dlmModPoly(1, dV = 15000, dW = 9000))\n"
        "last <- dlmSvd2var(smooth$U.C, smooth$D.C)[[101]]\n"
        "model <- dlmModPoly(1, dV = 2, dW = 1, m0 = 10, C0 = 0)\n"
        "paths <- dlmForecast(model, nAhead = 5, sampleNew = 4000)$newObs\n"
    )
    scope = runpy.run_path(found.files["python"])
    assert scope["last"].item() == pytest.approx(1175.765, abs=1e-3)
    paths = np.array(scope["paths"])[:, :, 0]
    assert paths.mean(axis=0) == pytest.approx(10, abs=0.2)
    assert paths.var(axis=0) == pytest.approx(2 + np.arange(1, 6), rel=0.1)


def test_no_statistic_goes_unmentioned(ported):
    found = ported(
        "fit <- vars::VAR(vars::Canada, p = 2)\n"
        "print(arima(lh, c(1, 0, 1))); print(summary(lm(lh ~ time(lh))))\n"
        "print(lmtest::coeftest(fit$varresult$U)); shapiro.test(lh)\n"
        "strucchange::sctest(vars::stability(fit)$stability$U)\n"
        "lmtest::dwtest(lm(lh ~ 1)); predict(ar(lh), n.ahead = 2); acf(lh)\n"
        "mood.test(lh, Nile); plot(loess(lh ~ time(lh)))\n"
    )
    statuses = dict(zip(found.calls["function"], found.calls["status"]))
    translated = "VAR arima lm coeftest shapiro.test stability sctest dwtest ar acf"
    assert statuses == {
        **dict.fromkeys(translated.split(), "agrees"),
        **dict.fromkeys(["mood.test", "loess"], "not covered"),
    }
    assert "Not translated, in whole or in part: line 6" in found.summary[0]


def test_names_and_strings_stay_text(script, tmp_path):
    names = r"""c("=1+1", "a\"); import os #\n", "<script>x</script>", "_t1 Δc{x}")"""
    path = script(
        f'y <- vars::Canada; colnames(y) <- {names} # """ <b>\n'
        '`x"; 1/0 #` <- vars::VAR(y, type = "both"); fit <- `x"; 1/0 #`\n'
        "vars::irf(fit, colnames(fit$y)[2], boot = FALSE); Box.test(y[, 2])\n"
        "`../../up` <- mad(y); cat(paste(colnames(y)[2], `../../up`))\n",
        'it\'s """<i>.R',
    )
    found = pvb.port(path, tmp_path / "out")
    assert found.passed and found.counts["agrees"] == 3
    scope = runpy.run_path(found.files["python"])
    assert list(scope["y"]) == [
        "=1+1",
        'a"); import os #\n',
        "<script>x</script>",
        "_t1 Δc{x}",
    ]
    page = text_of(found, "report")
    assert "&lt;script&gt;" in page
    assert not any(tag in page for tag in ("<script", "<b>", "<i>"))
    assert {path.name for path in tmp_path.iterdir()} == {"own", "out"}


def test_the_file_does_not_hide_a_library(script, tmp_path):
    found = pvb.port(script("Box.test(lh)", "random.R"), tmp_path)
    assert python(tmp_path / "random_port.py").returncode == 0 and found.passed
