"""Cut delimited text into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from pyvarbridge.core.errors import DataError
from pyvarbridge.io.readers.rows import Row, is_value

# In order of preference: a comma may also be a decimal mark, and a space a word gap.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES = 200
# Excel's first line, such as "sep=;".
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w"\r\n])"?[^\w\r\n]*(?=[\r\n])', re.I)
# A first cell with a backslash, and then a tab.
_EUROSTAT_KEY = re.compile(r"[^\t\n]*\\[^\t\n]*\t")
# Signs that a word is really several cells: another separator, or a run of numbers.
_UNCUT = re.compile(r"[\t;|]|\d[, ]\s*\d.*\d[, ]\s*\d")


class _Score(NamedTuple):
    """How well a separator cuts a text. Scores are compared field by field.

    Attributes
    ----------
    has_header
        Whether a row with a word in it is at least as wide as the rows of values.
    clean_rows
        How many rows of values have the usual width, and no cell that is left uncut.
    has_exact_header
        Whether a row of only words has exactly that width.
    """

    has_header: bool = False
    clean_rows: int = 0
    has_exact_header: bool = False


def split_rows(text: str) -> tuple[list[Row], str]:
    """Return the text's rows, and the separator that it uses."""
    declared = _DECLARED_SEPARATOR.match(text)
    if declared:
        separator = declared[1]
        text = text[declared.end() :]
    elif _EUROSTAT_KEY.match(text):  # The key is full of commas, which cut nothing.
        separator = "\t"
    else:
        lines = re.split(r"\r\n?|\n", text[:1_000_000])
        sample = "\n".join(lines[:_SAMPLE_LINES])
        separator = max(_SEPARATORS, key=lambda candidate: _score(sample, candidate))
    return _split(text, separator), separator


def _split(text: str, separator: str) -> list[Row]:
    """Cut each line at `separator`. Any run of spaces and tabs counts as one space."""
    lines: Iterable[str] = io.StringIO(text, newline="")
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        return [Row(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise DataError(
            f"Cannot read line {reader.line_num}: {error}. Check its quotation marks."
        ) from None


def _score(sample: str, separator: str) -> _Score:
    """Cut the sample at `separator`, and judge whether that gives a table."""
    try:
        rows = [row.cells for row in _split(sample, separator) if any(row.cells)]
    except DataError:
        return _Score(clean_rows=-1)
    data = [cells for cells in rows if any(cell and is_value(cell) for cell in cells)]
    if not data:
        return _Score()
    width, _ = Counter(map(len, data)).most_common(1)[0]
    # R's write.table gives the row names no heading. But "a" over "1,5" is one column.
    may_have_row_names = width > 2 or separator != ","
    narrowest_header = width - 1 if may_have_row_names else width
    has_header = width > 1 and any(
        len(cells) >= narrowest_header and not all(map(is_value, cells))
        for cells in rows
    )
    clean_rows = sum(
        len(cells) == width and all(_is_clean(cell, separator) for cell in cells)
        for cells in data
    )
    has_exact_header = has_header and any(
        len(cells) == width and not any(map(is_value, cells)) for cells in rows
    )
    return _Score(has_header, clean_rows, has_exact_header)


def _is_clean(cell: str, separator: str) -> bool:
    """Tell whether a cell is a value, or a word that no other separator would cut."""
    if separator == " " and cell.endswith((",", ";")):
        return False
    return is_value(cell) or not _UNCUT.search(cell)
