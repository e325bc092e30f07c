"""Read a table of time series from a file."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import NUMBER, is_blank
from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.options import DATE_ORDERS, FREQUENCIES, check_choice
from pyvarbridge.core.tables import noted_table, require_columns
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.calendar import closed_days
from pyvarbridge.core.time.column import between, find_time
from pyvarbridge.core.time.counts import ORIGINS, from_origin
from pyvarbridge.core.time.labels import in_order
from pyvarbridge.io.cells import Source, read_cells
from pyvarbridge.io.shaping.doubts import doubts, without_sentinels
from pyvarbridge.io.shaping.frequencies import check_frequency, of_one_frequency
from pyvarbridge.io.shaping.long import widened


def read_table(
    path: Source,
    *,
    columns: Sequence[str] | None = None,
    time: str | None = None,
    keep: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    frequency: str | None = None,
    series: str | Sequence[str] | None = None,
    values: str | Sequence[str] | None = None,
    missing: Any = None,
    start: Any = None,
    end: Any = None,
) -> pd.DataFrame:
    """Read a file as its publisher serves it; an open file; or "-" for stdin.

    Parameters
    ----------
    columns
        The series to keep, in this order. The default is every column of numbers.
    time
        The time column. By default it is found by its name or its values, and rows
        are numbered from 1 if there is none.
    keep
        Columns to read as numbers although they look like time or text, such as a
        year or TRUE and FALSE that will be exogenous.
    sheet, encoding, decimal, dates
        For a file that leaves it open: the sheet, or which of its tables; the encoding;
        ``"."`` or ``","``; and ``"day-first"`` or ``"month-first"``, or for counts of
        days ``"excel"``, ``"r"`` or ``"stata"``.
    frequency
        Which rows of a file that mixes them, such as ``"quarterly"``.
    series, values
        Of a long table: the columns that name a row's series, and that hold its value.
    missing
        Numbers or words that mark a missing value. ``"none"`` keeps every number.
    start, end
        The first and the last time to keep, such as ``1990`` or ``"2019Q4"``.

    Returns
    -------
    DataFrame
        Float64 columns on a regular time index, oldest first. Each change to the
        table gives a `DataWarning`, and is listed in ``attrs["notes"]``.
        ``attrs["layout"]`` names the layout that was read.
    """
    shape = {
        "dates": dates,
        "frequency": frequency,
        "series": series,
        "values": values,
        "missing": missing,
    }
    grid = cells_for(path, shape, sheet=sheet, encoding=encoding, decimal=decimal)
    return table_from(
        grid, columns=columns, time=time, keep=keep, start=start, end=end, **shape
    )


def cells_for(path: Source, shape: dict[str, Any], **dialect: Any) -> pd.DataFrame:
    """`shape` holds options of `table_from`, two of which bear on finding the table."""
    if shape.get("frequency") is not None:
        check_choice("frequency", shape["frequency"], FREQUENCIES)
    words = _marks(shape.get("missing"))[1]
    grid = read_cells(path, frequency=shape.get("frequency"), words=words, **dialect)
    for note in grid.attrs["notes"]:
        warn(note, DataWarning)
    return grid


def table_from(
    grid: pd.DataFrame,
    *,
    columns: Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    keep: Sequence[Hashable] = (),
    start: Any = None,
    end: Any = None,
    missing: Any = None,
    **shape: Any,
) -> pd.DataFrame:
    known, notes = dict(grid.attrs), list[str]()
    grid, time = _shaped(grid, time, (), notes, missing, **shape)
    grid.attrs = {"notes": (*known.get("notes", ()), *notes)}
    _say(notes)
    table = noted_table(grid, columns=columns, time=time, keep=keep, span=(start, end))
    before, notes = table.attrs["notes"], []
    table = _blanked(table, known, missing, notes)
    if len(
        closed := closed_days(table.drop(columns=list(keep), errors="ignore"), False)
    ):
        table = table.drop(closed)
        notes.append(
            f"The rows for {listed(dict.fromkeys(closed.day_name()))} are all empty, "
            "and were left out."
        )
    if shape.get("frequency"):
        check_frequency(table.index, shape["frequency"])
    notes += doubts(table, [*(_names(columns)), *keep])
    _say(notes)
    table.attrs = {"notes": (*before, *notes)}
    table.attrs |= {
        key: known[key] for key in ("layout", "transforms") if known.get(key)
    }
    return table


def read_rows(
    path: Source,
    names: Sequence[Hashable],
    *,
    time: Hashable | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    start: Any = None,
    end: Any = None,
    **shape: Any,
) -> pd.DataFrame:
    """Read new rows for a saved model, which has its own columns and calendar.

    The times stay text. Rows at the end with no value in any of `names` only hold a
    place, and are left out.
    """
    grid = cells_for(path, shape, sheet=sheet, encoding=encoding, decimal=decimal)
    known, notes, wanted = dict(grid.attrs), list[str](), list(map(str, names))
    missing = shape.pop("missing", None)
    grid, time = _shaped(grid, time, wanted, notes, missing, **shape)
    own = [name for name in wanted if name in grid.columns]
    numbers = grid[own].apply(pd.to_numeric, errors="coerce").astype(float)
    gone = _blanked(numbers, known, missing, notes).isna() & numbers.notna()
    if gone.any(axis=None):
        grid[own] = grid[own].astype(object).mask(gone)
    _say(notes)
    filled = np.flatnonzero(~grid[own].apply(is_blank).all(axis=1))
    grid = grid.iloc[: filled[-1] + 1] if len(filled) else grid
    if (start, end) != (None, None):
        index = find_time(grid, time, own, [])[0]
        grid = grid[between(grid.index if index is None else index, start, end)]
    if time is None:
        return grid
    return grid.drop(columns=time).set_axis(find_time(grid, time, (), [])[0])


def _shaped(
    grid: pd.DataFrame,
    time: Hashable | None,
    wanted: Sequence[str],
    notes: list[str],
    missing: Any,
    *,
    dates: str | None = None,
    frequency: str | None = None,
    series: Any = None,
    values: Any = None,
) -> tuple[pd.DataFrame, Hashable | None]:
    """Return one row for each period, and the time column if it is still one."""
    require_columns(grid, [] if time is None else [time])
    if grid.empty:
        return grid, time
    values, words = _names(values or grid.attrs.get("values")), _marks(missing)[1]
    grid = grid.mask(grid.isin(words)) if words else grid.copy(deep=False)
    if dates is not None:
        grid = _with_dates(grid, time, check_choice("dates", dates, DATE_ORDERS))
    grid = of_one_frequency(grid, time, frequency, notes)
    wide = widened(grid, time, _names(series), values, wanted, notes)
    if wide is None:
        return grid, time
    if set(wanted) & set(wide.columns):  # A series may have no new row.
        wide = wide.assign(**{name: np.nan for name in wanted if name not in wide})
    return wide, time if time in wide.columns else None


def _with_dates(grid: pd.DataFrame, time: Hashable | None, dates: str) -> pd.DataFrame:
    if dates not in ORIGINS:
        return grid.apply(
            lambda x: x
            if x.dtype.kind in "biufM"
            else in_order(x, dates == "day-first")
        )
    names = [time] if time else [x for x in grid.columns if "date" in str(x).lower()]
    counts = pd.to_numeric(grid[names[0]], errors="coerce") if names else None
    if counts is None or not counts.abs().lt(80_000).all():
        raise DataError(
            f"dates={dates!r} is for a column that counts days. Name it with --time."
        )
    grid[names[0]] = from_origin(pd.Index(counts), dates).round("s")
    return grid


def _blanked(
    table: pd.DataFrame, known: dict[str, Any], missing: Any, notes: list[str]
) -> pd.DataFrame:
    keep_all = "none" in _names(missing)
    marks = _marks(missing)[0] + ([] if keep_all else _marks(known.get("missing"))[0])
    return without_sentinels(table, marks, not keep_all, notes)


def _marks(missing: Any) -> tuple[list[float], tuple[str, ...]]:
    """The numbers among them, and the words."""
    given = [str(one).strip() for one in _names(missing)]
    words = tuple(x for x in given if not NUMBER.fullmatch(x) and x != "none")
    return [float(x) for x in given if NUMBER.fullmatch(x)], words


def _names(given: Any) -> list[Any]:
    return [] if given is None else [given] if np.isscalar(given) else list(given)


def _say(notes: list[str]) -> None:
    for note in notes:
        warn(note, DataWarning)
