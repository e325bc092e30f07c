"""The general reader. Find the table in a file's rows: between titles and notes.

A row with numbers in it is dropped only when it is plainly no observation. Otherwise it
stays, and a later check names what is wrong with it.
"""

import re
from collections import Counter
from typing import TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import MISSING
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.labels import looks_like_time
from pyvarbridge.io.readers.decimals import is_number, readings

#: A line number, and the trimmed cells on that line.
Row: TypeAlias = tuple[int, list[str]]

_TOTAL = re.compile(
    r"((grand|sub)[- ]?)?(totals?|sum|summe|average|avg|mean|gesamt)\b", re.I
)
_UNIT = re.compile(
    r"[(\[].*|.*[%$€£¥]|(in |units?\b|index|percent|thousand|million|billion).*", re.I
)
_SAMPLE = 400


def is_value(cell: str) -> bool:
    return cell.lower() in MISSING or is_number(cell) or looks_like_time(cell)


def filled_rows(given: list[Row]) -> list[Row]:
    rows = [row for row in given if any(row[1])]
    if len(rows) < 2:
        raise DataError("The file has no data. It needs a header and rows below it.")
    check_limit(
        "columns in a file", max(len(cells) for _, cells in rows), "Keep fewer."
    )
    return rows


def find_table(given: list[Row], notes: list[str]) -> pd.DataFrame:
    """Return the cells under their names, with one row for each period."""
    rows = filled_rows(given)
    shape = _Shape(rows)
    first = next(
        (n for n, (_, cells) in enumerate(rows) if shape.fits(cells)), len(rows)
    )
    stop = len(rows)
    while stop > first + 1 and shape.follows_the_data(rows, first, stop - 1):
        stop -= 1
    top = shape.header_among(rows[:first], first < len(rows))
    body = rows[first:stop]
    left_out = [line for line, _ in rows[:top] + rows[top + 1 : first] + rows[stop:]]
    if left_out:
        notes.append(
            f"Left out as titles, units, totals or notes: line {listed(left_out)}."
        )
    if shape.time is None and any(
        body[0][0] < n < body[-1][0] and not any(c) for n, c in given
    ):
        notes.append(
            "Blank rows were skipped. With no time column, they count as no gap."
        )
    return grid_of(_stacked(rows[: top + 1], shape.numbers), body)


def _stacked(rows: list[Row], numbers: list[int]) -> list[str]:
    """In a header of several rows, a column's name is the lowest that it has."""
    names = list(rows[-1][1])
    unnamed = [n for n in numbers if 0 < n < len(names) and not names[n]]
    for column in unnamed:
        above = (_at(cells, column) for _, cells in rows[-5:][::-1])
        names[column] = next((x for x in above if x and not _UNIT.fullmatch(x)), "")
    return names


