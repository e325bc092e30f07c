"""The inspect command."""

import warnings
from typing import TYPE_CHECKING, Any

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.terminal import say, show_json, show_table
from pyvarbridge.core.errors import DataWarning
from pyvarbridge.core.text import counted, listed

if TYPE_CHECKING:
    from pyvarbridge.io.documents import Document

_NUMBER_COLUMNS = ("values", "min", "max")


@click.command()
@options.reading
@options.columns
@options.as_json
def inspect(as_json: bool, **given: Any) -> None:
    """Show how a file is read, and fit nothing."""
    from pyvarbridge.io.inspection import overview

    # The notes are part of the result, so they are not also given as warnings.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        table = overview(options.read_data(given))
    if as_json:
        show_json(table)
        return
    say(f"Layout: {table['layout']}")
    say(f"Frequency: {table['frequency']}")
    say(f"Span: {table['first']} to {table['last']}, {counted(table['rows'], 'row')}")
    _show_series(table["series"])
    for note in table["notes"]:
        say(f"Note: {note}")


def _show_series(series: list["Document"]) -> None:
    """Print a row for each series, and leave out the columns that are empty in all."""
    header = [
        key for key in series[0] if any(row[key] not in (None, []) for row in series)
    ]
    cells = [[_write_cell(row[key]) for key in header] for row in series]
    numbers = [column for column, key in enumerate(header) if key in _NUMBER_COLUMNS]
    show_table(header, cells, numbers)


def _write_cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, list):
        return listed(value, most=3)
    return f"{value:.6g}" if isinstance(value, float) else str(value)
