"""The general reader. Find the table in a file's rows: between titles and notes.

A row with numbers in it is dropped only when it is plainly no observation. Otherwise it
stays, and a later check names what is wrong with it.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import MISSING
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.labels import looks_like_time
from pyvarbridge.io.readers.decimals import DECIMAL_MARKS, is_number, value_of
from pyvarbridge.io.readers.rows import Row, filled_rows, grid_of, is_value

_TOTAL = re.compile(
    r"((grand|sub)[- ]?)?(totals?|sum|summe|average|avg|mean|gesamt)\b", re.I
)
_UNIT = re.compile(
    r"[(\[].*|.*[%$€£¥]|(in |units?\b|index|percent|thousand|million|billion).*", re.I
)
# A unit that is written as a number, such as 1000.
_POWER_OF_TEN = re.compile(r"1([, .]?0)*")
# A week such as 202117, whose number is too high for a month.
_LATE_WEEK = re.compile(r"\d{4}(1[3-9]|[2-5]\d)")
_SAMPLE_ROWS = 400


@dataclass(frozen=True)
class _Columns:
    """Which columns hold numbers in most rows, and which one holds the time."""

    numbers: list[int]
    time: int | None

    def values_in(self, row: Row) -> list[str]:
        """Return the row's cells in the columns of numbers, as far as it reaches."""
        return [row.cells[column] for column in self.numbers if column < len(row.cells)]

    def is_dated(self, row: Row) -> bool:
        return self.time is not None and looks_like_time(row.at(self.time))

    def is_observation(self, row: Row) -> bool:
        """Tell whether a row has the form of the data."""
        values = self.values_in(row)
        if len(values) != len(self.numbers):
            return False
        if self.time is not None:
            return self.is_dated(row)
        numbers = sum(map(is_number, values))
        words = sum(not is_value(cell) for cell in values)
        return numbers >= words and any(values)


def find_table(all_rows: list[Row], notes: list[str]) -> pd.DataFrame:
    """Return the cells under their names, with one row for each period."""
    rows = filled_rows(all_rows)
    columns = _classify_columns(rows)
    observations = (n for n, row in enumerate(rows) if columns.is_observation(row))
    start = next(observations, None)
    if start is None or start == 0:
        raise DataError(
            "Found no header with rows of numbers below it. Give a first row of "
            "names, and then one row per period."
        )
    stop = len(rows)
    while stop > start + 1 and _is_footer(rows, start, stop - 1, columns):
        stop -= 1
    body = rows[start:stop]
    header = _find_header(rows[:start], columns)

    left_out = rows[:header] + rows[header + 1 : start] + rows[stop:]
    if left_out:
        lines = listed(row.line for row in left_out)
        notes.append(f"Left out as titles, units, totals or notes: line {lines}.")
    blank_lines = (row.line for row in all_rows if not any(row.cells))
    if columns.time is None:
        if any(body[0].line < line < body[-1].line for line in blank_lines):
            notes.append(
                "Blank rows were skipped. With no time column, they count as no gap."
            )
    return grid_of(_column_names(rows[: header + 1], columns), body)


