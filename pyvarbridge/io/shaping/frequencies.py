"""Choose among the rows of a file that mixes years, quarters and months."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import is_blank
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import frequency_of
from pyvarbridge.core.time.labels import looks_like_time, parse_time

_CODES = dict(
    zip(
        "ASHQMWDB",
        "annual semiannual semiannual quarterly monthly weekly daily daily".split(),
    )
)


def of_one_frequency(
    grid: pd.DataFrame, time: Hashable | None, frequency: str | None, notes: list[str]
) -> pd.DataFrame:
    kinds = _by_code(grid)
    if kinds is None:
        names = grid.columns if time is None else [time]
        columns = (
            _by_label(grid[name])
            for name in names
            if looks_like_time(grid[name].iloc[0])
        )
        kinds = next((one for one in columns if one is not None), None)
    if kinds is None:
        return grid
    counts = kinds.value_counts()
    if frequency not in counts:
        choices = (
            f"--frequency {name} ({count:,} rows)" for name, count in counts.items()
        )
        raise DataError(f"The file mixes frequencies. Choose {listed(choices, 'or')}.")
    notes.append(f"Only the {frequency} rows were read.")
    chosen = grid[kinds == frequency]
    absent = [
        name
        for name in chosen
        if is_blank(chosen[name]).all() and not is_blank(grid[name]).all()
    ]
    if absent:
        notes.append(f"Left out {listed(absent, most=5)}: no {frequency} values.")
    return chosen.drop(columns=absent).set_axis(pd.RangeIndex(1, len(chosen) + 1))


def check_frequency(index: pd.Index, frequency: str) -> None:
    found = frequency_of(index)
    half = frequency == "semiannual" and re.fullmatch(r"every 18\d.* days.*", found)
    if len(index) > 1 and not found.startswith(frequency) and not half:
        raise DataError(
            f"The rows are {found}, and none is {frequency}. frequency chooses among a "
            "file's rows, and does not convert them. Leave it out."
        )


def _by_code(grid: pd.DataFrame) -> pd.Series | None:
    """SDMX says it in a column."""
    for name in (x for x in grid.columns if str(x).lower() in ("freq", "frequency")):
        kinds = grid[name].astype(str).str[:1].str.upper().map(_CODES)
        if kinds.notna().all() and kinds.nunique() > 1:
            return kinds
    return None


def _by_label(column: pd.Series) -> pd.Series | None:
    if column.dtype.kind in "biufM" or isinstance(column.dtype, pd.PeriodDtype):
        return None
    text = column.astype(str)
    if (
        re.fullmatch(r"[\d.]+", "".join(text))
        or text.iloc[0][4:5] in ("-", "/")
        and text.str.len().min() > 8
    ):
        return None
    shapes = text.str.replace(r"\d+", "0", regex=True).str.replace(
        r"[A-Za-z]{3,}", "A", regex=True
    )
    kinds = shapes.map(
        {shape: _kind(rows.iloc[0]) for shape, rows in text.groupby(shapes)}
    )
    return (
        kinds
        if kinds.notna().all()
        and kinds.nunique() > 1
        and np.min(kinds.value_counts()) > 1
        else None
    )


def _kind(label: str) -> str | None:
    if re.fullmatch(r"\d{4}[- ]?[SHWshw]\d+", label):
        return _CODES[label.upper().strip("0123456789- ")]
    try:
        time = parse_time(pd.Series([re.sub(r"(?<=^\d{4})-\d\d$", "M1", label)]))
    except DataError:  # Day first or month first, it is a day.
        return "daily"
    if isinstance(time, pd.PeriodIndex):
        return frequency_of(time.append(time + 1))
    return None if time is None else "daily"
