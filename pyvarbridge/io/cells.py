"""From a file to its cells under their names: first the format, then the layout."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import LIMITS, check_limit
from pyvarbridge.core.options import check_choice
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
from pyvarbridge.io.readers.binary import typed_table, unpacked
from pyvarbridge.io.readers.decimals import with_decimal_points
from pyvarbridge.io.readers.decoding import decode
from pyvarbridge.io.readers.delimited import split_rows
from pyvarbridge.io.readers.flags import without_flags
from pyvarbridge.io.readers.layout import Row, filled_rows, find_table
from pyvarbridge.io.readers.rds import is_rds, read_r_table
from pyvarbridge.io.readers.workbook import sheet_rows, workbook_kind

Source = str | os.PathLike[str] | IO[Any]
PLAIN = "a plain table"
_PUBLISHERS = (
    fred.read,
    eurostat.read,
    sdmx.read,
    described.ons,
    described.bundesbank,
    described.two_levels,
)


def read_cells(
    path: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    frequency: str | None = None,
    words: tuple[str, ...] = (),
) -> pd.DataFrame:
    """Return a file's table with numbers in one form, and its layout in `attrs`.

    `words` stand for missing values, and `frequency` chooses among a file's tables.
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if is_rds(path) and isinstance(path, (str, os.PathLike)):
        return _described(
            Reading("R's format", read_r_table(Path(path), sheet)), [], False
        )
    content, notes, separator = _content(path), list[str](), "\t"
    if isinstance(content, bytes):
        content, chosen = unpacked(content, sheet)
        sheet = None if chosen else sheet
        if typed := typed_table(content):
            return _described(Reading(f"{typed[1]}'s format", typed[0]), [], False)
    if isinstance(content, bytes) and workbook_kind(content):
        reading = _by_layout(sheet_rows(content, sheet, notes), None, frequency, words)
    else:
        text = content if isinstance(content, str) else decode(content, encoding, notes)
        text = text.lstrip("\ufeff")
        if text.lstrip()[:15].lower().startswith(("<!doctype html", "<html")):
            raise DataError(
                "The file is a web page. Download the data as CSV, or save it so."
            )
        if (found := jmulti.read(text)) is None:
            rows, separator = split_rows(text)
            found = _by_layout(rows, sheet, frequency, words)
        reading = found
    check_names(list(reading.grid.columns))
    grid = with_decimal_points(reading.grid, separator, decimal or reading.decimal)
    grid.index = pd.RangeIndex(1, len(grid) + 1)
    return _described(replace(reading, grid=grid), notes, reading.layout != PLAIN)


def _by_layout(
    given: list[Row], sheet: str | None, frequency: str | None, words: tuple[str, ...]
) -> Reading:
    if words:
        given = [
            (line, ["NA" if x in words and n else x for n, x in enumerate(row)])
            for line, row in given
        ]
    rows, notes = filled_rows(given), list[str]()
    if (found := french.read(rows, sheet, frequency)) is not None:
        return found
    if sheet is not None:
        raise DataError(
            "sheet is for a file with several tables, and this has one. Leave it out."
        )
    for read in _PUBLISHERS:
        if (found := read(rows)) is not None:
            return found
    given = without_flags(given, notes)
    found = across.read(filled_rows(given)) or Reading(PLAIN, find_table(given, notes))
    return replace(found, notes=[*found.notes, *notes])


def _described(reading: Reading, notes: list[str], say: bool) -> pd.DataFrame:
    said = [" ".join([f"The file was read as {reading.layout}.", *reading.notes])]
    reading.grid.attrs = {
        "notes": (*notes, *(said if say else reading.notes)),
        **{
            key: getattr(reading, key)
            for key in ("layout", "missing", "transforms", "values")
        },
    }
    return reading.grid


def _content(source: Any) -> bytes | str:
    what, remedy = "bytes in a file", "Keep fewer rows or columns."
    if isinstance(source, (str, os.PathLike)) and str(source) != "-":
        path = check_source(Path(source))
        check_limit(what, path.stat().st_size, remedy)
        content = read_bytes(path, LIMITS[what] + 1)
    else:
        file = sys.stdin.buffer if isinstance(source, (str, os.PathLike)) else source
        if not hasattr(file, "read"):
            raise DataError(
                f"read_table takes a path or a file, not a {type(file).__name__}."
            )
        content = file.read(LIMITS[what] + 1)
    check_limit(what, len(content), remedy)
    return content
