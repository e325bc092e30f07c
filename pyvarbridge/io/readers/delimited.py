"""Cut delimited text into rows of cells."""

import csv
import io
import re
from collections import Counter

from pyvarbridge.core.errors import DataError
from pyvarbridge.io.readers.layout import Row, is_value

# In order of preference: a comma may also be a decimal mark, and a space a word gap.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES = 200


def split_rows(text: str) -> tuple[list[Row], str]:
    """Return each row's line number and trimmed cells, and the separator."""
    declared = re.match(r'"?sep=([^\w"\r\n])"?[^\w\r\n]*(?=[\r\n])', text, re.I)
    if declared:
        return _rows(text[declared.end() :], declared[1]), declared[1]
    if re.match(r"[^\t\n]*\\[^\t\n]*\t", text):  # Eurostat's key is full of commas.
        return _rows(text, "\t"), "\t"
    sample = "\n".join(re.split(r"\r\n?|\n", text[:1_000_000])[:_SAMPLE_LINES])
    separator = max(_SEPARATORS, key=lambda one: _score(sample, one))
    return _rows(text, separator), separator


def _rows(text: str, separator: str) -> list[Row]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(
        (line.replace("\t", " ").strip() for line in lines)
        if separator == " "
        else lines,
        delimiter=separator,
        skipinitialspace=True,
    )
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise DataError(
            f"Cannot read line {reader.line_num}: {error}. Check its quotation marks."
        ) from None
    return rows


def _score(sample: str, separator: str) -> tuple[bool, int, bool]:
    """Whether a header is cut as the rows are, and how many rows are cut cleanly.

    A cell is clean if it is a value, or a word with none of the other separators. A tie
    goes to the separator that gives a row of words the same width.
    """
    try:
        rows = [cells for _, cells in _rows(sample, separator) if any(cells)]
    except DataError:
        return False, -1, False
    filled = [cells for cells in rows if any(cell and is_value(cell) for cell in cells)]
    if not filled:
        return False, 0, False
    width = Counter(map(len, filled)).most_common(1)[0][0]
    # R's write.table gives the row names no heading. But "a" over "1,5" is one column.
    least = width - (width > 2 or separator != ",")
    headed = width > 1 and any(
        len(cells) >= least and not all(map(is_value, cells)) for cells in rows
    )

    def clean(cell: str) -> bool:
        if separator == " " and cell.endswith((",", ";")):
            return False
        return is_value(cell) or not re.search(r"[\t;|]|\d[, ]\s*\d.*\d[, ]\s*\d", cell)

    count = sum(len(cells) == width and all(map(clean, cells)) for cells in filled)
    words = any(len(cells) == width and not any(map(is_value, cells)) for cells in rows)
    return headed, count, headed and words
