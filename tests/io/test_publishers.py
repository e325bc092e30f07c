"""Files in their publishers' layouts. Names and numbers in files/ are invented."""

import gzip
import io
import json
import re
import shlex
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import assert_close, in_r, invoke, noise_table, strict_json

FILES = Path(__file__).parent / "files"
EXPECTED = pd.read_csv(FILES.parent / "expected.tsv", sep="\t", dtype=str)
pytestmark = pytest.mark.filterwarnings("ignore::pyvarbridge.DataWarning")


def inspected(path, *flags):
    done = invoke("inspect", path, *flags, "--json")
    assert done.exit_code == 0, done.stderr
    return strict_json(done.stdout)


@pytest.fixture
def file(tmp_path):
    def write(content, name="table.csv"):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        (tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(
            row,
            id=row.file,
            marks=[pytest.mark.r] * row.file.lower().endswith(("rds", "rdata")),
        )
        for row in EXPECTED.itertuples()
    ],
)
def test_each_layout_gives_its_table(row):
    flags = row.options.strip("-").split() if row.options != "-" else []
    table = pvb.read_table(FILES / row.file, **dict([flags]) if flags else {})
    assert "x".join(map(str, table.shape)) == row.shape
    assert "|".join(table.columns) == row.columns
    assert list(table.index.astype(str)[[0, -1]]) == [row.first, row.last]
    assert np.nansum(table) == pytest.approx(float(row.sum), abs=1e-4)
    found = inspected(FILES / row.file, *row.options.split() * bool(flags))
    assert found["frequency"].split()[0] == row.frequency.split()[0].replace(
        "weekdays", "daily"
    )


def test_inspect_shows_the_layout_the_gaps_and_the_notes():
    assert "Layout: FRED-QD" in invoke("inspect", FILES / "fredqd.csv").stdout
    found = inspected(FILES / "wdi_databank_skipped_years.xlsx", "--columns", "Elbonia")
    assert found["series"][0]["gaps"] == ["1972 to 1980", "1982 to 1990"]
    assert "across the columns" in found["notes"][0]


def test_freds_transforms_are_used(file):
    options = "--transform", "file", "--lags", 1, "--engine", "native", "--json"
    done = invoke("fit", FILES / "fredmd.csv", *options, "-o", file("", "m.json"))
    words = {"ALPHA": "log-diff", "BETA": "diff", "GAMMA": "log-diff2"}
    assert strict_json(done.stdout)["transforms"] == words
    table = pvb.read_table(FILES / "fredmd.csv")[["GAMMA", "BETA"]].loc["2012":]
    assert pvb.fit_var(table, transform="file").transforms["GAMMA"] == "log-diff2"
    odd = file((FILES / "fredmd.csv").read_text().replace("5,2,6", "5,7,6"))
    remedy = (
        invoke("fit", odd, *options, "-o", odd.parent / "m.json")
        .stderr.rpartition(": give")[2]
        .partition(" for ")[0]
    )
    done = invoke(
        "fit", odd, *options[2:], *shlex.split(remedy), "-o", odd.parent / "m.json"
    )
    assert strict_json(done.stdout)["transforms"] == words


def test_a_spreadsheets_short_years_keep_their_century(file):
    months = pd.date_range("1959-01-01", periods=600, freq="MS")
    rows = [f"{x.month}/1/{x.year % 100:02},{n % 7}" for n, x in enumerate(months)]
    table = pvb.read_table(file("\n".join(["sasdate,A", "Transform:,2", *rows, ","])))
    assert table.index.equals(months)


def test_frenchs_other_tables_and_packed_files(file):
    content = (FILES / "french_two_blocks.csv").read_bytes()
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("factors.CSV", content)
        archive.writestr("Metadata_factors.csv", "a,b")
    spaced = content.replace(b",", b"   ")
    for one in (content, packed.getvalue(), gzip.compress(content), spaced):
        assert pvb.read_table(file(one)).shape == (60, 3)
        for option in ({"frequency": "annual"}, {"sheet": "2"}, {"sheet": "annual"}):
            assert list(pvb.read_table(file(one), **option).loc["2015"]) == [
                0.65,
                -0.63,
                -1.57,
            ]


PAIR = noise_table(24, "ab").round(3).reset_index(drop=True)
YEARS = np.arange(2001, 2025)
PANEL = pd.concat(
    [PAIR.assign(year=YEARS, land="XA"), (PAIR + 9).assign(year=YEARS, land="XB")]
)


def test_long_tables(file):
    path = file(PANEL.sample(frac=1, random_state=0))
    assert_close(
        pvb.read_table(path, values="b")[["XA", "XB"]], np.c_[PAIR.b, PAIR.b + 9]
    )
    assert set(pvb.read_table(path, series="land")) == {
        "a: XA",
        "a: XB",
        "b: XA",
        "b: XB",
    }
    long = PANEL.melt(["land", "year"]).assign(
        label=lambda x: x.land + " in full", flag=""
    )
    long.loc[5, "flag"] = "p"
    assert_close(pvb.read_table(file(long))["XB: a"], PAIR.a + 9)
    coded = PANEL.assign(land=np.repeat([4, 8], 24))
    assert list(pvb.read_table(file(coded), series="land", values="a")) == ["4", "8"]
    with pytest.raises(pvb.DataError, match="several rows for 2001"):
        pvb.read_table(file(long), series="land")


