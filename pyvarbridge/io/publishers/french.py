"""Kenneth French's library: tables one below another, each under a title."""

import re
from dataclasses import dataclass

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import Frequency
from pyvarbridge.core.text import listed
from pyvarbridge.io.publishers.reading import Reading, dated_grid
from pyvarbridge.io.readers.decimals import is_number
from pyvarbridge.io.readers.rows import Row

_DATE = re.compile(r"(1[89]|20)\d\d(\d\d){0,2}")
_FREQUENCY_BY_DIGITS = {4: "annual", 6: "monthly", 8: "daily"}
_MISSING_MARKS = ["-99.99", "-999"]


@dataclass(frozen=True)
class _Table:
    """One of a file's tables. They are numbered from 1."""

    number: int
    title: str
    names: list[str]
    body: list[Row]

    @property
    def label(self) -> str:
        return f"{self.number} ({self.title or 'no title'})"

    def has_name(self, sheet: str | None) -> bool:
        if sheet is None:
            return True
        if sheet.isdecimal():
            return int(sheet) == self.number
        return sheet.lower() in self.title.lower()

    def may_have_frequency(self, frequency: Frequency | None) -> bool:
        # One date does not show that a table is weekly. A later check does.
        if frequency in (None, "weekly"):
            return True
        first_date = self.body[0].cells[0]
        return frequency == _FREQUENCY_BY_DIGITS[len(first_date)]


def read(
    rows: list[Row], sheet: str | None, frequency: Frequency | None
) -> Reading | None:
    """Read one table of such a file, or return None if the file is not one.

    `sheet` is a table's number, or a part of its title.
    """
    tables = _find_tables(rows)
    if not tables:
        return None
    preamble = rows[: rows.index(tables[0].body[0])]
    names_its_mark = any("-99.99" in cell for row in preamble for cell in row.cells)
    if len(tables) == 1 and not names_its_mark:
        return None
    fitting = [
        table
        for table in tables
        if table.has_name(sheet) and table.may_have_frequency(frequency)
    ]
    if not fitting:
        choices = listed([table.label for table in tables], "or")
        raise DataError(
            f"No table is of that kind. Give --sheet the number of one: {choices}."
        )
    chosen = fitting[0]
    others = listed([table.label for table in tables if table is not chosen], "or")
    note = f"This is table {chosen.label}. Or give --sheet a number: {others}."
    return Reading(
        "a table of Kenneth French's",
        dated_grid(["date", *chosen.names], chosen.body),
        notes=[note] if others else [],
        missing=_MISSING_MARKS,
        decimal=".",
    )


def _find_tables(rows: list[Row]) -> list[_Table]:
    """Return each run of dated rows, or none at all if one has no fitting header."""
    tables: list[_Table] = []
    for position, row in enumerate(rows):
        if not (_DATE.fullmatch(row.cells[0]) and is_number(row.cells[-1])):
            continue
        if tables and tables[-1].body[-1] is rows[position - 1]:
            tables[-1].body.append(row)
            continue
        header = rows[position - 1].cells if position > 0 else []
        names = header[1:] if header[:1] == [""] else header
        if len(names) != len(row.cells) - 1 or (names and is_number(names[0])):
            return []
        title = _title_above(rows, position - 1)
        tables.append(_Table(len(tables) + 1, title, names, [row]))
    return tables


def _title_above(rows: list[Row], header: int) -> str:
    """Return the words on the line right above the row `header`, if it has any."""
    if header < 1:
        return ""
    above = rows[header - 1]
    if above.line != rows[header].line - 1 or is_number(above.cells[0]):
        return ""
    return " ".join(above.cells).strip()
