"""Limits, ragged ends, extreme units, and the user's text in the output."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.core.limits import LIMITS
from tests.support import ROOT, assert_digits, invoke, noise_table


def test_every_limit_is_in_the_docs():
    page = (ROOT / "docs" / "guides" / "input.md").read_text(encoding="utf-8")
    for what, size in LIMITS.items():
        assert f"| {size:,} | {what}" in page


@pytest.mark.parametrize(
    "ask, what",
    [
        (lambda fit: pvb.fit_var(noise_table(99, range(61))), "series in a VAR"),
        (lambda fit: pvb.fit_var(fit.data, lags=10**9), "lags"),
        (
            lambda fit: pvb.fit_var(np.random.rand(300_000, 2), lags=400),
            "cells in a regression",
        ),
        (lambda fit: fit.forecast(10**12), "steps"),
        (lambda fit: fit.irf(5, runs=10**9), "bootstrap runs"),
        (lambda fit: fit.irf(10_000, runs=100_000), "impulse-response values"),
        (
            lambda fit: pvb.joint_estimate(noise_table(99, range(50))),
            "coefficients in the joint",
        ),
    ],
)
def test_past_a_limit_is_refused(canada, ask, what):
    with pytest.raises(pvb.DataError, match=f"{what}.* past the limit"):
        ask(pvb.fit_var(canada))


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(LIMITS["bytes in a file"] + 1)
    assert "past the limit" in invoke("report", tmp_path / "huge.csv", "--json").stderr


def test_a_report_leaves_out_only_the_section_past_a_limit(canada, tmp_path):
    analysis = pvb.analyze(canada, steps=10**9, runs=10**9)
    page = pvb.write_report(analysis, tmp_path / "report.md").read_text(
        encoding="utf-8"
    )
    assert "steps are past the limit" in page and "runs are past the limit" in page
    assert isinstance(analysis.backtest, pvb.results.Backtest)


@pytest.mark.r
def test_a_ragged_end_is_filtered_checked_and_nowcast(canada, tmp_path):
    canada.iloc[-2:, 1] = canada.iloc[:3, 0] = np.nan
    with pytest.warns(pvb.DataWarning, match="1980Q4 to 2000Q2"):
        analysis = pvb.analyze(canada, log=True, diff=1, lags=2, runs=0)
    assert analysis.crosscheck.passed and str(analysis.updated.index[-1]) == "2000Q4"
    levels = canada["prod"].iloc[-3] * np.exp(analysis.updated.filtered[-2, 1])
    assert analysis.nowcast["estimate"][0] == pytest.approx(levels, rel=0.01)
    assert (
        "have reported since"
        in pvb.write_report(analysis, tmp_path / "r.md").read_text()
    )


@pytest.mark.r
def test_units_twelve_orders_apart_pass_the_whole_check(canada):
    plain, scaled = (pvb.analyze(canada * u, runs=0) for u in (1, [1e8, 1, 1e-4, 1]))
    assert scaled.crosscheck.passed
    assert_digits(scaled.backtest.relative_rmse, plain.backtest.relative_rmse)


def test_a_name_is_no_formula_in_a_sheet_and_no_markup_on_the_terminal(tmp_path):
    names = ["=SUM(A1)", "[red]x\x1b[2J"]
    noise_table(30, names).to_csv(tmp_path / "in.csv", index=False)
    result = invoke(
        "filter", tmp_path / "in.csv", "-o", tmp_path / "out.csv", color=True
    )
    assert "[red]x [2J" in result.stdout and "\x1b[2J" not in result.stdout
    assert pd.read_csv(tmp_path / "out.csv")["series"][0] == "'=SUM(A1)"
