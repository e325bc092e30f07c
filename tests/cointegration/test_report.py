"""A report with a rank."""

import shlex

import numpy as np
import pytest

import pyvarbridge as pvb
from tests.support import (
    RECORDED,
    assert_close,
    assert_digits,
    in_r,
    invoke,
    r_values,
    strict_json,
)

pytestmark = pytest.mark.r
CANADA = RECORDED / "canada.csv"


def report(*options):
    result = invoke("report", CANADA, *options, "--json")
    assert result.exit_code == 0, result.stderr
    found = strict_json(result.stdout)
    assert found["crosscheck"]["passed"]
    assert all("adaptive" in x["part"] for x in found["crosscheck"]["unchecked"])
    return found


@pytest.mark.slow
@pytest.mark.parametrize("restricted", ["none", "const", "trend"])
def test_it_fits_and_forecasts_the_vecm(restricted, engine, tmp_path):
    expected = r_values(
        f"v <- vec2var(ca.jo(Canada, 'trace', '{restricted}', 3, 'transitory', 4), 1)\n"
        "keep(upper = sapply(predict(v, n.ahead = 5)$fcst, function(x) x[, 'upper']))\n"
        "keep(fevd = fevd(v)$U, beta = cajorls(v$vecm, 1)$beta)"
    )
    options = f"--rank 1 --lags 3 --season 4 --restricted {restricted} --runs 4"
    found = report(
        *options.split(), "--engine", engine, "--replay", tmp_path / "replay.R"
    )
    assert "VECM of rank 1 with 2 lagged changes" in found["summary"][0]
    assert_digits(found["forecast"]["upper"]["data"], expected["upper"])
    assert_close(np.array(found["fevd"]["shares"])[:, 3], expected["fevd"], 1e-7)
    assert_close(found["vecm"]["beta"]["data"], expected["beta"], 1e-7)
    code = "x <- capture.output(source(files)); show(results$upper)"
    assert_digits(in_r(code, tmp_path / "replay.R"), expected["upper"])


@pytest.mark.slow
def test_the_caution_leads_to_the_vecm():
    before = report("--diff", 1, "--runs", 0)
    caution = next(one for one in before["cautions"] if "cointegrated" in one)
    after = report(
        "--diff", 1, "--runs", 0, *shlex.split(caution[caution.index("--") :])
    )
    assert after["vecm"]["rank"] == before["cointegration"]["rank"]
    assert after["cointegration"]["trace"] == before["cointegration"]["trace"]
    assert not [one for one in after["cautions"] if "cointegrated" in one]


@pytest.mark.slow
@pytest.mark.parametrize("rank, diff, lags", [(0, 1, 2), (4, 0, 3)])
def test_the_two_ends_are_plain_vars(rank, diff, lags):
    found = report("--rank", rank, "--lags", 3, "--runs", 0)
    assert (found["vecm"], found["fit"]["diff"], found["fit"]["lags"]) == (
        None,
        diff,
        lags,
    )


def test_auto_follows_the_trace_test_and_the_page_is_marked(canada, tmp_path):
    analysis = pvb.analyze(canada, rank="auto", lags=1, runs=3, noise=0.01)
    assert (
        analysis.vecm.rank == pvb.johansen(canada, lags=1).rank
        and analysis.crosscheck.passed
    )
    page = pvb.write_report(analysis, tmp_path / "r.html").read_text(encoding="utf-8")
    assert ">ect1<" in page
    assert "Another 3 are not checked against R: adaptive" in page


def test_fit_saves_the_levels_model(canada, tmp_path):
    assert (
        invoke(
            "fit", CANADA, "--rank", 1, "--lags", 2, "-o", tmp_path / "m.json"
        ).exit_code
        == 0
    )
    expected = pvb.johansen(canada).to_var(1).forecast(3).upper
    assert_digits(pvb.load(tmp_path / "m.json").forecast(3).upper, expected)


@pytest.mark.parametrize(
    "options, message",
    [
        ("--rank 5", "at most 4"),
        ("--restricted const", "belongs to a VECM"),
        ("--rank 1 --deterministic none", "always has a constant"),
    ],
)
def test_bad_options(options, message):
    result = invoke("report", CANADA, *options.split(), "--json")
    assert result.exit_code == 2 and message in result.stderr
