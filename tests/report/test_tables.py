"""Each table of a report, read back by its labels, against values from plain R.

The data are lopsided: the series differ in size, and `a` leads `b`, which leads `c`. So
a table that is transposed, or shifted by a row, has other numbers in every cell.
"""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.bridge.session import set_aside
from tests.support import r_values

pytestmark = pytest.mark.r

NAMES = ["c", "a", "b"]
TERMS = [f"{name}.l{lag}" for lag in (1, 2) for name in NAMES] + ["const"]
IN_R = Path(__file__).with_name("tables.R").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def data():
    shocks = np.random.default_rng(4).normal(size=(80, 3))
    shocks[:, 1] += 0.7 * shocks[:, 0]
    leads = np.array([[0.4, 0, 0], [0.7, 0, 0], [0, 0.3, -0.3]])
    for row in range(1, 80):
        shocks[row] += leads @ shocks[row - 1]
    levels = 100 + shocks.cumsum(axis=0) * [1, 30, 0.2]
    quarters = pd.period_range("2000Q1", periods=80, freq="Q")
    return pd.DataFrame(levels, quarters, ["a", "b", "c"])[NAMES].round(6)


@pytest.fixture(scope="module")
def r(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "data.csv"
    data.to_csv(path)
    return r_values(f'path <- "{path.as_posix()}"\n{IN_R}')


@pytest.fixture(scope="module")
def analysis(data):
    return pvb.analyze(data, diff=1, lags=2, max_lags=4, runs=0)


@pytest.fixture(scope="module")
def native_analysis(data):
    with set_aside("Plain R gives the expected values."):
        return pvb.analyze(data, diff=1, lags=2, max_lags=4, runs=0)


@pytest.fixture(scope="module", params=["html", "md"])
def page(request, analysis, native_analysis, tmp_path_factory):
    """The HTML page shows R's numbers, and the Markdown page Python's."""
    shown = analysis if request.param == "html" else native_analysis
    return Page(shown, tmp_path_factory.mktemp("page") / f"report.{request.param}")


class Page:
    """A written report, whose tables are found by their captions."""

    def __init__(self, analysis, path):
        self.text = pvb.write_report(analysis, path).read_text(encoding="utf-8")
        self.tables = {}
        for caption, rows in self.html() if path.suffix == ".html" else self.markdown():
            if caption == "Continued.":  # A wide table goes on with more columns.
                for row, more in zip(list(self.tables.values())[-1], rows):
                    row += more[1:]
            else:
                self.tables[caption] = rows

    def html(self):
        found = re.findall(
            r"<figcaption>(.*?)</figcaption>(.*?)</table>", self.text, re.S
        )
        for caption, table in found:
            rows = [
                re.findall(r"<t[hd](?: [^>]*)?>(.*?)</t[hd]>", row, re.S)
                for row in re.findall(r"<tr>(.*?)</tr>", table, re.S)
            ]
            yield html.unescape(caption), rows

    def markdown(self):
        for caption, table in re.findall(r"^(.+)\n\n((?:\|.*\n)+)", self.text, re.M):
            header, _, *body = (line[1:-1].split("|") for line in table.splitlines())
            yield caption, [header, *body]

    def table(self, caption):
        """Return the cells as text, with each row's heading as its label."""
        (rows,) = [
            rows for text, rows in self.tables.items() if text.startswith(caption)
        ]
        header, *body = (list(map(plain_text, row)) for row in rows)
        labels = [row[0].partition(";")[0].strip() for row in body]
        return pd.DataFrame([row[1:] for row in body], labels, header[1:])


def plain_text(cell):
    """Drop the markup, and put a semicolon before the small print."""
    text = re.sub(r"<small>|<br>", ";", cell).replace("</small>", "")
    return html.unescape(text).replace("\\", "").replace("**", "").strip()


def assert_shows(cells, expected, position=0):
    """The number at that position in each cell is the expected one, rounded."""
    cells = np.ravel(cells)
    assert len(cells) == np.size(expected)
    for cell, value in zip(cells, np.ravel(expected)):
        numbers = re.findall(r"(< ?)?(-?\d[\d,]*)(?:\.(\d+))?(e[-+]\d+)?(%)?", cell)
        below, whole, decimals, exponent, percent = numbers[position]
        unit = float(f"1{exponent}") / (100 if percent else 1)
        shown = float(f"{whole.replace(',', '')}.{decimals}") * unit
        if below:
            assert value < shown, (cell, value)
        else:
            half = 0.500001 * 10.0 ** -len(decimals) * unit
            assert abs(shown - value) <= half, (cell, value)


def test_coefficients(page, r):
    table = page.table("One column for each equation")[NAMES]
    estimates, std_errors, _, pvalues = r["table"]
    for position, expected in enumerate([estimates, std_errors, pvalues]):
        assert_shows(table.loc[TERMS], expected, position)
    assert_shows(table.loc["R squared"], r["r2"])
    assert_shows(table.loc["R squared"], r["adjusted"], 1)
    assert_shows(page.table("Residual covariance").loc[NAMES, NAMES], r["sigma"])
    assert_shows(re.findall(r"The log-likelihood is (\S+\d)", page.text), r["loglik"])


def test_lag_criteria_and_roots(page, r):
    table = page.table("Information criteria")
    assert_shows(table.loc[list("1234"), ["AIC", "HQ", "SC", "FPE"]], r["criteria"])
    assert_shows(
        re.search(r"moduli are (.*\d)\.", page.text)[1].split(", "), r["roots"]
    )


def test_granger_has_the_cause_in_the_row(page, r):
    table = page.table("Granger p-values")
    expected = pd.DataFrame(np.reshape(r["pair"], (3, 3)), NAMES, NAMES)
    assert expected.loc["a", "b"] < 0.05 < expected.loc["b", "a"]
    for cause in NAMES:
        effects = [name for name in NAMES if name != cause]
        assert_shows(table.loc[cause, effects], expected.loc[cause, effects])
    rest = page.table("Each series against all the others")
    assert [name.split()[0] for name in rest.columns[::2]] == [
        "Granger",
        "Instantaneous",
    ]
    assert_shows(rest.loc[NAMES], r["rest"])


def test_the_variance_decomposition_has_the_shock_in_the_column(page, r):
    table = page.table("Variance decomposition: the share of each column's shock")
    first, last = r["fevd"]
    assert_shows(table.loc[NAMES, NAMES], last)
    assert_shows(table.loc[NAMES, NAMES], first, 1)


def test_residual_tests(page, r):
    names = [
        "Jarque-Bera",
        "Portmanteau",
        "Breusch-Godfrey",
        "Edgerton-Shukur",
        "ARCH-LM",
    ]
    table = page.table("Tests on the residuals").loc[names]
    assert_shows(table[["Statistic", "p-value"]], r["residual"])
    rejected = [pvalue < 0.05 for _, pvalue in r["residual"]]
    assert list(table["At 5%"] == "rejected") == rejected


def test_unit_roots_and_cointegration(page, r):
    adf = page.table("Augmented Dickey-Fuller").loc[NAMES]
    assert_shows(adf[["Levels", "First differences"]].T, r["adf"])
    others = page.table("Two more tests").loc[NAMES]
    assert_shows(others["Phillips-Perron"], r["pp"])
    assert_shows(others["KPSS"], r["kpss"])
    johansen = page.table("Johansen's tests").loc[list("012"), ["Trace", "Eigenvalue"]]
    assert_shows(johansen.T, r["johansen"])


def test_the_forecast_and_its_bounds(page, r):
    times = ["2020Q1", "2020Q2", "2020Q3", "2020Q4", "2021Q1"]
    table = page.table("The VAR's forecast").loc[times, NAMES]
    for position, sign in enumerate([0, -1, 1]):
        assert_shows(table, r["forecast"] + sign * r["margin"], position)


def test_the_backtest(page, r):
    methods = ["refit", "random walk", "mean"]
    table = page.table("1 ahead, from 40 origins").loc[NAMES, methods].T
    assert_shows(table, r["rmse"])
    assert_shows(table, r["mae"], 1)
    overall = page.table("Scores over those of the best benchmark")["RMSE, 1 ahead"]
    means = np.exp(np.log(r["rmse"]).mean(axis=1))
    ratios = overall[methods].astype(float)
    np.testing.assert_allclose(ratios / ratios["mean"], means / means[2], atol=0.005)


def test_the_updated_var(page, r, data):
    assert_shows(page.table("Root mean square").loc[NAMES, "Predicted"], r["predicted"])
    z = pd.DataFrame(r["z"].reshape(-1, 3), data.index[3:].astype(str), NAMES).stack()
    largest = z[z.abs().nlargest(6).index]
    table = page.table("The largest surprises")
    assert list(zip(table.index, table["Series"])) == list(largest.index)
    assert_shows(table["z"], largest)
    changes = data.diff().set_axis(data.index.astype(str)).stack()
    assert_shows(table["Observed"], changes[largest.index])


def test_what_is_bold_is_significant(analysis, r, tmp_path):
    text = pvb.write_report(analysis, tmp_path / "r.md").read_text(encoding="utf-8")
    for term, pvalues in zip(TERMS, r["table"][3].reshape(-1, 3)):
        cells = re.search(rf"^\| {term} \|(.*)\|$", text, re.M)[1].split("|")
        assert ["**" in cell for cell in cells] == list(pvalues < 0.05)


@pytest.mark.slow
def test_the_tables_of_a_vecm(data, r, tmp_path):
    page = Page(pvb.analyze(data, rank=1, lags=3, runs=0), tmp_path / "report.html")
    assert_shows(page.table("The cointegrating relations").loc[NAMES], r["beta"])
    table = page.table("One column for each equation")[NAMES]
    assert_shows(table.loc["ect1"], r["alpha"])
    assert_shows(table.loc["a.dl1"], r["dl1"])
