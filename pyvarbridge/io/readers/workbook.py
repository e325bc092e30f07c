"""Read a sheet of a workbook as rows of cells: .xlsx, the old .xls, or Excel's XML."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any, TypeAlias
from xml.etree import ElementTree

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.text import listed, quoted
from pyvarbridge.io.readers.decimals import Exact
from pyvarbridge.io.readers.extras import optional
from pyvarbridge.io.readers.layout import Row

#: By its title, a function that gives a sheet's rows.
Sheets: TypeAlias = Mapping[str, Callable[[], Iterable[Sequence[Any]]]]
_XML = "urn:schemas-microsoft-com:office:spreadsheet"


def workbook_kind(content: bytes) -> str | None:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return ".xls"
    if content.startswith(b"PK\x03\x04"):
        return ".xlsx"
    return "an XML spreadsheet" if _XML.encode() in content[:4096] else None


def sheet_rows(content: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    kind = workbook_kind(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            other = _xls if kind == ".xls" else _xml
            sheets = _xlsx(content) if kind == ".xlsx" else other(content)
            title = _chosen(sheets, sheet)
            rows = [list(map(_text, row)) for row in sheets[title]()]
            if kind == ".xlsx":
                notes += _uncomputed(content, title, rows)
    except DataError:
        raise
    except Exception as error:  # A damaged workbook can fail in any of its parsers.
        raise DataError(
            f"The file cannot be read as {kind} ({type(error).__name__}). Save it "
            "again without a password, or as 'CSV UTF-8'."
        ) from None
    width = max(
        (n + 1 for row in rows for n, cell in enumerate(row) if cell), default=0
    )
    check_limit(
        "bytes in a file", 8 * width * len(rows), "Clear the cells outside the table."
    )
    return [(line, (row + [""] * width)[:width]) for line, row in enumerate(rows, 1)]


def _xlsx(content: bytes, values: bool = True) -> Sheets:
    import openpyxl

    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # A wrongly stored size would cut rows off.
        return sheet.iter_rows(values_only=True)

    parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    unpacked = sum(part.file_size for part in parts)
    check_limit("bytes in a file", unpacked, "Save fewer rows or sheets.")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def _uncomputed(content: bytes, title: str, rows: list[list[str]]) -> list[str]:
    """A program other than Excel can write a formula without its value."""
    from openpyxl.utils import get_column_letter

    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = (archive.read(x) for x in archive.namelist() if "worksheets/" in x)
    if not any(re.search(rb"</f>(<v ?/>|<v></v>)?</c>", part) for part in parts):
        return []
    cells = [
        f"{get_column_letter(column)}{line}"
        for line, (row, known) in enumerate(
            zip(_xlsx(content, False)[title](), rows), 1
        )
        for column, (cell, value) in enumerate(zip(row, known), 1)
        if str(cell).startswith("=") and not value
    ]
    return [
        "A formula has no stored value, and is taken as missing: "
        f"{listed(cells, most=5)}. "
        "Open the file in a spreadsheet program, and save it."
    ] * bool(cells)


def _xls(content: bytes) -> Sheets:
    xlrd = optional("xlrd", "xls", "An old .xls file")
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return _number(cell.value) if cell.ctype == xlrd.XL_CELL_NUMBER else cell.value

    def rows(sheet: Any) -> Any:
        return (list(map(value, row)) for row in sheet.get_rows())

    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}


def _xml(content: bytes) -> Sheets:
    if b"<!ENTITY" in content:
        raise ValueError("entities")
    own = f"{{{_XML}}}"

    def placed(parent: Any, tag: str) -> Iterator[Any]:
        """Empty rows and cells are skipped by an index, and merged ones by a count."""
        count = 0
        for one in parent.iter(own + tag):
            before = int(one.get(own + "Index", count + 1)) - 1 - count
            after = int(one.get(own + "MergeAcross", 0))
            count += before + 1 + after
            check_limit(
                "bytes in a file", 200 * count, "Clear the cells outside the table."
            )
            yield from [*[None] * before, one, *[None] * after]

    def value(cell: Any) -> Any:
        data = None if cell is None else cell.find(own + "Data")
        text = "" if data is None else "".join(data.itertext())
        kind = text and data is not None and data.get(own + "Type")
        if kind == "DateTime":
            return datetime.datetime.fromisoformat(text)
        return _number(float(text)) if kind == "Number" else text

    def rows(sheet: Any) -> Any:
        for row in placed(sheet, "Row"):
            yield [] if row is None else list(map(value, placed(row, "Cell")))

    book = ElementTree.fromstring(content[content.index(b"<") :])
    return {
        x.get(own + "Name", ""): partial(rows, x) for x in book.iter(own + "Worksheet")
    }


def _number(value: float) -> float:
    """These formats store a year as 2001.0."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _chosen(sheets: Sheets, name: str | None) -> str:
    if name is not None and name in sheets:
        return name
    counts = {
        title: sum(
            isinstance(x, (int, float)) for row in islice(rows(), 200) for x in row
        )
        for title, rows in sheets.items()
    }
    # A sheet of notes may hold a number or two.
    best = sorted(counts, key=lambda title: -counts[title])
    if name is None and all(counts[t] < min(3, counts[best[0]]) for t in best[1:]):
        return best[0]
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
