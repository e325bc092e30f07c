"""Read a sheet of a workbook as rows of cells: .xlsx, the old .xls, or Excel's XML."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice, repeat
from typing import TYPE_CHECKING, Literal, TypeAlias
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.text import listed, quoted
from pyvarbridge.io.readers.binary import ZIP_SIGNATURE
from pyvarbridge.io.readers.decimals import Exact
from pyvarbridge.io.readers.extras import import_extra
from pyvarbridge.io.readers.rows import Row

if TYPE_CHECKING:
    from xlrd.sheet import Cell, Sheet

#: The formats, as messages name them.
WorkbookKind: TypeAlias = Literal[".xls", ".xlsx", "an XML spreadsheet"]
CellValue: TypeAlias = str | float | datetime.date | datetime.time | None
SheetValues: TypeAlias = Iterable[Sequence[CellValue]]
#: By each sheet's title, a function that reads the sheet's rows.
Sheets: TypeAlias = Mapping[str, Callable[[], SheetValues]]

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_XML_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_FORMULA_WITHOUT_VALUE = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_SIZE_LIMIT = "bytes in a file"
_STRAY_CELLS = "Clear the cells outside the table."


def workbook_kind(content: bytes) -> WorkbookKind | None:
    """Tell a workbook's format from its first bytes. Other files give None."""
    if content.startswith(_XLS_SIGNATURE):
        return ".xls"
    if content.startswith(ZIP_SIGNATURE):
        return ".xlsx"
    if _XML_NAMESPACE.encode() in content[:4096]:
        return "an XML spreadsheet"
    return None


