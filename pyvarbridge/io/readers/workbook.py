"""Read a sheet of an Excel workbook as rows of cells."""

import datetime
import io
import warnings
import zipfile
from itertools import islice
from typing import Any

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.text import quoted
from pyvarbridge.io.readers.decimals import Exact
from pyvarbridge.io.readers.layout import Row


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            "This is an old or locked Excel file. Save it as a plain .xlsx."
        )
    return content.startswith(b"PK\x03\x04")


def sheet_rows(content: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        unpacked = sum(
            part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()
        )
        check_limit("bytes in a file", unpacked, "Save fewer rows or sheets.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            )
            rows = [list(map(_text, row)) for row in _values(_chosen(book, sheet))]
    except DataError:
        raise
    except Exception as error:  # A damaged workbook can fail in any of its parsers.
        raise DataError(
            f"The file cannot be read as .xlsx ({type(error).__name__}). Save it "
            "again, or as 'CSV UTF-8'."
        ) from None
    width = max(
        (n + 1 for row in rows for n, cell in enumerate(row) if cell), default=0
    )
    check_limit(
        "bytes in a file", 8 * width * len(rows), "Clear the cells outside the table."
    )
    return [(line, (row + [""] * width)[:width]) for line, row in enumerate(rows, 1)]


def _values(sheet: Any) -> Any:
    sheet.reset_dimensions()  # A wrongly stored size would cut rows off.
    return sheet.iter_rows(values_only=True)


def _chosen(book: Any, name: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name in sheets:
        return sheets[name]
    counts = {
        title: sum(
            isinstance(x, (int, float))
            for row in islice(_values(one), 200)
            for x in row
        )
        for title, one in sheets.items()
    }
    # A sheet of notes may hold a number or two.
    best = sorted(counts, key=lambda title: -counts[title])
    if name is None and all(counts[t] < min(3, counts[best[0]]) for t in best[1:]):
        return sheets[best[0]]
    cause = (
        "Several sheets hold data" if name is None else f"There is no sheet {name!r}"
    )
    raise DataError(f"{cause}. Choose {quoted(sheets, 'or')} with --sheet.")


def _text(value: Any) -> str:
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        return Exact(repr(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return "" if value is None else str(value).strip()