def _classify_columns(rows: list[Row]) -> _Columns:
    """Find the time column and the columns of numbers, from a sample of the rows."""
    sample = rows[:: max(1, len(rows) // _SAMPLE_ROWS)]
    sample = [row for row in sample if any(map(is_number, row.cells))] or sample
    widths = Counter(len(row.cells) for row in sample)
    usual_width, _ = widths.most_common(1)[0]
    numbers = []
    time = None
    for column in range(usual_width):
        cells = [row.at(column) for row in sample]
        cells = [cell for cell in cells if cell.lower() not in MISSING]
        if time is None and _are_times(cells, len(sample)):
            time = column
        elif 2 * sum(map(is_number, cells)) >= max(1, len(cells)):
            numbers.append(column)
    return _Columns(numbers, time)


def _are_times(cells: list[str], row_count: int) -> bool:
    """Tell whether a column's filled `cells` give a time to most of its rows."""
    times = [cell for cell in cells if looks_like_time(cell)]
    if 2 * len(times) <= row_count:
        return False
    # Of weeks such as 202105, only some look like times, as if they were months.
    if len(times[0]) == 6 and any(map(_LATE_WEEK.fullmatch, cells)):
        return False
    if not all(map(is_number, times)):
        return True
    # Values near 2000 only look like years, unless they run in order.
    steps = np.diff([value_of(cell, ".") for cell in times])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_footer(rows: list[Row], first: int, last: int, columns: _Columns) -> bool:
    """Tell whether row `last` is a note, or the total of the rows from `first` on."""
    row = rows[last]
    if columns.is_dated(row):
        return False
    label = next((cell for cell in row.cells if not is_value(cell)), "")
    if _TOTAL.match(label):
        return True
    values = columns.values_in(row)
    # A comma in a note can cut off a number: "Source: KNBS, 2022".
    mostly_empty = 2 * sum(map(bool, values)) <= len(columns.numbers)
    if not any(map(is_number, values)) or (":" in label and mostly_empty):
        return bool(label) and not columns.is_observation(row)
    return _ends_in_total(rows[first : last + 1], columns)


def _ends_in_total(rows: list[Row], columns: _Columns) -> bool:
    """Tell whether, under either decimal mark, the last row adds up the others."""
    width = len(columns.numbers)
    # A short series can end in its own sum by chance.
    fewest_rows = 6 if width > 1 else 21
    cells = [columns.values_in(row) for row in rows]
    if width == 0 or len(rows) < fewest_rows or any(len(row) != width for row in cells):
        return False
    for mark in DECIMAL_MARKS:
        # The last column alone rules out most tables quickly.
        last_column = np.array([value_of(row[-1], mark) for row in cells])
        if last_column[-1] == 0 or not _last_is_sum(last_column):
            continue
        table = np.array([[value_of(cell, mark) for cell in row] for row in cells])
        # The first of several columns may count the rows.
        if _last_is_sum(table[:, 1:] if width > 2 else table):
            return True
    return False


def _last_is_sum(values: Array) -> bool:
    return np.allclose(np.nansum(values[:-1], axis=0), values[-1], rtol=1e-9, atol=0)


def _find_header(rows: list[Row], columns: _Columns) -> int:
    """Return which of the `rows` above the data holds the names.

    It is the last one or, if that holds units, the one before it.
    """
    last = rows[-1]
    names_above = len(rows) > 1 and _names_every_column(rows[-2], columns)
    if names_above and _holds_units(last, rows[-2], columns):
        return len(rows) - 2
    numbers = [cell for cell in columns.values_in(last) if is_number(cell)]
    has_decimals = any("." in cell or "," in cell for cell in numbers)
    if has_decimals or (numbers and names_above):
        raise DataError(
            f"Line {last.line} holds numbers, but it is not like the rows below it. "
            "Give it a time and a cell for each column, or remove it."
        )
    return len(rows) - 1


def _names_every_column(row: Row, columns: _Columns) -> bool:
    """Tell whether a row has a different word over each column of numbers."""
    cells = columns.values_in(row)
    names = {cell for cell in cells if cell}
    return len(names) == len(columns.numbers) and not any(map(is_number, cells))


def _holds_units(row: Row, names: Row, columns: _Columns) -> bool:
    """Tell whether `row`, which stands below a row of `names`, gives their units."""
    cells = columns.values_in(row)
    numbers = [cell for cell in cells if is_number(cell)]
    if numbers:
        return all(map(_POWER_OF_TEN.fullmatch, numbers))
    if columns.time is not None and names.at(columns.time) and not row.at(columns.time):
        return True
    if len(set(cells)) < len(columns.numbers) or not all(cells):
        return True  # They repeat or are missing, as names would not.
    return any(map(_UNIT.fullmatch, cells))


def _column_names(rows: list[Row], columns: _Columns) -> list[str]:
    """Return the last row's cells. An empty one takes the nearest name above it."""
    names = list(rows[-1].cells)
    for column in columns.numbers:
        if 0 < column < len(names) and not names[column]:
            upwards = [row.at(column) for row in reversed(rows[-5:])]
            words = [cell for cell in upwards if cell and not _UNIT.fullmatch(cell)]
            names[column] = words[0] if words else ""
    return names
