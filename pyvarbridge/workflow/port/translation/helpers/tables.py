"""Helpers for vectors and tables."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd


def all_except(count: int, places: int | np.ndarray) -> np.ndarray:
    """The places from 0 to `count` - 1, without the given ones."""
    return np.setdiff1d(np.arange(count), places)


def number_sequence(first: float, last: float, step: float | None = None) -> np.ndarray:
    """Numbers from `first` up to and including `last`, or down to it."""
    if step is None:
        step = 1 if last >= first else -1
    return first + step * np.arange(int((last - first) / step + 1e-10) + 1)


def with_room_for(values: np.ndarray, place: int | np.ndarray) -> np.ndarray:
    """A vector, made longer with missing values until it has this place."""
    missing = max(int(np.max(place)) + 1 - len(values), 0)
    return np.append(values, np.full(missing, np.nan))


def set_element(items: list, place: int, value: object) -> None:
    """Put a value in a list, which grows if it is too short."""
    items.extend([None] * (place + 1 - len(items)))
    items[place] = value


def with_names(values: np.ndarray | pd.Series, names: Sequence[str]) -> pd.Series:
    """A vector whose values have names."""
    return pd.Series(np.asarray(values), index=list(names))


def stack_rows(*pieces: np.ndarray | pd.DataFrame | None) -> np.ndarray | pd.DataFrame:
    """Put tables and single rows below each other. An empty piece is passed over."""
    rows = [one for one in pieces if one is not None and np.size(one)]
    width = max((np.shape(one)[-1] for one in rows if np.ndim(one)), default=1)
    rows = [one if np.ndim(one) else np.full(width, one) for one in rows]
    tables = [one for one in (*rows, *pieces) if isinstance(one, pd.DataFrame)]
    names = [one.columns for one in tables if one.shape[1]]
    names += [
        one.index
        for one in rows
        if isinstance(one, pd.Series) and isinstance(one.index[0], str)
    ]
    if not names:
        return np.vstack(rows)
    frames = [
        one
        if isinstance(one, pd.DataFrame)
        else pd.DataFrame(np.atleast_2d(one), columns=names[0])
        for one in rows
    ]
    is_labelled = all(isinstance(one.index[0], str) for one in frames)
    return pd.concat(frames, ignore_index=not is_labelled)


def stack_columns(*pieces: np.ndarray | None) -> np.ndarray:
    """Put matrices and vectors side by side. An empty piece is passed over."""
    return np.column_stack([one for one in pieces if one is not None and np.size(one)])


def lag_matrix(values: np.ndarray, count: int) -> np.ndarray:
    """The values beside their first `count` - 1 lags, for the rows that have all."""
    table = np.asarray(values).reshape(len(values), -1)
    return np.hstack(
        [table[count - 1 - lag : len(table) - lag] for lag in range(count)]
    )


def to_numbers(values: np.ndarray) -> np.ndarray:
    """Text as numbers. What is not a number becomes a missing value."""
    found = pd.to_numeric(pd.Series(np.ravel(values, order="F")), errors="coerce")
    return found.to_numpy(dtype=float)


def as_text(value: object) -> str:
    """A value as it stands in a message, with no ".0" on a whole number."""
    if value is None or value is pd.NaT or isinstance(value, float) and np.isnan(value):
        return "NA"
    if isinstance(value, (bool, np.bool_)):
        return str(value).upper()
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, pd.Period):
        return value.strftime("%Y Q%q" if value.freqstr[0] == "Q" else "%b %Y")
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_texts(values: pd.Series | np.ndarray) -> list[str]:
    """Each of the values as text."""
    cells = np.ravel(values, order="F") if np.ndim(values) > 1 else values
    return [
        as_text(one) for one in pd.Series(cells, dtype=None if np.size(cells) else str)
    ]


def paste_texts(*pieces: object, sep: str = " ") -> list[str]:
    """Join the pieces element by element. A short piece is repeated."""
    columns = [as_texts(piece) or [""] for piece in pieces]
    rows = range(max(map(len, columns)))
    return [sep.join(one[row % len(one)] for one in columns) for row in rows]


def syntactic_names(names: Sequence[object]) -> list[str]:
    """Names as R makes them: "GDP (%)" becomes "GDP....", and "2020" "X2020"."""
    found: list[str] = []
    for name in map(str, names):
        name = re.sub(r"^Unnamed: \d+$", "", name)
        if not re.match(r"[^\W\d_]|\.(?!\d)", name):
            name = f"X{name}"
        name = stem = re.sub(r"[^\w.]", ".", name)
        copies = 0
        while name in found:
            copies += 1
            name = f"{stem}.{copies}"
        found.append(name)
    return found


def snake_case(name: str) -> str:
    """A name in small letters, with underscores between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", str(name))
    words = re.findall(r"[^\W_]+", spaced.replace("%", " percent ").replace("'", ""))
    return re.sub(r"^(?=\d)", "x", "_".join(words).lower())


