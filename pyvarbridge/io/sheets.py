"""Write a table of results as CSV or JSON."""

from pathlib import Path

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.files import check_destination, write_atomically


def check_sheet(path: Path, *inputs: Path) -> None:
    """Refuse a path that `write_sheet` cannot write, or that is among `inputs`."""
    check_destination(path, *inputs)
    if path.suffix.lower() not in (".csv", ".json"):
        raise DataError(
            f"Cannot tell a format from {path.name!r}. End it in .csv or .json."
        )


def write_sheet(path: Path, table: pd.DataFrame, document: object) -> None:
    """Write `table` without its index to a .csv file, or `document` to a .json file."""
    as_csv = path.suffix.lower() == ".csv"
    write_atomically(path, csv_text(table) if as_csv else to_json(document))


def csv_text(table: pd.DataFrame) -> str:
    """Return a table without its index as CSV that is safe to open in a spreadsheet."""
    safe = table.apply(_escape_column).rename(columns=_escape_formula)
    return safe.to_csv(index=False, lineterminator="\n")


def _escape_column(column: pd.Series) -> pd.Series:
    return column if column.dtype.kind in "biufM" else column.map(_escape_formula)


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell
