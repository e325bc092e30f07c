"""Bring a file's cells to one row for each period, at one frequency."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import DATE_ORDERS, DateOrder, check_choice
from pyvarbridge.core.tables import require_columns
from pyvarbridge.core.time.counts import ORIGINS, from_origin
from pyvarbridge.core.time.dates import with_year_first
from pyvarbridge.io.shaping.frequencies import choose_frequency
from pyvarbridge.io.shaping.long import widen
from pyvarbridge.io.shaping.missing import missing_words
from pyvarbridge.io.shaping.options import ShapeOptions, as_list


def one_row_per_period(
    grid: pd.DataFrame,
    time: Hashable | None,
    shape: ShapeOptions,
    wanted: Sequence[str],
    notes: list[str],
) -> tuple[pd.DataFrame, Hashable | None]:
    """Return the cells, and the name of the time column if that is still a column.

    `wanted` are a saved model's series, when the rows are new ones for it.
    """
    if time is not None:
        require_columns(grid, [time])
    if grid.empty:
        return grid, time
    values = as_list(shape.values or grid.attrs.get("values"))
    words = missing_words(shape.missing)
    grid = grid.mask(grid.isin(words)) if words else grid.copy(deep=False)
    if shape.dates is not None:
        dates = check_choice("dates", shape.dates, DATE_ORDERS)
        if dates in ORIGINS:
            grid = _with_counts_as_dates(grid, time, dates)
        else:
            grid = _with_years_first(grid, day_first=dates == "day-first")
    grid = choose_frequency(grid, time, shape.frequency, notes)

    wide = widen(grid, time, as_list(shape.series), values, wanted, notes)
    if wide is None:
        return grid, time
    if set(wanted) & set(wide.columns):  # A series may have no new row.
        wide = wide.assign(**{name: np.nan for name in wanted if name not in wide})
    return wide, (time if time in wide.columns else None)


def _with_years_first(grid: pd.DataFrame, day_first: bool) -> pd.DataFrame:
    """Rewrite dates such as 01/02/2001, in whichever column of text they stand."""

    def rewrite(column: pd.Series) -> pd.Series:
        if column.dtype.kind in "biufM":
            return column
        return with_year_first(column, day_first)

    return grid.apply(rewrite)


def _with_counts_as_dates(
    grid: pd.DataFrame, time: Hashable | None, origin: DateOrder
) -> pd.DataFrame:
    """Turn the time column, or else the first that is named as a date, into dates."""
    named_as_dates = [name for name in grid.columns if "date" in str(name).lower()]
    names = [time] if time else named_as_dates
    counts = pd.to_numeric(grid[names[0]], errors="coerce") if names else None
    if counts is None or not counts.abs().lt(80_000).all():
        raise DataError(
            f"dates={origin!r} is for a column that counts days. Name it with --time."
        )
    grid[names[0]] = from_origin(pd.Index(counts), origin).round("s")
    return grid
