"""Kenneth French's library: tables one below another, each under a title."""

import re

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.text import listed
from pyvarbridge.io.publishers.reading import Reading, dated_grid
from pyvarbridge.io.readers.decimals import is_number
from pyvarbridge.io.readers.layout import Row

_FREQUENCIES = {4: "annual", 6: "monthly", 8: "daily"}


def read(rows: list[Row], sheet: str | None, frequency: str | None) -> Reading | None:
    """`sheet` is a table's number, from 1, or a part of its title."""
    tables = _tables(rows)
    preamble = rows[: rows.index(tables[0][2][0])] if tables else []
    said = any("-99.99" in cell for _, cells in preamble for cell in cells)
    if len(tables) < 2 and not said:
        return None
    titles = [
        f"{n} ({title or 'no title'})" for n, (title, _, _) in enumerate(tables, 1)
    ]
    fitting = [
        number
        for number, (title, _, body) in enumerate(tables)
        if sheet is None
        or (
            int(sheet) == number + 1
            if sheet.isdecimal()
            else sheet.lower() in title.lower()
        )
        if frequency in (None, _FREQUENCIES[len(body[0][1][0])])
        or frequency == "weekly"
    ]
    if not fitting:
        raise DataError(
            "No table is of that kind. Give --sheet the number of one: "
            f"{listed(titles, 'or')}."
        )
    _, names, body = tables[fitting[0]]
    others = listed([x for n, x in enumerate(titles) if n != fitting[0]], "or")
    note = f"This is table {titles[fitting[0]]}. Or give --sheet a number: {others}."
    grid = dated_grid(["date", *names], body)
    return Reading(
        "a table of Kenneth French's",
        grid,
        [note] * bool(others),
        ["-99.99", "-999"],
        decimal=".",
    )


def _tables(rows: list[Row]) -> list[tuple[str, list[str], list[Row]]]:
    """Each is a title, the names and the rows."""
    tables: list[tuple[str, list[str], list[Row]]] = []
    for n, (line, cells) in enumerate(rows):
        if not re.fullmatch(r"(1[89]|20)\d\d(\d\d){0,2}", cells[0]) or not is_number(
            cells[-1]
        ):
            continue
        if tables and tables[-1][2][-1] is rows[n - 1]:
            tables[-1][2].append(rows[n])
            continue
        header = rows[n - 1][1] if n else []
        names = header[1:] if header[:1] == [""] else header
        if len(names) != len(cells) - 1 or any(map(is_number, names[:1])):
            return []
        above = rows[n - 2] if n > 1 else (0, [])
        near = above[0] == rows[n - 1][0] - 1 and not is_number(
            above[1][0] if above[1] else ""
        )
        tables.append((" ".join(above[1]).strip() if near else "", names, [rows[n]]))
    return tables