def test_a_model_is_updated_from_the_same_kind_of_file(file):
    text, model = (FILES / "eurostat_sdmx.csv").read_text(), file("", "m.json")
    fit = "fit", FILES / "eurostat_sdmx.csv", "--diff", 0, "--lags", 1, "-o", model
    assert invoke(*fit, "--start", 1975, "--end", 2008).exit_code == 0
    header, *rows = text.splitlines()
    assert invoke("update", model, file(f"{header}\n{rows[-2]}")).exit_code == 0
    assert list(pvb.load(model).nowcast()["series"]) == ["XA"]
    assert invoke("update", model, FILES / "eurostat_sdmx.csv").exit_code == 0
    assert pvb.load(model).recent.loc["2010", "XB"] == 119.88


def changed(row, column, value):
    table = PAIR.astype(object).assign(year=YEARS)
    table.loc[row, column] = value
    return table


MIXED = "time,a\n2001,4\n2002,8\n" + "".join(
    f"{2001 + n // 4}-Q{n % 4 + 1},{n * n}\n" for n in range(8)
)
REMEDIES = {
    "a sentinel, once": (
        changed(3, "a", -999),
        r"--missing=\S+",
        lambda x: x["series"][0]["gaps"] == ["2004"],
    ),
    "a sentinel that is real": (
        changed([3, 4], "a", -99.99),
        "--missing none",
        lambda x: x["series"][0]["min"] == -99.99,
    ),
    "a word": (
        changed(3, "a", "x x"),
        "--missing=.*(?= to say)",
        lambda x: x["series"][0]["values"] == 23,
    ),
    "a dash": (
        changed(0, "b", "-"),
        "--missing=.*(?= to say)",
        lambda x: x["series"][1]["first"] == "2002",
    ),
    "R's days": (
        PAIR.assign(date=18262 + np.arange(24)),
        "--dates r",
        lambda x: x["first"] == "2020-01-01",
    ),
    "Stata's days": (
        PAIR.assign(date=18262 + np.arange(24)),
        "--dates stata",
        lambda x: x["first"] == "2009-12-31",
    ),
    "a count": (
        PAIR.assign(wave=np.arange(24, 0, -1)),
        r"--time \w+",
        lambda x: len(x["series"]) == 2,
    ),
    "a panel": (PANEL, r"--series \w+", lambda x: len(x["series"]) == 4),
    "mixed rows": (
        MIXED,
        "--frequency quarterly",
        lambda x: (x["first"], x["rows"]) == ("2001Q1", 8),
    ),
    "estimates": (
        "Country\tSubject Descriptor\t2001\t2002\t2003\tEstimates Start "
        "After\nXA\tOutput\t1\t--\t3\t2002\n",
        r"--end \d+",
        lambda x: x["last"] == "2002",
    ),
}


@pytest.mark.parametrize("doubt", REMEDIES)
def test_each_remedy_works_when_followed(file, doubt):
    content, pattern, holds = REMEDIES[doubt]
    done = invoke("inspect", path := file(content))
    remedy = re.search(pattern, done.stdout + done.stderr)[0]
    assert holds(inspected(path, *shlex.split(remedy)))


@pytest.mark.parametrize(
    "content, note",
    [
        (changed([3, 9], "a", -9999), "taken as missing"),
        (changed(3, "a", "1.5 p"), "Flags after 1 number"),
        (PAIR.assign(year=YEARS, code=2 * YEARS), "'code' looks like a time"),
        ("when,5,2,6\n2001,1,2,3\n2002,2,3,1\n2003,4,3,1\n", "may be no header"),
        (PAIR.assign(when=[f"wave {n}" for n in range(24)]), "taken as oldest first"),
    ],
)
def test_a_sign_of_misreading_is_noted(file, content, note):
    assert note in " ".join(pvb.read_table(file(content)).attrs["notes"])


def test_ordinary_series_raise_no_doubt(file):
    data = PAIR.assign(
        year=YEARS, dummy=1 * (YEARS > 2010), balance=(PAIR.a * 200).round()
    )
    data.loc[[2, 7], "balance"] = -99
    data["people"] = 1_200_000_000 + (YEARS - 2000) ** 2 * 100_000
    with warnings.catch_warnings():
        warnings.simplefilter("error", pvb.DataWarning)
        assert pvb.read_table(file(data)).notna().sum().tolist() == [24] * 5


def test_a_sample_is_chosen_before_the_rest_is_checked(file):
    table = pvb.read_table(file(changed(0, "a", "junk")), start=2005, end="2010-06-30")
    assert list(table.index.year) == list(range(2005, 2011))
    assert len(pvb.read_table(FILES / "fredmd.csv", start="2012Q2", end=2012)) == 9
    with pytest.raises(pvb.DataError, match="run from 2001 to 2024"):
        pvb.read_table(file(PAIR.assign(year=YEARS)), start=2030)