def columns_like(table: pd.DataFrame, pattern: str) -> list[str]:
    """The names of the columns that match a regular expression, in any case."""
    return [name for name in table if re.search(pattern, name, re.IGNORECASE)]


def columns_first(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The table with these columns moved to the front."""
    return table[list(dict.fromkeys([*names, *table.columns]))]


def summarise_groups(
    table: pd.DataFrame, keys: list[str], /, **summaries: Callable
) -> pd.DataFrame:
    """One row for each group, in order of the keys, with a column for each summary."""
    numbers = table.groupby(keys, dropna=False, observed=True).ngroup()
    records = []
    for _, group in table.groupby(numbers):
        rows = group.reset_index(drop=True)
        record = {key: rows[key].iloc[0] for key in keys}
        for name, summary in summaries.items():
            record[name] = summary(rows)
        records.append(record)
    return pd.DataFrame(records).sort_values(keys, ignore_index=True)


def within_groups(
    table: pd.DataFrame, keys: list[str], change: Callable
) -> pd.DataFrame:
    """Change each group's rows by themselves. The rows keep their order."""
    numbered = table.assign(row_number_=np.arange(len(table)))
    groups = numbered.groupby(keys, dropna=False, observed=True).ngroup()
    changed = [
        change(rows.reset_index(drop=True)) for _, rows in numbered.groupby(groups)
    ]
    together = pd.concat(changed).sort_values("row_number_", ignore_index=True)
    return together.drop(columns="row_number_")


def spread_columns(table: pd.DataFrame, names: str, values: str) -> pd.DataFrame:
    """A long table made wide. Rows and columns stand in order of first appearance."""
    keys = [name for name in table if name not in (names, values)]
    wide = table.pivot(index=keys, columns=names, values=values)
    wide = wide[table[names].unique()].rename(columns=as_text).reset_index()
    return table[keys].drop_duplicates().merge(wide, on=keys).rename_axis(columns=None)


def join_in_order(
    left: pd.DataFrame,
    right: pd.DataFrame,
    keys: list[str],
    how: str,
    suffixes: tuple[str, str],
) -> pd.DataFrame:
    """Join two tables. The rows keep the left one's order, and new ones come last."""
    left = left.assign(left_row_=np.arange(len(left)))
    right = right.assign(right_row_=np.arange(len(right)))
    both = left.merge(right, on=keys, how=how, suffixes=suffixes)
    order = ["left_row_", "right_row_"]
    return both.sort_values(order, ignore_index=True).drop(columns=order)


def read_old_excel(
    path: Path, sheet_name: int | str = 0, **options: object
) -> pd.DataFrame:
    """Read a sheet of an .xls file with any version of xlrd."""
    import xlrd

    book = xlrd.open_workbook(str(path))
    is_named = isinstance(sheet_name, str)
    sheet = (
        book.sheet_by_name(sheet_name) if is_named else book.sheet_by_index(sheet_name)
    )
    rows = [
        [
            xlrd.xldate_as_datetime(cell.value, book.datemode)
            if cell.ctype == xlrd.XL_CELL_DATE
            else cell.value
            for cell in row
        ]
        for row in sheet.get_rows()
    ]
    return pd.io.parsers.TextParser(rows, **options).read()