class _Shape:
    """Which columns of most rows hold numbers, and which one the time."""

    def __init__(self, rows: list[Row]) -> None:
        sample = [cells for _, cells in rows[:: max(1, len(rows) // _SAMPLE)]]
        sample = [cells for cells in sample if any(map(is_number, cells))] or sample
        self.numbers: list[int] = []
        self.time: int | None = None
        for column in range(Counter(map(len, sample)).most_common(1)[0][0]):
            cells = [
                c[column]
                for c in sample
                if column < len(c) and c[column].lower() not in MISSING
            ]
            times = [cell for cell in cells if looks_like_time(cell)]
            # Of weeks such as 202105, only some look like months.
            weeks = any(re.fullmatch(r"\d{4}(1[3-9]|[2-5]\d)", cell) for cell in cells)
            if (
                self.time is None
                and 2 * len(times) > len(sample)
                and _counts(times)
                and not (weeks and len(times[0]) == 6)
            ):
                self.time = column
            elif 2 * sum(map(is_number, cells)) >= max(1, len(cells)):
                self.numbers.append(column)

    def fits(self, cells: list[str]) -> bool:
        values, numbers = self._values(cells), sum(map(is_number, self._values(cells)))
        if self.time is not None:
            dated = self.time < len(cells) and looks_like_time(cells[self.time])
            return dated and len(values) == len(self.numbers)
        words = sum(not is_value(cell) for cell in values)
        return len(values) == len(self.numbers) and numbers >= words and any(values)

    def follows_the_data(self, rows: list[Row], first: int, last: int) -> bool:
        """Tell whether row `last` is a note, or the total of those from `first`."""
        cells = rows[last][1]
        if self.time is not None and looks_like_time(_at(cells, self.time)):
            return False
        label = next((cell for cell in cells if not is_value(cell)), "")
        if _TOTAL.match(label):
            return True
        # A comma in a note can cut off a number: "Source: KNBS, 2022".
        values = self._values(cells)
        if (
            not any(map(is_number, values))
            or ":" in label
            and 2 * sum(map(bool, values)) <= len(self.numbers)
        ):
            return bool(label) and not self.fits(cells)
        return self._is_sum(rows[first : last + 1])

    def header_among(self, rows: list[Row], data_follow: bool) -> int:
        """Pick the last row above the data, or the one above a row of units."""
        if not rows or not data_follow:
            raise DataError(
                "Found no header with rows of numbers below it. Give a first row of "
                "names, and then one row per period."
            )
        line, last = rows[-1]
        values = self._values(last)
        numbers = [cell for cell in values if is_number(cell)]
        above = self._values(rows[-2][1]) if len(rows) > 1 else []
        named = len(set(filter(None, above))) == len(self.numbers) and not any(
            map(is_number, above)
        )
        if named and all(re.fullmatch(r"1([, .]?0)*", cell) for cell in numbers):
            undated = (
                self.time is not None
                and not _at(last, self.time)
                and _at(rows[-2][1], self.time)
            )
            repeats = len(set(values)) < len(self.numbers) or not all(values)
            if undated or repeats or numbers or any(map(_UNIT.fullmatch, values)):
                return len(rows) - 2
        if numbers and (named or any(re.search(r"[.,]", cell) for cell in numbers)):
            raise DataError(
                f"Line {line} holds numbers, but it is not like the rows below it. "
                "Give it a time and a cell for each column, or remove it."
            )
        return len(rows) - 1

    def _values(self, cells: list[str]) -> list[str]:
        return [cells[column] for column in self.numbers if column < len(cells)]

    def _is_sum(self, rows: list[Row]) -> bool:
        """Tell whether, under either decimal mark, the last row adds up the others."""
        values = [self._values(cells) for _, cells in rows]
        if (
            len(values) < 6
            or not self.numbers
            or any(len(v) != len(self.numbers) for v in values)
        ):
            return False
        for mark in range(2):
            first = np.array([readings(row[-1])[mark] for row in values])
            if first[-1] != 0 and np.isclose(np.nansum(first[:-1]), first[-1], 1e-9, 0):
                table = np.array(
                    [[readings(cell)[mark] for cell in row] for row in values]
                )
                others = table[:, 1:] if len(self.numbers) > 2 else table
                if np.allclose(np.nansum(others[:-1], axis=0), others[-1], 1e-9, 0):
                    return len(self.numbers) > 1 or len(values) > 20
        return False


def _at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _counts(times: list[str]) -> bool:
    """Values near 2000 only look like years, unless they run in order."""
    if not all(map(is_number, times)):
        return True
    steps = np.diff([readings(cell)[0] for cell in times])
    return bool((steps >= 0).all() or (steps <= 0).all())


def grid_of(header: list[str], body: list[Row]) -> pd.DataFrame:
    if not body or not any(header):
        raise DataError("The file has no data. It needs a header and rows below it.")
    if all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body):
        if len({cells[0] for _, cells in body}) == len(body):
            header = ["", *header]  # R's write.table gives the row names no heading.
    width = max(n + 1 for n, name in enumerate(header) if name)
    for line, cells in body:
        if len(cells) < width or any(cells[width:]):
            raise DataError(
                f"Line {line} has {len(cells)} cells, but the header names {width}. "
                "Give every row one cell per column, and every column a name."
            )
    grid = pd.DataFrame([cells[:width] for _, cells in body], dtype=object)
    used = [n for n in range(width) if header[n] or (grid[n] != "").any()]
    for column in (n for n in used[1:] if not header[n]):
        raise DataError(f"Column {column + 1} has no name. Give it one in the header.")
    return grid[used].set_axis([str(header[n]) for n in used], axis=1)
