"""Any table in any dialect reads back equal, and no bytes crash the reader."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyvarbridge as pvb
from tests.io.test_read_table import NOTED, SAME

pytestmark = pytest.mark.filterwarnings("ignore::pyvarbridge.DataWarning")
SEEDED = settings(max_examples=300, derandomize=True, deadline=None, database=None)
YEARS, QUARTERS, MONTHS = (
    pd.period_range(pd.Period(s), periods=30) for s in ("1991", "1991Q2", "1991-11")
)
DAYS = pd.bdate_range("2001-01-10", periods=30)
TIMES = [
    (YEARS, lambda t: f"{t.year}"),
    (YEARS, lambda t: f"{t.year}/{(t.year + 1) % 100:02}"),
    (QUARTERS, lambda t: f"{t.year}-Q{t.quarter}"),
    (QUARTERS, lambda t: f"Q{t.quarter} {t.year}"),
    (MONTHS, lambda t: f"{t.year}M{t.month:02}"),
    (MONTHS, lambda t: t.strftime("%b %Y")),
    (DAYS, lambda t: t.strftime("%Y-%m-%d")),
    (DAYS, lambda t: t.strftime("%d.%m.%Y")),
    (DAYS, lambda t: f"{t.month}/{t.day}/{t.year}"),
]
NAMES = st.sampled_from(
    ["gdp", "Größe", "a, b", 'say "x"', "=1+1", "x;y", "CPI (2010=100)"]
)
AMOUNTS = st.integers(-(10**9), 10**9).map(lambda cents: cents / 100)


@SEEDED
@given(st.data())
def test_a_table_in_any_dialect_reads_back_equal(draws):
    def one_of(*choices):
        return draws.draw(st.sampled_from(choices))

    names = draws.draw(st.lists(NAMES, min_size=1, max_size=4, unique=True))
    (index, written), count = one_of(*TIMES), draws.draw(st.integers(5, 30))
    row = st.lists(AMOUNTS | st.just(np.nan), min_size=len(names), max_size=len(names))
    values = np.array(draws.draw(st.lists(row, min_size=count, max_size=count)))
    values[1:4] = [[1.25], [-7000.5], [3.0]]
    separator, missing = one_of(",", ";", "\t", "|", " "), one_of(
        "NA", "", "..", "#N/A", ":"
    )
    marks = one_of(("", "."), (",", "."), ("", ","), (".", ","), (" ", ","))

    def cell(value):
        text = f"{value:,.2f}".translate({44: marks[0], 46: marks[1]})
        return (missing or "NA" * (separator == " ")) if np.isnan(value) else text

    rows = [["Period", *names]]
    rows += [[written(t), *map(cell, r)] for t, r in zip(index, values)][
        :: one_of(1, -1)
    ]
    turn, text = one_of(0, 1), io.StringIO()
    writer = csv.writer(
        text, delimiter=separator, lineterminator=one_of("\n", "\r\n", "\r")
    )
    writer.writerows([["Quarterly bulletin"], []] * one_of(0, 1))
    writer.writerows(cells[turn:] + cells[:turn] for cells in rows)
    writer.writerows([[], ["Source: statistics office"]] * one_of(0, 1))
    encoding = one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")

    table = pvb.read_table(io.BytesIO(text.getvalue().encode(encoding)), missing="none")
    assert list(table.columns) == names and list(table.index) == list(index[:count])
    np.testing.assert_array_equal(table, values)


@SEEDED
@given(st.data())
def test_mangled_bytes_give_a_table_or_a_data_error(draws):
    content = draws.draw(st.sampled_from(sorted(SAME | NOTED)))
    content = (SAME | NOTED)[content]
    content = bytearray(content.encode() if isinstance(content, str) else content)
    pieces = st.binary(max_size=4) | st.text(',;"\n\r .-/:Qe019²', max_size=6).map(
        str.encode
    )
    for _ in range(draws.draw(st.integers(1, 6))):
        at = draws.draw(
            st.integers(0, min(len(content), draws.draw(st.sampled_from([90, 9999]))))
        )
        content[
            at : at + draws.draw(st.sampled_from([0, 1, 5, 60, 9999]))
        ] = draws.draw(pieces)
    try:
        table = pvb.read_table(io.BytesIO(content))
    except pvb.DataError as error:
        assert str(error).endswith(".")
    else:
        assert set(table.dtypes) == {np.dtype("float64")} and not np.isinf(table).any(
            axis=None
        )
        assert table.index.is_unique and table.index.is_monotonic_increasing
