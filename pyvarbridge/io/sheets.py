"""Write a table of results as CSV or JSON."""

from pathlib import Path
from typing import Any

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.files import check_destination, write_atomically


def check_sheet(path: Path, *inputs: Path) -> None:
    check_destination(path, *inputs)
    if path.suffix.lower() not in (".csv", ".json"):
        raise DataError(
            f"Cannot tell a format from {path.name!r}. End it in .csv or .json."
        )


def write_sheet(path: Path, table: pd.DataFrame, document: Any) -> None:
    """Write `table` without its index to a .csv file, or `document` to a .json file."""
    as_csv = path.suffix.lower() == ".csv"
    write_atomically(path, csv_text(table) if as_csv else to_json(document))


def csv_text(table: pd.DataFrame) -> str:
    safe = table.apply(lambda c: c if c.dtype.kind in "biufM" else c.map(_inert))
    return safe.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def _inert(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell
