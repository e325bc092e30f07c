"""The ported file: what it looks like, and what it computes."""

import runpy
from pathlib import Path

import pytest

import pyvarbridge as pvb
from tests.support import assert_close, python, r_values

pytestmark = pytest.mark.r


def text_of(found, key="python"):
    return Path(found.files[key]).read_text(encoding="utf-8")


def test_it_has_the_scripts_names_and_rs_numbers(ported, capsys):
    code = (
        "library(vars); library(dlm)\n"
        "growth <- diff(Canada) / 3\n"
        "var.2 <- VAR(growth, p = 2); kept <- var.2\n"
        "var.2 <- VAR(growth[, c('U', 'e')])\n"
        "lambda <- predict(kept, n.ahead = 4)\n"
        "np <- ur.df(growth[, 'U'])\n"
        "build <- function(x) dlmModPoly(1, dV = exp(x[1]), dW = exp(x[2]))\n"
        "mle <- dlmMLE(Nile, c(0, 0), build)\n"
        "best <- build(mle$par)\n"
        "level <- dlmSmooth(Nile, best)\n"
        "alphaols(ca.jo(Canada))\n"
    )
    found = ported(code)
    text = text_of(found)
    for line in (
        "# line 5: lambda <- predict(kept, n.ahead = 4)\nlambda_ = var_2.forecast(4)",
        'growth = read("growth", "Q")',
        'var_2_2 = pvb.fit_var(\n    growth[["U", "e"]], lags=1',
        'np_ = pvb.adf(growth["U"], deterministic="none", lags=1, engine="native")',
        "    return S.local_level(level_var=np.exp(x[1]), obs_var=np.exp(x[0]))",
        "best = mle.model",
        "# NOT COVERED: alphaols(ca.jo(Canada))",
        "is not translated",
    ):
        assert line in text
    assert (
        python("-m", "flake8", "--max-line-length=88", found.files["python"]).stdout
        == ""
    )
    expected = r_values(
        code.replace("alphaols", "")
        + "keep(U = lambda$fcst$U[, 1], level = level$s[-1], growth = c(growth))"
    )
    scope = runpy.run_path(found.files["python"])
    assert list(scope["growth"].to_numpy().ravel("F")) == list(expected["growth"])
    assert str(scope["lambda_"].mean.index[0]) == "2001Q1"
    assert_close(scope["lambda_"].mean["U"], expected["U"])
    assert_close(scope["level"].states, expected["level"], 1e-4)
    assert f"{expected['U'][0]:.6f}" in text_of(found, "python_output")


def test_a_build_that_is_not_translated_gives_the_fitted_model(ported):
    found = ported(
        "library(dlm); build <- function(x) if (x > 0) dlmModPoly(1, 15099, exp(x))\n"
        "model <- build(dlmMLE(Nile, 7, build)$par); dlmFilter(Nile, model)"
    )
    assert list(found.calls["status"]) == ["not covered", "agrees", "agrees"]
    assert "This is the model that R fitted" in text_of(found).replace("\n#", "")
    assert "state_cov=146" in text_of(found) and found.passed


def test_names_and_strings_stay_text(script, tmp_path):
    names = r"""c("=1+1", "a\"); import os #\n", "<script>x</script>", "_v1 Δc")"""
    path = script(
        f'y <- vars::Canada; colnames(y) <- {names} # """ <b>\n'
        '`x"; 1/0 #` <- vars::VAR(y, type = "both"); fit <- `x"; 1/0 #`\n'
        "vars::irf(fit, colnames(fit$y)[2], boot = FALSE); Box.test(y[, 2])\n",
        'it\'s """<i>.R',
    )
    found = pvb.port(path, tmp_path / "out")
    assert found.passed and found.counts["agrees"] == 3
    scope = runpy.run_path(found.files["python"])
    assert list(scope["y"]) == [
        "=1+1",
        'a"); import os #\n',
        "<script>x</script>",
        "_v1 Δc",
    ]
    page = text_of(found, "report")
    assert "&lt;script&gt;" in page and not any(
        x in page for x in ("<script", "<b>", "<i>")
    )
    assert "'=1+1" in (Path(found.files["data"]) / "y.csv").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_file_does_not_hide_a_library(script, tmp_path):
    found = pvb.port(script("Box.test(lh)", "random.R"), tmp_path)
    assert python(tmp_path / "random_port.py").returncode == 0 and found.passed
