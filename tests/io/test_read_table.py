"""A file reads as the clean one does, or is refused with the cause."""

import io
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import KENYA, invoke

CLEAN = KENYA.read_text()


def read(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return pvb.read_table(path, **options)


def test_each_call_that_changes_the_data_warns_at_its_own_line(kenya):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", pvb.DataWarning)
        pvb.fit_var(kenya[::-1], engine="native")
        pvb.fit_var(kenya[::-1], engine="native", log=True)
    ours = [one for one in caught if one.category is pvb.DataWarning]
    assert [one.filename for one in ours] == [__file__] * 2


def test_the_example_data(kenya):
    assert kenya.shape == (22, 5) and set(kenya.dtypes) == {np.dtype("float64")}
    assert list(kenya.index.astype(str)[[0, -1]]) == ["2000", "2021"]
    assert kenya.iloc[0].tolist() == [63330.55, 13910.61, 13890, 2027.2, 10365]


def with_thousands(text):
    return re.sub(r"(?<=,)(\d+)(\d{3}(\.\d+)?)", r'"\1,\2"', text)


def with_row_names(text, corner):
    header, *rows = text.splitlines()
    return "\n".join([corner + header, *(f'"{n}",{r}' for n, r in enumerate(rows, 1))])


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


CELLS = [
    CLEAN.split("\n")[0].split(","),
    *np.loadtxt(KENYA, delimiter=",", skiprows=1).tolist(),
]
SUMS = ",".join(map(str, np.sum(CELLS[1:], axis=0)[1:].round(2)))
NOTED = {
    "titles": "Kenya, agriculture\nUpdated,2022-03-01\nRows,22\n\n" + CLEAN,
    "padded title": "Table 1,,,,,\n" + CLEAN,
    "units": CLEAN.replace("\n", "\n,KSh m,KSh m,KSh m,KSh m,KSh m\n", 1),
    "numeric units": CLEAN.replace("\n", "\n,1000,1000,1000,1000,1000\n", 1),
    "groups": ",Farming,,,Other,\n" + CLEAN,
    "total": f"{CLEAN}Total,{SUMS}\n\nSource: KNBS, 2022\n1/ Provisional,,,,,\n",
    "bare total": f"{CLEAN},{SUMS}\n",
    "code page": ("Année 2022\n" + CLEAN).encode("cp1252"),
    "xlsx": workbook(Notes=[["About"]], Data=[["Kenya"], [], *CELLS, ["Source: KNBS"]]),
    "world bank": '"Data Source","WDI",\n\n"Last Updated Date","2024-06-28",\n\n'
    + "".join(
        f'"{a}","{b}","{row[0]}",' + "".join(f'"{x:.10g}",' for x in row[1:]) + "\n"
        for a, b, row in zip(
            ["Country Name", *["Kenya"] * 5], ["Code", *["KEN"] * 5], zip(*CELLS)
        )
    ),
}
SAME = {
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "thousands spaces": re.sub(
        r"(?<=;)(\d+)(\d{3})", "\\1\u202f\\2", CLEAN.replace(",", ";")
    ),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padding and blank rows": CLEAN.replace(",", " , ").replace("\n", ",\n,,\n\n"),
    "thousands": with_thousands(CLEAN),
    "write.csv": with_row_names(CLEAN, '"",'),
    "write.table": with_row_names(CLEAN, "").replace(",", " "),
    "time last": re.sub(r"(?m)^([^,]+),(.*)$", r"\2,\1", CLEAN),
}


@pytest.mark.parametrize("dialect", SAME)
def test_dialects_read_as_the_clean_file(tmp_path, kenya, dialect):
    pd.testing.assert_frame_equal(
        read(tmp_path, SAME[dialect]), kenya, check_exact=True
    )


@pytest.mark.parametrize("layout", NOTED)
def test_layouts_read_as_the_clean_file_with_a_note(tmp_path, kenya, layout):
    with pytest.warns(pvb.DataWarning):
        table = read(tmp_path, NOTED[layout])
    pd.testing.assert_frame_equal(table, kenya, check_exact=True, check_names=False)


def test_fred_and_databank_downloads(tmp_path):
    fred = "observation_date,GDP\n2020-01-01,21.5\n2020-04-01,.\n2020-07-01,21.1\n"
    np.testing.assert_array_equal(read(tmp_path, fred)["GDP"], [21.5, np.nan, 21.1])
    databank = (
        "Country Name,Country Code,Series Name,2000 [YR2000],2001 [YR2001],2002 "
        "[YR2002]\n"
        'Kenya,KEN,"GDP, real",1,2,..\nKenya,KEN,CPI,4,5,6\nPeru,PER,CPI,7,8,9\n,,,,,\n'
        "Data from database: World Development Indicators,,,,,\n"
    )
    with pytest.warns(pvb.DataWarning, match="across the columns"):
        table = read(tmp_path, databank)
    assert list(table.columns) == ["Kenya: GDP, real", "Kenya: CPI", "Peru: CPI"]
    assert table.iloc[1].tolist() == [2, 5, 8] and str(table.index[2]) == "2002"


def test_each_doubt_has_its_option(tmp_path):
    book = workbook(A=CELLS, B=CELLS[:9])
    with pytest.raises(pvb.DataError, match="--sheet"):
        read(tmp_path, book)
    assert len(read(tmp_path, book, sheet="B")) == 8
    dates = "date,y\n01/02/2001,1\n01/03/2001,2\n01/04/2001,3\n"
    assert read(tmp_path, dates, dates="day-first").index[2].month == 4
    assert read(tmp_path, dates, dates="month-first").index[2].day == 4
    assert list(read(tmp_path, "Цена\n1\n2".encode("cp1251"), encoding="cp1251")) == [
        "Цена"
    ]


def test_excels_dates(tmp_path):
    days = pd.date_range("2001-01-01", periods=3)
    book = workbook(
        A=[
            ["When", "y"],
            *([day.to_pydatetime(), 1.234] for day in days),
            [None, None],
            ["a note"],
        ]
    )
    with pytest.warns(pvb.DataWarning, match="line 6"):
        assert list(read(tmp_path, book).index) == list(days)
    assert list(read(tmp_path, "Date,y\n36892,1\n36893,5\n36894,2\n").index) == list(
        days
    )


def test_standard_input_and_open_files(kenya):
    pd.testing.assert_frame_equal(pvb.read_table(io.StringIO(CLEAN)), kenya)
    assert "Fishing" in invoke("filter", "-", input=CLEAN.encode("utf-16")).stdout


def test_changes_are_noted_once_and_reach_the_report(tmp_path, kenya):
    header, *rows = CLEAN.splitlines()
    text = "\n".join([f"{header},Source", *(f"{row},KNBS" for row in rows[::-1])])
    with pytest.warns(pvb.DataWarning) as caught:
        table = read(tmp_path, text)
    pd.testing.assert_frame_equal(table, kenya)
    notes = tuple(str(one.message) for one in caught)
    assert "Left out 'Source'" in notes[0] and "sorted" in notes[1]
    assert pvb.analyze(table, log=True).notes == notes


def test_missing_values_and_chosen_columns(tmp_path):
    text = "a,b,c\n1.5,NA,x\n..,2,y\n,#N/A,z\n"
    table = read(tmp_path, text, columns=["b", "a"])
    np.testing.assert_array_equal(table, [[np.nan, 1.5], [2, np.nan], [np.nan] * 2])
    assert list(table.index) == [1, 2, 3]


def test_a_doubtful_mark_is_settled_by_the_option(tmp_path):
    text = "a;b\n1.234;5\n2.500;6\n"
    with pytest.raises(pvb.DataError, match="--decimal"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal=",")["a"].tolist() == [1234, 2500]
    assert read(tmp_path, text, decimal=".")["a"].tolist() == [1.234, 2.5]


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "no data"),
        ("a,b\n", "no data"),
        (b"PK\x03\x04\x00\x00", "as .xlsx"),
        (CLEAN.split("\n", 1)[1], "Found no header"),
        (CLEAN.replace("Fishing", "Crops"), "'Crops' is used more than once"),
        (CLEAN.replace(",6323,", ",6323,1,"), "Line 4 has 7 cells"),
        (CLEAN.replace(",6323,", ","), "Line 4 has 5 cells"),
        (CLEAN.replace("6323", "63z3"), "'Fishing' holds '63z3' at 2002"),
        (CLEAN.replace("6323", "1e999"), "'Fishing' holds '1e999' at 2002"),
        ("a;b\n1,5;2,5\n3.5;4,5\n", "'a' holds '3.5"),
        ("a\tb\n987\t1\n1.234\t2\n", "--decimal"),
        (CLEAN.replace("2000,", "20O0,"), "Line 2 holds numbers"),
        (CLEAN.replace("2021,", "2021 (p),"), "'2021 .p.' in data row 22"),
        (CLEAN.replace("Crops", ""), "Column 2 has no name"),
        ("Jahr,a\n2001,1\n2001,5\n2002,3\n2002,4\n", "2001 appears more than once"),
        ("a,b\n5%,1\n6%,2\n", "'a' holds '5%'"),
    ],
)
def test_refusals_name_the_cause(tmp_path, content, message):
    with pytest.raises(pvb.DataError, match=message):
        read(tmp_path, content)
