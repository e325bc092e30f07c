"""Read a table of time series from a file."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import is_blank
from pyvarbridge.core.errors import DataWarning, warn
from pyvarbridge.core.inputs import TimeLike
from pyvarbridge.core.options import FREQUENCIES, DateOrder, Frequency, check_choice
from pyvarbridge.core.tables import noted_table
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.calendar import closed_days
from pyvarbridge.core.time.column import find_time
from pyvarbridge.core.time.span import between
from pyvarbridge.io.cells import Source, read_cells
from pyvarbridge.io.readers.decimals import DecimalMark
from pyvarbridge.io.shaping.doubts import find_doubts
from pyvarbridge.io.shaping.frequencies import check_frequency
from pyvarbridge.io.shaping.missing import blank_missing_numbers, missing_words
from pyvarbridge.io.shaping.options import MissingOption, ShapeOptions, as_list
from pyvarbridge.io.shaping.rows import one_row_per_period


def read_table(
    path: Source,
    *,
    columns: Sequence[str] | None = None,
    time: str | None = None,
    keep: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    frequency: Frequency | None = None,
    series: str | Sequence[str] | None = None,
    values: str | Sequence[str] | None = None,
    missing: MissingOption = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
) -> pd.DataFrame:
    """Read a table of time series from a file, as its publisher serves it.

    The file may be delimited text, a workbook, a file of Stata, Parquet or R, or one of
    these, except R's, in a .zip or .gz. Titles, totals and notes are left out. Most
    options are needed only when a message asks for them. In R, this takes the place of
    ``read.csv`` and ``ts``.

    Parameters
    ----------
    path
        The file's path, an open file, or ``"-"`` for standard input.
    columns
        The series to keep, in this order. The default is every column of numbers.
    time
        The time column. By default it is found by its name or its values, and rows
        are numbered from 1 if there is none.
    keep
        Columns to read as numbers although they look like time or text, such as a
        year or TRUE and FALSE that will be exogenous.
    sheet
        Which table to read, where the file has several: the name of a workbook's sheet,
        of a file in an archive or of an object in an R workspace. For Kenneth French's
        files it is a table's number, or a part of its title.
    encoding
        The encoding of a text file, such as ``"cp1250"``. By default, UTF-8 and UTF-16
        are recognised, and other text is read as Windows-1252.
    decimal
        The decimal mark, ``"."`` or ``","``. By default the numbers decide it.
    dates
        ``"day-first"`` or ``"month-first"`` for dates such as 01/02/2001. For a column
        that counts days, the program that wrote it: ``"excel"``, ``"r"`` or
        ``"stata"``.
    frequency
        Which rows to read from a file that mixes frequencies, such as ``"quarterly"``.
        It does not convert one frequency to another.
    series
        In a long table, which has a row for each value: the columns that name a row's
        series.
    values
        In a long table: the columns that hold the values.
    missing
        Numbers or words that mark a missing value. ``"none"`` keeps every number,
        even one such as -999 that stands far from the others.
    start
        The first time to keep, such as ``1990`` or ``"2019Q4"``.
    end
        The last time to keep. A year takes all of that year.

    Returns
    -------
    pandas.DataFrame
        Float64 columns on a regular time index, oldest first. ``attrs["layout"]`` names
        the layout that was read, and ``attrs["notes"]`` lists the warnings.

    Raises
    ------
    DataError
        If the file cannot be read, or can be read in more than one way. The message
        names the line to correct or the option to give.

    Warns
    -----
    DataWarning
        For each change to the table, and for each sign that it may be misread.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> from pathlib import Path
    >>> lines = ["quarter;gdp", "2020 Q3;101,5", "2020 Q4;102,25", "2021 Q1;103"]
    >>> _ = Path("gdp.csv").write_text("\\n".join(lines))
    >>> table = pvb.read_table("gdp.csv", start="2020Q4")
    >>> table["gdp"].tolist()
    [102.25, 103.0]
    >>> print(table.index[-1])
    2021Q1
    """
    grid = read_grid(
        path,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        frequency=frequency,
        missing=missing,
    )
    shape = ShapeOptions(
        dates=dates,
        frequency=frequency,
        series=series,
        values=values,
        missing=missing,
        start=start,
        end=end,
    )
    return table_from_grid(grid, shape, columns=columns, time=time, keep=keep)


def read_grid(
    path: Source,
    *,
    sheet: str | None,
    encoding: str | None,
    decimal: DecimalMark | None,
    frequency: Frequency | None,
    missing: MissingOption,
) -> pd.DataFrame:
    """Return a file's cells under their names, and warn of how they were found.

    This is the first half of `read_table`, and the options are the same.
    """
    if frequency is not None:
        check_choice("frequency", frequency, FREQUENCIES)
    grid = read_cells(
        path,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        frequency=frequency,
        missing_words=missing_words(missing),
    )
    _warn_of(grid.attrs["notes"])
    return grid


def table_from_grid(
    grid: pd.DataFrame,
    shape: ShapeOptions,
    *,
    columns: Sequence[Hashable] | None,
    time: Hashable | None,
    keep: Sequence[Hashable],
) -> pd.DataFrame:
    """Turn cells into series of numbers on a time index.

    This is the second half of `read_table`. A batch runs it on each group's rows.
    """
    from_file = dict(grid.attrs)
    shaping_notes: list[str] = []
    grid, time = one_row_per_period(grid, time, shape, (), shaping_notes)
    grid.attrs = {"notes": (*from_file.get("notes", ()), *shaping_notes)}
    _warn_of(shaping_notes)

    span = (shape.start, shape.end)
    table = noted_table(grid, columns=columns, time=time, keep=keep, span=span)
    earlier_notes = table.attrs["notes"]
    notes: list[str] = []
    table = blank_missing_numbers(table, shape.missing, from_file.get("missing"), notes)
    table = _without_closed_days(table, keep, notes)
    if shape.frequency:
        check_frequency(table.index, shape.frequency)
    notes += find_doubts(table, confirmed=[*as_list(columns), *keep])
    _warn_of(notes)

    table.attrs = {"notes": (*earlier_notes, *notes)}
    for key in ("layout", "transforms"):
        if from_file.get(key):
            table.attrs[key] = from_file[key]
    return table


def read_rows(
    path: Source,
    names: Sequence[Hashable],
    *,
    time: Hashable | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    frequency: Frequency | None = None,
    series: str | Sequence[str] | None = None,
    values: str | Sequence[str] | None = None,
    missing: MissingOption = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
) -> pd.DataFrame:
    """Read new rows for a saved model, which has its own columns and calendar.

    The options are those of `read_table`. The times stay text. Rows at the end with no
    value in any of `names` only hold a place, and are left out.
    """
    grid = read_grid(
        path,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        frequency=frequency,
        missing=missing,
    )
    publishers_marks = grid.attrs.get("missing")
    wanted = [str(name) for name in names]
    notes: list[str] = []
    shape = ShapeOptions(
        dates=dates, frequency=frequency, series=series, values=values, missing=missing
    )
    grid, time = one_row_per_period(grid, time, shape, wanted, notes)

    present = [name for name in wanted if name in grid.columns]
    numbers = grid[present].apply(pd.to_numeric, errors="coerce").astype(float)
    blanked = blank_missing_numbers(numbers, missing, publishers_marks, notes)
    marked = blanked.isna() & numbers.notna()
    if marked.any(axis=None):
        grid[present] = grid[present].astype(object).mask(marked)
    _warn_of(notes)

    filled = np.flatnonzero(~grid[present].apply(is_blank).all(axis=1))
    if len(filled):
        grid = grid.iloc[: filled[-1] + 1]
    if start is not None or end is not None:
        times, _ = find_time(grid, time, present, [])
        grid = grid[between(grid.index if times is None else times, start, end)]
    if time is None:
        return grid
    times, _ = find_time(grid, time, (), [])
    return grid.drop(columns=time).set_axis(times)


def _without_closed_days(
    table: pd.DataFrame, keep: Sequence[Hashable], notes: list[str]
) -> pd.DataFrame:
    """Drop the days of the week on which no series ever has a value."""
    series = table.drop(columns=list(keep), errors="ignore")
    closed = closed_days(series, holidays=False)
    if not len(closed):
        return table
    day_names = listed(dict.fromkeys(closed.day_name()))
    notes.append(f"The rows for {day_names} are all empty, and were left out.")
    return table.drop(closed)


def _warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        warn(note, DataWarning)
