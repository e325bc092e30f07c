"""From a file to its cells under their names: first the format, then the layout."""

import os
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import IO, TypeAlias

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import PathLike
from pyvarbridge.core.limits import LIMITS, check_limit
from pyvarbridge.core.options import Frequency, check_choice
from pyvarbridge.core.tables import check_names
from pyvarbridge.io.files import check_source, read_bytes
from pyvarbridge.io.publishers import (
    across,
    described,
    eurostat,
    fred,
    french,
    jmulti,
    sdmx,
)
from pyvarbridge.io.publishers.reading import Reading
from pyvarbridge.io.readers.binary import read_typed_table, unpack
from pyvarbridge.io.readers.decimals import (
    DECIMAL_MARKS,
    DecimalMark,
    with_decimal_points,
)
from pyvarbridge.io.readers.decoding import decode
from pyvarbridge.io.readers.delimited import split_rows
from pyvarbridge.io.readers.flags import without_flags
from pyvarbridge.io.readers.layout import find_table
from pyvarbridge.io.readers.rds import is_rds, read_r_table
from pyvarbridge.io.readers.rows import Row, filled_rows
from pyvarbridge.io.readers.workbook import sheet_rows, workbook_kind

#: A path, "-" for standard input, or an open file.
Source: TypeAlias = PathLike | IO[str] | IO[bytes]

_PLAIN_LAYOUT = "a plain table"
# Each returns None unless the rows have its publisher's marks.
_PUBLISHERS = (
    fred.read,
    eurostat.read,
    sdmx.read,
    described.read_ons,
    described.read_bundesbank,
    described.read_two_levels,
)


def read_cells(
    path: Source,
    *,
    sheet: str | None,
    encoding: str | None,
    decimal: DecimalMark | None,
    frequency: Frequency | None,
    missing_words: Collection[str],
) -> pd.DataFrame:
    """Return a file's table, with its numbers written with a decimal point.

    Its `attrs` hold the notes, and what a `Reading` says about the layout. Here,
    `frequency` only chooses among a file's tables.
    """
    if decimal is not None:
        check_choice("decimal", decimal, DECIMAL_MARKS)
    if is_rds(path) and isinstance(path, (str, os.PathLike)):
        return _with_attrs(Reading("R's format", read_r_table(Path(path), sheet)))

    content = _read_content(path)
    if isinstance(content, bytes):
        content, sheet_named_the_file = unpack(content, sheet)
        if sheet_named_the_file:
            sheet = None
        typed = read_typed_table(content)
        if typed is not None:
            format_name, table = typed
            return _with_attrs(Reading(f"{format_name}'s format", table))

    notes: list[str] = []
    separator = None
    reading: Reading | None
    if isinstance(content, bytes) and workbook_kind(content):
        rows = sheet_rows(content, sheet, notes)
        reading = _read_layout(rows, None, frequency, missing_words)
    else:
        text = _as_text(content, encoding, notes)
        reading = jmulti.read(text)
        if reading is None:
            rows, separator = split_rows(text)
            reading = _read_layout(rows, sheet, frequency, missing_words)

    check_names(list(reading.grid.columns))
    grid = with_decimal_points(reading.grid, separator, decimal or reading.decimal)
    grid.index = pd.RangeIndex(1, len(grid) + 1)
    if reading.layout == _PLAIN_LAYOUT:
        notes += reading.notes
    else:
        opening = f"The file was read as {reading.layout}."
        notes.append(" ".join([opening, *reading.notes]))
    return _with_attrs(replace(reading, grid=grid, notes=notes))


def _read_content(source: Source) -> bytes | str:
    """Return all that a file holds, unless it is past the limit."""
    limit = "bytes in a file"
    remedy = "Keep fewer rows or columns."
    most = LIMITS[limit] + 1
    content: bytes | str
    if not isinstance(source, (str, os.PathLike)):
        if not hasattr(source, "read"):
            raise DataError(
                f"read_table takes a path or a file, not a {type(source).__name__}."
            )
        content = source.read(most)
    elif str(source) == "-":
        content = sys.stdin.buffer.read(most)
    else:
        path = check_source(Path(source))
        check_limit(limit, path.stat().st_size, remedy)
        content = read_bytes(path, most)
    check_limit(limit, len(content), remedy)
    return content


def _as_text(content: bytes | str, encoding: str | None, notes: list[str]) -> str:
    text = content if isinstance(content, str) else decode(content, encoding, notes)
    text = text.lstrip("\ufeff")
    if text.lstrip()[:15].lower().startswith(("<!doctype html", "<html")):
        raise DataError(
            "The file is a web page. Download the data as CSV, or save it so."
        )
    return text


def _read_layout(
    rows: list[Row],
    sheet: str | None,
    frequency: Frequency | None,
    missing_words: Collection[str],
) -> Reading:
    """Try each publisher's layout, then time across the columns, then a plain table."""
    if missing_words:
        rows = [_with_na_for(missing_words, row) for row in rows]
    filled = filled_rows(rows)
    reading = french.read(filled, sheet, frequency)
    if reading is not None:
        return reading
    if sheet is not None:
        raise DataError(
            "sheet is for a file with several tables, and this has one. Leave it out."
        )
    for read in _PUBLISHERS:
        reading = read(filled)
        if reading is not None:
            return reading
    notes: list[str] = []
    rows = without_flags(rows, notes)
    reading = across.read(filled_rows(rows))
    if reading is None:
        reading = Reading(_PLAIN_LAYOUT, find_table(rows, notes))
    return replace(reading, notes=[*reading.notes, *notes])


def _with_na_for(words: Collection[str], row: Row) -> Row:
    """Write NA for each of the `words`, except in the first cell, which is a label."""
    values = ["NA" if cell in words else cell for cell in row.cells[1:]]
    return Row(row.line, row.cells[:1] + values)


def _with_attrs(reading: Reading) -> pd.DataFrame:
    """Return the reading's grid, with the rest of the reading in its `attrs`."""
    reading.grid.attrs = {
        "notes": tuple(reading.notes),
        "layout": reading.layout,
        "missing": reading.missing,
        "transforms": reading.transforms,
        "values": reading.values,
    }
    return reading.grid
