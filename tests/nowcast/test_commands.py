"""The commands nowcast and backtest, on files as a publisher dates them."""

from pathlib import Path

import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.nowcast.economy import published, quarters
from tests.support import assert_digits, invoke, strict_json

FILES = ("monthly.csv", "gdp.csv")


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = published(years=8)
    for table, name in zip(tables, FILES):
        table.to_timestamp().rename_axis("observation_date").to_csv(name)
    return tables


def test_json_holds_what_python_gives(tables):
    run = invoke("nowcast", *FILES, "--target", "gdp", "--level", 0.8, "--json")
    document = strict_json(run.stdout)
    found = pvb.nowcast(tables, "gdp", level=0.8)
    assert document["mean"]["index"] == ["2019Q4", "2020Q1"]
    assert_digits(document["upper"]["data"], found.upper)
    assert_digits(document["growth"]["year"]["data"], found.growth("year"))
    assert_digits(pvb.nowcast(list(FILES)).mean, found.mean)


def test_the_table_and_the_path_are_written(tables):
    options = ["--growth", "annualized", "--aggregation", "sum", "--columns", "x0"]
    files = ["-o", "now.csv", "--path", "path.csv"]
    assert invoke("nowcast", *FILES, "--target", "gdp", *options, *files).exit_code == 0
    found = pvb.nowcast([tables[0]["x0"], tables[1]])
    written = pd.read_csv("now.csv")
    assert_digits(written["growth_lower"], found.growth("annualized")["lower"])
    assert_digits(quarters(pvb.read_table("path.csv"), "sum")[:-2], tables[1])


@pytest.mark.parametrize(
    "name, mark", [("a.html", b"Forecast fan of gdp"), ("a.png", b"PNG")]
)
def test_a_chart_is_drawn_and_the_table_printed(tables, name, mark):
    run = invoke("nowcast", *FILES, "-o", name)
    assert "2019Q4" in run.stdout and "growth on the quarter before" in run.stdout
    assert mark in Path(name).read_bytes()


@pytest.mark.r
def test_the_check_is_printed(tables):
    run = invoke("nowcast", *FILES, "--check", "--columns", "x0,gdp")
    assert run.exit_code == 0
    assert "R and Python agree on all 2 quantities" in run.stdout


@pytest.mark.parametrize(
    "words, message",
    [
        (["nowcast", *FILES, "-o", "gdp.csv"], "gdp.csv"),
        (["nowcast", *FILES, "--path", "monthly.csv"], "monthly.csv"),
        (["nowcast", *FILES, "--columns", "y"], "no column 'y'"),
        (["nowcast", *FILES, "absent.csv"], "absent.csv"),
        (["nowcast", "monthly.csv"], "Name the target"),
        (["backtest", *FILES, "--lags", 2], "takes no lags"),
        (["backtest", *FILES, "--delays", "gdp"], "such as gdp=1"),
    ],
)
def test_bad_input_ends_with_status_2_and_harms_no_file(tables, words, message):
    before = [Path(name).read_bytes() for name in FILES]
    run = invoke(*words)
    assert run.exit_code == 2
    assert message in run.stderr
    assert [Path(name).read_bytes() for name in FILES] == before


def test_backtest_takes_two_files_or_one_mixed_table(tables):
    monthly, gdp = tables
    joined = monthly.assign(gdp=gdp.set_axis(gdp.index.asfreq("M")))
    joined.rename_axis("month").to_csv("joined.csv")
    expected = pvb.backtest(tables, initial=88).table
    for files in (FILES, ["joined.csv"]):
        document = strict_json(
            invoke("backtest", *files, "--initial", 88, "--json").stdout
        )
        assert_digits(
            [row["rmse"] for row in document["table"]], expected["rmse"], 1e-6
        )
    assert "by months known" in invoke("backtest", *FILES, "--initial", 90).stdout
