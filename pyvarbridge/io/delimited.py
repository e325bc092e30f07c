"""Turn the bytes of a delimited text file into a grid of text cells."""

import codecs
import csv
import io
import re
from collections import Counter

import pandas as pd

from pyvarbridge.core.cells import NUMBER
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.timelabels import looks_like_time

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In order of preference: a comma may also be a decimal mark, and a space a word gap.
_SEPARATORS = ("\t", ";", "|", ",", " ")

Row = tuple[int, list[str]]


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf8")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise DataError(
            "The file is not text in UTF-8, or in UTF-16 with a byte-order mark. "
            "Save it as 'CSV UTF-8'."
        )
    return text


def split_cells(text: str) -> tuple[pd.DataFrame, str]:
    """Return the cells under their header, and the separator that was found."""
    declared = re.match(r"sep=(.)[\r\n]", text)
    if declared:
        separator, text = declared[1], text[5:]
    else:
        separator = max(_SEPARATORS, key=lambda one: _evenness(text[:65536], one))
    rows = _rows(text, separator)
    if len(rows) < 2:
        raise DataError("The file has no data. It needs a header and rows below it.")
    (_, header), body = rows[0], rows[1:]
    if all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body):
        header = ["", *header]  # R's write.table gives the row names no heading.
    _check_header(header)
    for line, cells in body:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise DataError(
                f"Line {line} has {len(cells)} cells, but the header has "
                f"{len(header)}. Remove titles and notes, and give every row one cell "
                "per column."
            )
    grid = pd.DataFrame([cells[: len(header)] for _, cells in body], dtype=object)
    used = [number for number, name in enumerate(header) if name or grid[number].any()]
    return grid[used].set_axis([header[number] for number in used], axis=1), separator


def _rows(text: str, separator: str, strict: bool = True) -> list[Row]:
    """Return the line number and the trimmed cells of each row that is not blank."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(
        map(str.strip, lines) if separator == " " else lines,
        delimiter=separator,
        skipinitialspace=True,
    )
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        if not strict:
            return []
        raise DataError(
            f"Cannot read line {reader.line_num}: {error}. Check its quotation marks."
        ) from None
    return [(line, cells) for line, cells in rows if any(cells)]


def _evenness(text: str, separator: str) -> float:
    """Score a separator by the share of rows that it cuts into the usual width."""
    widths = Counter(len(cells) for _, cells in _rows(text, separator, strict=False))
    if not widths:
        return 0.0
    width, count = widths.most_common(1)[0]
    if width == 1:
        return 0.01
    # A header of one name over "1,5" is one column with a decimal comma.
    if len(_rows(text, separator, strict=False)[0][1]) == 1 and widths[1] == 1:
        return 0.0
    return 1.0 if count >= 0.6 * widths.total() else 0.005


def _check_header(header: list[str]) -> None:
    if "" in "\n".join(header).rstrip().split("\n")[1:] or sum(map(bool, header)) == 0:
        raise DataError(
            "The first row does not name every column. Remove any title above the "
            "header, and name each column."
        )
    if all(NUMBER.fullmatch(name) or looks_like_time(name) for name in header):
        raise DataError(
            "The first row holds numbers, not names. Add a header that names each "
            "column."
        )
