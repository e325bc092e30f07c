"""A file reads as the clean one does, or is refused with the cause."""

import re

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import KENYA

CLEAN = KENYA.read_text()


def read(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return pvb.read_table(path, **options)


def test_the_example_data(kenya):
    assert kenya.shape == (22, 5) and set(kenya.dtypes) == {np.dtype("float64")}
    assert list(kenya.index.astype(str)[[0, -1]]) == ["2000", "2021"]
    assert kenya.iloc[0].tolist() == [63330.55, 13910.61, 13890, 2027.2, 10365]


def with_thousands(text):
    return re.sub(r"(?<=,)(\d+)(\d{3}(\.\d+)?)", r'"\1,\2"', text)


def with_row_names(text, corner):
    header, *rows = text.splitlines()
    return "\n".join([corner + header, *(f'"{n}",{r}' for n, r in enumerate(rows, 1))])


SAME = {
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
        (b"PK\x03\x04\x00\x00", "not text"),
        (CLEAN.split("\n", 1)[1], "holds numbers, not names"),
        (CLEAN.replace("Fishing", "Crops"), "'Crops' is used more than once"),
        (CLEAN.replace(",6323,", ",6323,1,"), "Line 4 has 7 cells"),
        (CLEAN.replace(",6323,", ","), "Line 4 has 5 cells"),
        (CLEAN.replace("6323", "63z3"), "'Fishing' holds '63z3' at 2002"),
        (CLEAN.replace("6323", "1e999"), "'Fishing' holds '1e999' at 2002"),
        ("a;b\n1,5;2,5\n3.5;4,5\n", "'a' holds '3.5"),
        ("a,b\n5%,1\n6%,2\n", "'a' holds '5%'"),
    ],
)
def test_refusals_name_the_cause(tmp_path, content, message):
    with pytest.raises(pvb.DataError, match=message):
        read(tmp_path, content)