def test_a_formula_without_a_value_is_named(tmp_path):
    changed(23, "a", "=A24*1.02").to_excel(tmp_path / "book.xlsx", index=False)
    assert (
        "formula has no stored value, and is taken as missing: A25"
        in pvb.read_table(tmp_path / "book.xlsx").attrs["notes"][0]
    )


@pytest.mark.parametrize(
    "module, content",
    [("xlrd", (FILES / "old_excel.xls").read_bytes()), ("pyarrow", b"PAR1")],
    ids=["xls", "parquet"],
)
def test_a_missing_extra_is_named(file, monkeypatch, module, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(pvb.DataError, match=f"pip install {module}"):
        pvb.read_table(file(content))


def test_parquet_and_arrow_columns(tmp_path):
    pytest.importorskip("pyarrow")
    days = pd.bdate_range("2021-01-04", periods=24)
    expected = pvb.fit_var(PAIR.set_axis(days)).forecast(2).mean
    for data in (
        PAIR.set_axis(days),
        PAIR.assign(day=days.date),
        PAIR.assign(day=days),
    ):
        data.to_parquet(tmp_path / "t.parquet")
        arrow = pd.read_parquet(tmp_path / "t.parquet", dtype_backend="pyarrow")
        for table in (pvb.read_table(tmp_path / "t.parquet"), arrow):
            found = pvb.fit_var(table).forecast(2).mean
            assert list(found.index) == list(expected.index) and np.allclose(
                found, expected
            )


@pytest.mark.r
def test_xts_and_a_workspace_of_several_tables(tmp_path):
    in_r(
        "days <- xts::xts(cbind(a = 1:3, b = 4:6), as.Date('2020-01-06') + 0:2)\n"
        "quarters <- xts::as.xts(Canada); note <- 'text'; save(days, quarters, note, "
        "file = files)",
        path := tmp_path / "both.RData",
    )
    with pytest.raises(pvb.DataError, match="'days' or 'quarters' with --sheet"):
        pvb.read_table(path)
    assert str(pvb.read_table(path, sheet="days").index[2].date()) == "2020-01-08"
    assert str(pvb.read_table(path, sheet="quarters").index[1]) == "1980Q2"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["two levels", "nullable", "arrow"])
def test_every_function_takes_other_kinds_of_frame(tmp_path, kind):
    plain = noise_table(60, "ab").set_axis(pd.Index(np.arange(1961, 2021)))
    if kind == "two levels":
        data = plain.set_axis(
            pd.MultiIndex.from_product([["Close"], ["A", "B"]]), axis=1
        )
    else:
        if kind == "arrow":
            pytest.importorskip("pyarrow")
        numbers, whole = (
            ("Float64", "Int64")
            if kind == "nullable"
            else ("double[pyarrow]", "int64[pyarrow]")
        )
        data = plain.astype(numbers).set_axis(plain.index.astype(whole))
    one, fit = data.iloc[:, 0], pvb.fit_var(data)
    assert_close(fit.params, pvb.fit_var(plain).params)
    pvb.UpdatedVAR.from_fit(pvb.fit_var(data[:50]), method="joint").save(
        tmp_path / "m.json"
    )
    analysis, level = pvb.analyze(data, runs=5), pvb.StateSpace.local_level()
    results = [
        *(
            fit,
            fit.summary(),
            fit.irf(),
            fit.fevd(),
            fit.forecast(2),
            fit.stability(),
            fit.filter(),
        ),
        *(
            fit.granger(data.columns[0]),
            fit.restrict(threshold=0.1),
            fit.structural(long_run="triangular"),
        ),
        *(
            pvb.select_order(data),
            pvb.johansen(data).vecm(1),
            pvb.phillips_ouliaris(data),
            pvb.adf(one),
        ),
        *(
            pvb.granger_test(one, data.iloc[:, 1]),
            pvb.backtest(data),
            pvb.joint_estimate(data),
        ),
        *(
            pvb.filter_columns(data),
            level.fit(one).model.smooth(one),
            pvb.compare_statsmodels(data),
        ),
        pvb.load(tmp_path / "m.json").update(data),
    ]
    for result in results:
        assert repr(result) and strict_json(json.dumps(result.to_dict()))
        if hasattr(result, "to_frame"):
            assert not result.to_frame().empty
        if hasattr(result, "plot"):
            assert {axes.has_data() for axes in result.plot().axes} == {True}
    for name in ("report.md", "report.html", "report.json"):
        pvb.write_report(analysis, tmp_path / name)
    pvb.write_replay(analysis, tmp_path / "replay.R")
    assert analysis.crosscheck.verdict != "failed"
    assert_close(analysis.model.params, pvb.analyze(plain, runs=0).model.params)


def test_masked_rows_in_a_list_are_missing():
    rows = np.ma.masked_equal([[1.0, 2], [-999, 1], [2, 2]], -999)
    process = pvb.VARProcess([np.eye(2) / 2], 1.0)
    assert np.isnan(pvb.filter_var(process, list(rows), noise=0.1).observed[1, 0])