def sheet_rows(content: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    """Return the rows of `sheet`, or of the only sheet with data, all of one width."""
    kind = workbook_kind(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            sheets = _open_workbook(content, kind)
            title = _choose_sheet(sheets, sheet)
            rows = [list(map(_as_text, values)) for values in sheets[title]()]
            if kind == ".xlsx":
                _note_formulas_without_values(content, title, rows, notes)
    except DataError:
        raise
    except Exception as error:  # A damaged workbook can fail in any of its parsers.
        raise DataError(
            f"The file cannot be read as {kind} ({type(error).__name__}). Save it "
            "again without a password, or as 'CSV UTF-8'."
        ) from None
    filled = (column for cells in rows for column, cell in enumerate(cells, 1) if cell)
    width = max(filled, default=0)
    check_limit(_SIZE_LIMIT, 8 * width * len(rows), _STRAY_CELLS)
    return [
        Row(line, cells[:width]).padded(width) for line, cells in enumerate(rows, 1)
    ]


def _open_workbook(content: bytes, kind: WorkbookKind | None) -> Sheets:
    if kind == ".xlsx":
        return _open_xlsx(content)
    if kind == ".xls":
        return _open_xls(content)
    return _open_xml(content)


def _choose_sheet(sheets: Sheets, name: str | None) -> str:
    """Return `name` if there is such a sheet, or with no name the one that has data."""
    if name is not None and name in sheets:
        return name
    counts = {title: _count_numbers(read()) for title, read in sheets.items()}
    fullest, *others = sorted(counts, key=lambda title: -counts[title])
    # A sheet of notes may hold a number or two.
    enough_for_data = min(3, counts[fullest])
    if name is not None:
        cause = f"There is no sheet {name!r}"
    elif any(counts[title] >= enough_for_data for title in others):
        cause = "Several sheets hold data"
    else:
        return fullest
    raise DataError(f"{cause}. Choose {quoted(sheets, 'or')} with --sheet.")


def _count_numbers(rows: SheetValues) -> int:
    """Count the numbers in a sheet's first 200 rows."""
    values = (value for row in islice(rows, 200) for value in row)
    return sum(isinstance(value, (int, float)) for value in values)


def _as_text(value: CellValue) -> str:
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        return Exact(repr(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return "" if value is None else str(value).strip()


def _as_int_if_whole(value: float) -> float:
    """Return 2001.0, which is how the older formats store a year, as 2001."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _open_xlsx(content: bytes, *, formulas: bool = False) -> Sheets:
    """Open a workbook with openpyxl. With `formulas`, they replace their values."""
    import openpyxl

    parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    unpacked_size = sum(part.file_size for part in parts)
    check_limit(_SIZE_LIMIT, unpacked_size, "Save fewer rows or sheets.")
    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=not formulas
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # A wrongly stored size would cut rows off.
    return {
        sheet.title: partial(sheet.iter_rows, values_only=True)
        for sheet in book.worksheets
    }


def _note_formulas_without_values(
    content: bytes, title: str, rows: list[list[str]], notes: list[str]
) -> None:
    """Name the cells whose formula has no value, as programs other than Excel write."""
    from openpyxl.utils import get_column_letter

    # A search of the raw XML spares most workbooks a second reading.
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [name for name in archive.namelist() if "worksheets/" in name]
    if not any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in names):
        return
    formula_rows = _open_xlsx(content, formulas=True)[title]()
    addresses = []
    for line, (formulas, values) in enumerate(zip(formula_rows, rows), 1):
        for column, (formula, value) in enumerate(zip(formulas, values), 1):
            if str(formula).startswith("=") and not value:
                addresses.append(f"{get_column_letter(column)}{line}")
    if addresses:
        notes.append(
            "A formula has no stored value, and is taken as missing: "
            f"{listed(addresses, most=5)}. Open the file in a spreadsheet program, and "
            "save it."
        )


def _open_xls(content: bytes) -> Sheets:
    """Open a workbook of Excel 2003 or earlier, with xlrd."""
    xlrd = import_extra("xlrd", "xls", "An old .xls file")
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value_of(cell: "Cell") -> CellValue:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _as_int_if_whole(cell.value)
        return cell.value

    def read_rows(sheet: "Sheet") -> SheetValues:
        return (list(map(value_of, row)) for row in sheet.get_rows())

    return {sheet.name: partial(read_rows, sheet) for sheet in book.sheets()}


def _open_xml(content: bytes) -> Sheets:
    """Open a workbook that Excel saved as one XML file."""
    if b"<!ENTITY" in content:  # Entities can expand to any size.
        raise ValueError("entities")
    book = ElementTree.fromstring(content[content.index(b"<") :])
    return {
        sheet.get(_qualified("Name"), ""): partial(_read_xml_rows, sheet)
        for sheet in book.iter(_qualified("Worksheet"))
    }


def _qualified(name: str) -> str:
    """Return a tag's or an attribute's name with the spreadsheet's namespace."""
    return f"{{{_XML_NAMESPACE}}}{name}"


def _read_xml_rows(sheet: Element) -> SheetValues:
    for row in _xml_children(sheet, "Row"):
        cells = [] if row is None else _xml_children(row, "Cell")
        yield [_xml_value(cell) for cell in cells]


def _xml_children(parent: Element, tag: str) -> Iterator[Element | None]:
    """Give a sheet's rows or a row's cells, with None for each that the file skips.

    The file skips empty ones by an index, and merged ones by a count.
    """
    count = 0
    for child in parent.iter(_qualified(tag)):
        index = int(child.get(_qualified("Index"), count + 1))
        skipped = index - 1 - count
        merged = int(child.get(_qualified("MergeAcross"), 0))
        count = index + merged
        check_limit(_SIZE_LIMIT, 200 * count, _STRAY_CELLS)
        yield from repeat(None, skipped)
        yield child
        yield from repeat(None, merged)


def _xml_value(cell: Element | None) -> CellValue:
    data = None if cell is None else cell.find(_qualified("Data"))
    if data is None:
        return ""
    text = "".join(data.itertext())
    kind = data.get(_qualified("Type"))
    if text and kind == "DateTime":
        return datetime.datetime.fromisoformat(text)
    if text and kind == "Number":
        return _as_int_if_whole(float(text))
    return text
