"""The report in each format, and the command that writes it."""

import base64
import html
import re
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge.workflow.analysis import updating_in_r
from tests.support import DEMO, KENYA, RECORDED, invoke, noise_table, strict_json
from tests.workflow.test_kenya import EQUATION_5_1

NASTY = ["<b>R&D $x$</b>", "a|b *c* [d](e) `f`", r"$\frac$ {{ 7*7 }}", "_名前\x07"]


def figures(page):
    encoded = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [ElementTree.fromstring(base64.b64decode(one)) for one in encoded]


def texts(figure):
    return [node.text for node in figure.iter("{http://www.w3.org/2000/svg}text")]


@pytest.fixture(scope="module")
def nasty():
    return pvb.analyze(noise_table(60, NASTY), lags=1)


def test_the_demo(tmp_path):
    result = invoke("report", KENYA, *DEMO, "-o", tmp_path / "report.html")
    assert result.exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "VAR(1) of 5 series in second differences of the logs" in page
    for term, column in zip(("Crops", "Livestock"), np.transpose(EQUATION_5_1)):
        row = re.search(rf">{term}\.l1</th>(.*?)</tr>", page, re.S)[1]
        assert re.findall(r"<td[^>]*>(\S+)", row) == [f"{x:.4f}" for x in column]
    assert "-0.0003010" in page and "needs at least 32 residuals" in page
    assert len(figures(page)) >= 4 * 5 + 1
    assert not re.search(r'(src|href)="(?!data:|#)|url\(|<script', page)


def test_names_stay_text_in_the_page_and_its_figures(nasty, tmp_path):
    path = pvb.write_report(nasty, tmp_path / "report.html", title="<i>T</i>")
    page = path.read_text(encoding="utf-8")
    assert "<b>" not in page and "<i>" not in page
    assert all(name in html.unescape(page) for name in NASTY)
    drawn = {text for figure in figures(page) for text in texts(figure)}
    assert {*NASTY[:3], "_名前 "} <= drawn


def test_markdown_comes_with_its_figures(nasty, tmp_path):
    path = pvb.write_report(nasty, tmp_path / "my report.md")
    page = path.read_text(encoding="utf-8")
    links = re.findall(r"^!\[.*\]\((.*)\)$", page, re.M)
    written = set((tmp_path / "my report_files").iterdir())
    assert written and {tmp_path / unquote(link) for link in links} == written
    assert "<b>" not in page and r"&lt;b&gt;R&amp;D \$x\$" in page
    # Some renderers drop the tag, and "0.0689" and "5%" must not become one number.
    assert page.count("<br>") == page.count(" <br>") > 0
    for table in re.findall(r"(?:^\|.*\n)+", page, re.M):
        assert len({len(re.findall(r"(?<!\\)\|", r)) for r in table.splitlines()}) == 1


def test_json_is_alone_on_standard_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = invoke("report", KENYA, *DEMO, "--json")
    found = strict_json(result.stdout)
    assert np.round(found["fit"]["coefs"][0], 4).tolist() == EQUATION_5_1
    assert found["forecast"]["mean"]["index"][0] == "2022"
    assert found["options"]["noise"] == 0.001
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_hash_follows_the_data(canada):
    def digest(data):
        return pvb.analyze(data, diff=1, lags=1).data_hash

    changed = canada.copy()
    changed.iloc[3, 3] += 1e-9
    assert digest(canada) == digest(canada.copy()) != digest(changed)


def test_cautions_name_instability_and_failed_tests():
    shocks = np.random.default_rng(0).standard_t(2, size=(150, 2))
    growing = shocks + 1.04 ** np.arange(150)[:, None] * [1, 2]
    cautions = " ".join(pvb.analyze(growing, diff=0, lags=1).cautions)
    for words in ("not stable", "do not look normal", "autocorrelated", "unit root"):
        assert words in cautions
    assert pvb.analyze(noise_table(200, "ab", seed=1)).cautions == ()


def test_options_reach_the_model():
    options = "--columns b,a --exog x --lags 2 --diff 1 --season 4 --noise 0.1,0.2"
    result = invoke("report", RECORDED / "seeded.csv", *options.split(), "--json")
    found = strict_json(result.stdout)
    fit = found["fit"]
    assert (fit["names"], fit["exog_names"]) == (["b", "a"], ["x"])
    assert (fit["lags"], fit["diff"], fit["season"]) == (2, 1, 4)
    assert "needs 'x'" in found["forecast"]["reason"]


def test_the_year_can_be_both_the_time_and_a_regressor():
    found = strict_json(
        invoke("report", KENYA, "--log", "--exog", "Year", "--json").stdout
    )
    assert (found["fit"]["exog_names"], found["data"]["index"][0]) == (["Year"], "2000")


@pytest.mark.slow
def test_a_long_series_makes_a_small_page(tmp_path):
    analysis = pvb.analyze(noise_table(5000, "ab"), lags=1, max_lags=2, noise=0.5)
    assert pvb.write_report(analysis, tmp_path / "long.html").stat().st_size < 1e6


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["absent.csv"], "Cannot read 'absent.csv'"),
        ([KENYA, "-o", "report.pdf"], "End it in .html, .md or .json"),
        ([KENYA, "-o", "no/report.html"], "There is no folder 'no'"),
        ([KENYA, "-o", KENYA], "is an input"),
        ([KENYA, "--lags", "4"], "largest lags that works is 2"),
        ([KENYA, "--lags", "many"], "neither a whole number nor 'auto'"),
        ([KENYA, "--noise", "0,001"], "a list such as"),
        ([KENYA, "--noise", "-1"], "negative variance"),
        ([KENYA, "--columns", "Crops,Fish"], "no column 'Fish'"),
    ],
)
def test_bad_input_is_one_message_and_status_2(
    arguments, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    result = invoke("report", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def marks(page):
    """Each section that shows a table or a figure, with how it begins."""
    sections = re.findall(r"<h2>(.*?)</h2>(.*?)</section>", html.unescape(page), re.S)
    return {
        title: re.match(r"\s*(?:<p.*?>(.*?)</p>)?", body)[1]
        for title, body in sections
        if "<table" in body or "<img" in body
    }


@pytest.mark.r
def test_every_section_says_whether_it_was_checked(canada, tmp_path, monkeypatch):
    monkeypatch.setattr(updating_in_r, "_REFIT_BUDGET", 0)
    analysis = pvb.analyze(canada, diff=1, runs=5)
    check, path = analysis.crosscheck, pvb.write_report(analysis, tmp_path / "r.html")
    found = marks(path.read_text(encoding="utf-8"))
    assert "not checked against R. R would take minutes" in found.pop("Backtest")
    counts = f"all {len(check.table)} quantities .* Another {len(check.unchecked)} are"
    assert check.passed and re.search(counts, found.pop("Cross-check"))
    assert len(found) == 12
    assert all(mark.startswith("Checked against R") for mark in found.values())


@pytest.mark.r
def test_a_smooth_transition_is_marked_as_not_checked(kenya, tmp_path):
    found = pvb.filter_columns(kenya[["Crops"]], model="estar", standardize=True)
    page = pvb.write_report(found, tmp_path / "r.html").read_text(encoding="utf-8")
    assert {"results", "fits"} == set(found.crosscheck.unchecked["part"])
    assert page.count("These numbers are not checked against R") == 2
