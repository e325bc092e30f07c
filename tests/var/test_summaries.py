"""Summaries beside R's, and in each format."""

import shutil
import subprocess

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge.io.documents import to_json
from tests.support import (
    assert_checked,
    assert_close,
    assert_digits,
    r_values,
    require,
    strict_json,
)

AWKWARD = ["[R&D] 5% $x_1$", r"*a\b {#}^~ <|> --", "Δπ é ß € 名前", '!`"q"\n']


@pytest.mark.r
@pytest.mark.parametrize("deterministic", ["both", "trend"])
def test_a_vars_summary(canada, engine, deterministic):
    expected = r_values(
        f"fit <- VAR(Canada, 2, '{deterministic}', 4); s <- summary(fit)\n"
        "keep(table = do.call(rbind, coef(fit)), fitted = fitted(fit), cor = "
        "s$corres)\n"
        "for (e in s$varresult) keep(fit = e[c('sigma', 'r.squared', 'adj.r.squared', "
        "'fstatistic')])\n"
        f"keep(criteria = VARselect(Canada, 2, '{deterministic}', 4)$criteria[, 2], ic "
        "= c(AIC(fit), BIC(fit)))\n"
        "for (t in normality.test(fit)$jb.mul) keep(normal = t[1:3])"
    )
    fit = pvb.fit_var(
        canada, lags=2, deterministic=deterministic, season=4, engine=engine
    )
    summary = fit.summary()
    assert_digits(summary.to_frame(), expected["table"], 1e-7)
    assert_digits(fit.tvalues, expected["table"][2::4])
    assert_digits(fit.fitted, expected["fitted"])
    assert_close(summary.tables["Correlation of the residuals"], expected["cor"])
    sigma, r2, adjusted, f, df1, df2 = np.transpose(expected["fit"])
    assert_digits([fit.rsquared, fit.rsquared_adj], [r2, adjusted])
    assert f"F({df1[3]:.0f}, {df2[3]:.0f}) = {f[3]:.6g}" in str(summary)
    assert f"Residual standard error {sigma[0]:.6g}" in summary.to_html()
    assert ("uncentred" in summary.to_latex()) == (deterministic == "trend")
    assert_digits(
        [*fit.criteria, fit.aic, fit.bic], [*expected["criteria"], *expected["ic"]]
    )
    for part, numbers in zip(("joint", "skewness", "kurtosis"), expected["normal"]):
        test = fit.normality(part=part)
        assert_digits([test.statistic, test.df, test.pvalue], numbers, 1e-7)
        assert_checked(test)


@pytest.fixture
def summaries(canada):
    data = canada.set_axis(AWKWARD, axis=1)
    fit = pvb.fit_var(data, lags=12, engine="native")
    jo = pvb.johansen(data, restricted="const", engine="native")
    test = pvb.adf(data.iloc[:, 0], deterministic="both", engine="native")
    shocks = pvb.fit_var(data, diff=1, engine="native").structural(
        B=np.diag([np.nan] * 4)
    )
    return [
        one.summary() for one in (fit, fit.restrict(), jo, jo.vecm(2), test, shocks)
    ]


def test_names_stay_text_in_html(summaries):
    for summary in summaries:
        page = summary.to_html()
        assert "R&amp;D" in page and "<|>" not in page and "<table" in page
        assert strict_json(to_json(summary))["tables"].keys() == summary.tables.keys()


def test_latex_compiles_with_awkward_names(summaries, tmp_path):
    require(shutil.which("pdflatex"), "pdflatex")
    body = "".join(summary.to_latex() for summary in summaries)
    assert body.isascii() and r"$\Delta$$\pi$ \'{e} \ss{} EUR" in body
    source = f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}"
    (tmp_path / "all.tex").write_text(source)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    child = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert child.returncode == 0, child.stdout
    assert r"Overfull \vbox" not in child.stdout
